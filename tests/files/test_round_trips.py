"""Random tables in random accepted forms read back the same; damaged, they are never misread."""

import warnings

import numpy as np
import pandas as pd
from helpers import at_rate
from hypothesis import given, settings
from hypothesis import strategies as st

import cirsim

DAMAGE = ["#N/A", "#REF!", "#DIV/0!", "l2", "1O", "4 5 6x", "?", "-7", "=A1"]
forms = st.fixed_dictionaries(
    {
        "kind": st.sampled_from([",", ";", "\t", "xlsx", "ods", "parquet"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
        "title": st.booleans(),
        "footer": st.booleans(),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
    }
)
INDONESIAN = {"id": "No Polis", "sex": "Jenis Kelamin", "age": "Usia", "sum_assured": "UP"}
INDONESIAN |= {"male": "Pria", "female": "Wanita"}


def save(frame, form, folder):
    kind, file = form["kind"], folder / "table.data"
    frame = frame.rename(columns=INDONESIAN if kind == ";" else {}).rename(columns=form["case"])
    if kind == "parquet":
        frame.astype({c: str for c in frame if frame[c].dtype == object}).to_parquet(file)
        return file
    rows = [["Quarterly extract"], []] * form["title"] + [list(frame), *frame.to_numpy(object)]
    rows += [["Source: the ledger"]] * form["footer"]
    if kind in ("xlsx", "ods"):
        file = file.with_suffix(f".{kind}")
        pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
            file, index=False, header=False
        )
        return file
    mark = "," if kind == ";" else "."
    lines = [kind.join(str(cell).replace(".", mark) for cell in row) for row in rows]
    file.write_text("\r\n".join(lines), encoding=form["encoding"])
    return file


@st.composite
def books(draw):
    row = st.fixed_dictionaries(
        {
            "product": st.sampled_from(["endowment", "term", "pure_endowment"]),
            "sex": st.sampled_from(["male", "female"]),
            "age": st.integers(0, 70),
            "term": st.integers(6, 30),
            "duration": st.integers(0, 5),
            "count": st.integers(1, 900),
            "sum_assured": st.integers(1, 10**11).map(lambda cents: cents / 100),
        }
    )
    frame = pd.DataFrame(draw(st.lists(row, min_size=1, max_size=5)))
    frame = frame[draw(st.permutations(list(frame)))]
    frame.insert(0, "id", [f"P{i:03d}" for i in frame.index])
    return frame


@st.composite
def mortality_tables(draw):
    ages = np.arange(draw(st.integers(0, 40)), draw(st.integers(60, 100)))
    level, growth = draw(st.floats(2e-5, 6e-5)), draw(st.floats(1.07, 1.1))
    q = np.r_[(0.0005 + level * growth ** ages[:-1]), 1]
    return pd.DataFrame({"age": ages, "male": q, "female": np.where(q < 1, 0.7 * q, 1)}).round(7)


def book_figures(source):
    result = at_rate(0.05, source, methods="net", per_policy=False)
    return result.premiums.policy_id.tolist(), np.r_[
        result.premiums.net_premium, result.totals["mean"]
    ]


def table_figures(source):
    table = cirsim.load_mortality(source)
    return [], np.r_[table.rates("male").ultimate, table.rates("female").ultimate]


tables = st.tuples(books(), st.just(book_figures)) | st.tuples(
    mortality_tables(), st.just(table_figures)
)


def assert_same(found, expected):
    assert found[0] == expected[0]
    np.testing.assert_allclose(found[1], expected[1], rtol=1e-12)


@settings(max_examples=60)
@given(tables, forms)
def test_saved_tables_read_back(tmp_path_factory, drawn, form):
    frame, figures = drawn
    assert_same(figures(save(frame, form, tmp_path_factory.mktemp("form"))), figures(frame))


@settings(max_examples=120)
@given(tables, forms, st.data())
def test_a_damaged_cell_is_never_another_number(tmp_path_factory, drawn, form, data):
    frame, figures = drawn
    row = data.draw(st.sampled_from([0, len(frame) // 2, len(frame) - 1]))
    column = data.draw(st.sampled_from(list(frame)))
    damaged = frame.astype({column: object})
    damaged.loc[row, column] = data.draw(st.sampled_from(DAMAGE[:3] if column == "id" else DAMAGE))
    with warnings.catch_warnings(action="error", category=cirsim.CirsimWarning):
        try:
            found = figures(save(damaged, form, tmp_path_factory.mktemp("form")))
        except (cirsim.InputError, cirsim.CirsimWarning):
            return
    assert_same(found, figures(frame))
