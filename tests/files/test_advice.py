"""A user who knows their file, and does what each refusal says, ends with the right numbers."""

import re
import tomllib

import pandas as pd
import pytest
from helpers import SAMPLES, assert_same_numbers, at_rate, policy
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from cirsim import InputError, load_curve, load_mortality, load_rates
from cirsim.files.addresses import column_letters

surroundings = st.fixed_dictionaries(
    {
        "suffix": st.sampled_from(["csv", "xlsx"]),
        "has_title": st.booleans(),
        "margin": st.integers(0, 1),
        "has_table_below": st.booleans(),
    }
)


def save(columns, around, folder):
    """Write columns, each a header and its cells. Returns the file and the table's range."""
    rows = [list(row) for row in zip(*([header, *cells] for header, cells in columns), strict=True)]
    above = [["From the quarterly pack"], []] * around["has_title"]
    below = [[], ["An earlier version"], *rows[1:]] * around["has_table_below"]
    grid = [[None] * around["margin"] + row for row in above + rows + below]
    grid = [row + [None] * (len(columns) + around["margin"] - len(row)) for row in grid]
    frame, file = pd.DataFrame(grid, dtype=object), folder / f"table.{around['suffix']}"
    (frame.to_csv if around["suffix"] == "csv" else frame.to_excel)(file, header=False, index=False)
    left, right = (column_letters(around["margin"] + i) for i in (0, len(columns) - 1))
    return file, f"{left}{len(above) + 1}:{right}{len(above) + len(rows)}"


def offered(message, columns, wanted):
    """How the message tells the user to name the column that they want."""
    place = next(i for i, column in enumerate(columns, 1) if column is wanted)
    question = message.splitlines()[0]
    if re.search(rf"column {place}\b", question):
        return place
    assert f"'{wanted[0]}'" in question, message
    return wanted[0]


def follow(read, answer):
    """Read, and at each refusal set what it names. `answer` gives the settings that the user would
    for one name, or None if that setting has nothing to do with their file."""
    settings_given = {}
    while True:
        try:
            return read(**settings_given)
        except InputError as refusal:
            message = str(refusal)
        changes = (
            answer(name, message, settings_given) for name in re.findall(r"`(\w+)`", message)
        )
        news = [
            change for change in changes if change and settings_given | change != settings_given
        ]
        assert news, f"A dead end, with {settings_given}:\n{message}"
        settings_given |= news[0]


def quoted_in(message, setting, value):
    assert re.search(f"""["']{value}["']""", message), message
    return {setting: value}


@settings(max_examples=120)
@given(
    surroundings,
    st.sampled_from([("Male", "Female"), ("Pria", "Wanita"), ("A", "B"), ("qx", "qx")]),
    st.sampled_from([None, "{}", "Mortality improvement {}", "Loaded {}"]),
    st.booleans(),
    st.sampled_from(["age", "Alter", "Alter and serial"]),
    st.sampled_from([1, 1000]),
    st.booleans(),
)
def test_mortality(tmp_path_factory, around, pair, decoy, decoy_first, ages, per, has_years):
    def by_year(cells, earlier):
        return [*earlier, *cells] if has_years else list(cells)

    right = {
        "male": [0.002 + x / 5000 for x in range(8)],
        "female": [0.0015 + x / 5000 for x in range(8)],
    }
    wrong = [0.007 * per] * 8
    age = (ages.split()[0], by_year(range(40, 48), range(40, 48)))
    wanted = {
        sex: (header, by_year([round(per * q, 6) for q in right[sex]], wrong))
        for sex, header in zip(right, pair, strict=True)
    }
    rates = list(wanted.values())
    decoys = [(decoy.format(header), by_year(wrong, wrong)) for header in pair if decoy]
    columns = [age, *(decoys + rates if decoy_first else rates + decoys)]
    if "serial" in ages:
        columns.insert(0, ("Serial", by_year(range(1, 9), range(1, 9))))
    if has_years:
        columns.insert(0, ("Year", [2010] * 8 + [2020] * 8))
    file, cells = save(columns, around, tmp_path_factory.mktemp("advice"))

    def answer(name, message, so_far):
        if name == "columns":
            asked = {"age": age} if "holds the ages" in message else wanted
            pointers = {key: offered(message, columns, column) for key, column in asked.items()}
            return {"columns": so_far.get("columns", {}) | pointers}
        if name in ("unit", "year"):
            return quoted_in(message, name, "per_mille" if name == "unit" else 2020)
        return {"cells": cells} if name == "cells" else None

    table = follow(lambda **given: load_mortality(file, **given), answer)
    for sex, q in right.items():
        assert table.rates(sex).ultimate[40:48] == approx(q)


@settings(max_examples=100)
@given(
    surroundings,
    st.sampled_from([load_curve, load_rates]),
    st.sampled_from(["IDR", "Government"]),
    st.sampled_from([None, "{}", "USD", "Spot, shocked", "Repo haircut"]),
    st.booleans(),
    st.sampled_from([(0.06, 1), (0.06, 100), (0.006, 100)]),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"]),
)
def test_rates(tmp_path_factory, around, load, header, decoy, decoy_first, size, date_format):
    (level, per), dates = size, pd.to_datetime(["2020-01-02", "2020-03-05", "2020-04-07"])
    right = [level, 1.1 * level, 1.2 * level]
    wanted = (header, [round(per * rate, 6) for rate in right])
    decoys = [(decoy.format(header), [level * per / 2] * 3)] if decoy else []
    first = ("tenor", [1, 5, 10]) if load is load_curve else ("date", dates.strftime(date_format))
    columns = [first, *([*decoys, wanted] if decoy_first else [wanted, *decoys])]
    file, cells = save(columns, around, tmp_path_factory.mktemp("advice"))

    def answer(name, message, so_far):
        if name in ("column", "curve_column"):
            return {"column": offered(message, columns, wanted)}
        if name == "unit":
            return quoted_in(message, name, "percent")
        if name == "date_order":
            return quoted_in(message, name, "dmy" if date_format.startswith("%d") else "mdy")
        return {"cells": cells} if name == "cells" else None

    read = follow(lambda **given: load(file, **given), answer)
    assert list(read.rates if load is load_curve else read) == approx(right)
    assert load is load_curve or list(read.index) == list(dates)


HEADERS = {
    "sex": ["sex", "GNDR"],
    "age": ["age", "ENTRY"],
    "term": ["term", "YRS", "X"],
    "sum_assured": ["sum_assured", "FACE", "X", "sum_asured"],
}
MEANINGS = {"1": "male", "2": "female", "E1": "endowment", "T1": "term"}


@settings(max_examples=100)
@given(
    surroundings,
    st.fixed_dictionaries({key: st.sampled_from(headers) for key, headers in HEADERS.items()}),
    st.booleans(),
    st.booleans(),
    st.sampled_from([None, "term", "Remark"]),
)
def test_policies(tmp_path_factory, around, headers, has_codes, has_points, extra):
    by_key = {
        "sex": (headers["sex"], [1, 2] if has_codes else ["m", "f"]),
        "age": (headers["age"], [45, 30]),
        "product": ("product", ["E1", "T1"] if has_codes else ["endowment", "term"]),
        "term": (headers["term"], [20, 10]),
        "sum_assured": (headers["sum_assured"], ["250.000"] * 2 if has_points else [250_000] * 2),
    }
    columns = list(by_key.values())
    if extra and (extra != "term" or headers["term"] == "term"):
        columns.append((extra, [7, 7]))
    file, cells = save(columns, around, tmp_path_factory.mktemp("advice"))

    def pasted(message):
        """The lines at the message's end, in place of all earlier settings, with blanks filled."""
        keys = tomllib.loads(message[message.index("[policies]") :])["policies"]
        assert keys.pop("file") == file.name
        said = keys.get("columns", {})
        for name, pointer in list(said.items()):
            if (key := name.rstrip("1")) not in by_key:
                del said[name]
            elif pointer == "HEADER" or f"give {name}." in message:
                said[name] = list(by_key).index(key) + 1
        for meanings in keys.get("values", {}).values():
            meanings |= {code: MEANINGS.get(code, "MEANING") for code in meanings}
        return keys

    settings_given = {}
    for _ in range(8):
        try:
            result = at_rate(0.05, file, **settings_given)
            break
        except InputError as refusal:
            message = str(refusal)
        before = dict(settings_given)
        if "`decimal`" in message:
            settings_given |= quoted_in(message, "decimal", ",")
        elif "`cells`" in message and around["has_table_below"] and "cells" not in before:
            settings_given["cells"] = cells
        elif "[policies]" in message:
            settings_given = pasted(message)
        assert settings_given != before, f"A dead end, with {before}:\n{message}"
    else:
        pytest.fail(f"The advice goes round in circles:\n{message}")
    book = [
        policy("m45", sum_assured=250_000),
        policy("f30", product="term", term=10, sum_assured=250_000),
    ]
    assert_same_numbers(result, at_rate(0.05, book), ["premiums"])


def test_an_example_in_a_refusal_can_be_pasted():
    for name in ("repeated_headers", "two_pairs_titled", "rates_beside_improvement"):
        with pytest.raises(InputError) as refusal:
            load_mortality(SAMPLES / f"{name}.csv")
        example = tomllib.loads(re.search(r"columns = \{.*\}", str(refusal.value))[0])
        assert load_mortality(SAMPLES / f"{name}.csv", **example).rates("male").ultimate[60] < 0.01


def test_pasted_lines_keep_the_files_folder_and_earlier_codes(cli, write, tmp_path):
    (tmp_path / "in").mkdir()
    rows = "".join(f"P{code},m,40,10,1000\n" for code in range(30))
    write("in/book.csv", "product,sex,age,term,sum_assured\n" + rows)
    write("run.toml", 'policies = "in/book.csv"')
    for _ in range(2):  # a refusal lists 20 codes at most
        said = cli("check run.toml", status=2).err
        write("run.toml", said[said.index("[policies]") :].replace("MEANING", "term"))
    assert re.search(r"Policies +30", cli("check run.toml").out)


def test_unused_dates_are_pointed_out(write):
    header = "SEX,DATE_OF_BIRTH,{},SUM_INSURED,PRODUCT,term\n"
    row = "m,1962-09-01,2015-10-01,1000,{},10"
    known = write("a.csv", header.format("DATE_START_OF_COVER") + row.format("term"))
    assert (
        at_rate(0.05, known, date="2021-12-31").info["first_policies"][0]["lives"][0]["age"] == 53
    )
    other = write("b.csv", header.format("RISK_FROM") + row.format("term"))
    assert "dates under 'RISK_FROM'" in at_rate(0.05, other, date="2021-12-31").warnings[0]
    with pytest.raises(InputError, match="dates under 'RISK_FROM'"):
        at_rate(
            0.05, write("c.csv", header.format("RISK_FROM") + row.format("T2")), date="2021-12-31"
        )
