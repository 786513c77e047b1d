"""Movements, sensitivities and comparisons of a booked reserve, and by labels."""

import itertools
import re
import tomllib

import openpyxl
import pandas as pd
import pytest
from booked_books import BOOK, MARGINS, RUN_FILE, sample
from helpers import to_rounding
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError
from cirsim.common.toml_text import as_toml

KEYS = tomllib.loads(RUN_FILE.read_text())
CHANGES = [
    *("expected_cash_flows", "interest", "experience", "new_business", "mortality", "lapses"),
    *("expenses", "rates", "margins_and_floor"),
]
AT_STAKE = 1e12


@pytest.fixture(scope="module")
def run_file(tmp_path_factory):
    """Saves a book and the sample's run file, at so many months after December 2025."""

    def save(book, months=0, **sections):
        folder = tmp_path_factory.mktemp("valuation")
        book.assign(duration_months=book.duration_months + months).to_csv(
            folder / "book.csv", index=False
        )
        date = pd.Timestamp("2025-12-31") + pd.offsets.MonthEnd(months)
        keys = KEYS | {"valuation": KEYS["valuation"] | {"date": str(date.date())}} | sections
        lines = [f"{name} = {as_toml(section)}" for name, section in keys.items()]
        (folder / "run.toml").write_text("\n".join(lines))
        return folder / "run.toml"

    return save


def later_book(kept=range(7)):
    """Some have left, one has moved to another channel, and one is new."""
    new = BOOK[:1].assign(id="n1", channel="online", duration_months=-1)
    book = BOOK.assign(
        channel=BOOK.channel.mask(BOOK.id == "e2", "bank"), count=BOOK["count"] * 0.9
    )
    return pd.concat([book.iloc[sorted({1, *kept})], new])


@settings(max_examples=10)
@given(
    st.sampled_from([1, 3, 6]),
    st.sets(st.integers(0, 6)),
    st.sampled_from(["none", "zero", "cash_value"]),
    st.sampled_from([{}, {"mortality": 0.3}, MARGINS]),
    st.sampled_from([["channel"], ["product", "issue_year"]]),
)
def test_a_movements_steps_add_up_from_booked_to_booked(run_file, months, kept, floor, margins, by):
    output = {"by": by, "per_policy": False}
    changed = {"booked": {"margins": margins, "floor": floor}, "rates": {"rate": 0.06}}
    old, new = (
        run_file(BOOK, output=output),
        run_file(later_book(kept), months, output=output, **changed),
    )
    rows = cirsim.movement(old, new, out=old.parent / "moved")
    by_group = rows.fillna({"group": "all"}).pivot(index="group", columns="step", values="amount")
    by_label = pd.read_parquet(old.parent / "moved/movement_breakdown.parquet")
    by_label = by_label.pivot(index=by, columns="step", values="amount")
    for steps in (by_group, by_label):
        reached = steps.opening_booked + steps[CHANGES].sum(axis=1)
        assert reached.to_numpy() == to_rounding(steps.closing_booked, AT_STAKE)
    assert by_label.sum().to_numpy() == to_rounding(by_group.loc["all"], AT_STAKE)
    for file, step in {old: "opening_booked", new: "closing_booked"}.items():
        booked = (
            cirsim.run(file, out=file.parent / "out", report=False).breakdown.set_index(by).booked
        )
        expected = booked.reindex(by_label.index, fill_value=0)
        assert by_label[step].to_numpy() == to_rounding(expected, AT_STAKE)


def test_the_other_steps_stay_as_they_were(run_file):
    books = [(BOOK, 0), (later_book(), 3)]
    booked = cirsim.movement(*itertools.starmap(run_file, books))
    plain = cirsim.movement(*(run_file(*one, booked={}, output={}) for one in books))
    assert booked.step[:13].tolist() == [
        *("opening_booked", *plain.step[:10], "margins_and_floor", "closing_booked")
    ]
    assert booked[booked.step.isin(plain.step)].amount.tolist() == plain.amount.tolist()


def test_with_one_booked_reserve_it_is_of_the_best_estimate(run_file):
    with pytest.warns(CirsimWarning, match="does not, so this movement is of the best estimate"):
        rows = cirsim.movement(run_file(BOOK, booked={}), run_file(BOOK, 3))
    assert "closing_booked" not in set(rows.step)


def test_both_books_take_one_set_of_labels(run_file):
    old, new = run_file(BOOK), run_file(BOOK, 3, output={"by": ["product"]})
    with pytest.warns(CirsimWarning, match="differ in `by`. The new one's is used: product"):
        assert list(cirsim.movement(old, new, breakdown=True)) == ["product", "step", "amount"]
    unlabelled = run_file(BOOK.drop(columns="channel"), 3, output={})
    with pytest.raises(InputError, match="splits both books by the same `by`"):
        cirsim.movement(old, unlabelled)
    with pytest.raises(InputError, match="A breakdown needs `by`"):
        cirsim.movement(run_file(BOOK, output={}), unlabelled, breakdown=True)
    with pytest.raises(InputError, match="has a column 'amount' of its own"):
        cirsim.movement(
            *(run_file(BOOK.assign(Amount=1), n, output={"by": "Amount"}) for n in (0, 1))
        )


def test_a_year_is_one_label_whether_it_is_written_or_worked_out(run_file):
    output = {"by": ["issue_year"]}
    written = BOOK.assign(issue_year=[2023, 2018, 2020, 2016, 2024, 2022, 2025])
    old, new = run_file(BOOK, output=output), run_file(written, 3, output=output)
    assert len(cirsim.movement(old, new, breakdown=True)) == 7 * 13


def test_the_command_writes_a_workbook_and_leaves_no_stale_table(cli, run_file, tmp_path):
    risky = later_book().replace({"online": "=1+1"})
    line = f"movement {run_file(BOOK, output={})} {run_file(risky, 3, output={})}"
    printed = cli(f"{line} --by channel --excel").out
    assert "The booked reserve fell by" in printed and "The steps by channel" in printed
    workbook = openpyxl.load_workbook(tmp_path / "movement/movement.xlsx")
    assert workbook.sheetnames == ["Summary", "Movement", "Breakdown"]
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    opening = next(row for row in workbook["Summary"].values if row[0] == "Opening, booked")
    assert opening[1] == approx(21_388_497_463, abs=1)

    assert "movement.xlsx is from before" in cli(f"{line} --overwrite").err
    assert not (tmp_path / "movement/movement_breakdown.parquet").exists()
    with pytest.raises(InputError, match="excel needs a folder"):
        cirsim.movement("old.toml", "new.toml", excel=True)


def test_a_sensitivity_splits_by_the_labels(cli):
    printed = cli(
        f"sensitivity {RUN_FILE} --by channel --by issue_year --method gpv --method net"
    ).out
    assert "The booked reserve by channel and issue year" in printed
    rows = pd.read_parquet("sensitivity.parquet")
    lighter = rows.query("quantity == 'booked' and shock == 'mortality'").change_down.sum()
    assert re.search(f"mortality 10% lower +{lighter:,.0f} ", printed)
    totals = rows.query("quantity == 'total' and year == 0").set_index(["method", "shock"])
    figures = ["base", "change_down", "change_up"]
    for quantity, method in {"best_estimate": "premium_sufficiency", "net": "net"}.items():
        split = rows[rows.quantity == quantity]
        assert split.channel.notna().all() and len(split) == 4 * 7
        sums = split.groupby("shock", sort=False)[figures].sum()
        assert sums.to_numpy() == to_rounding(totals.loc[method][figures], AT_STAKE)
    lower = rows.query("quantity == 'booked' and shock == 'parallel'").groupby("channel").down.sum()
    assert lower.to_numpy() == to_rounding(sample(rates__rate=0.055).breakdown.booked, AT_STAKE)


def test_one_policys_margin_is_its_sensitivity(cli):
    line = f"sensitivity {RUN_FILE} --by id --margins mortality=-0.1,0.1"
    cli(line)
    rows = (
        pd.read_parquet("sensitivity.parquet").query("shock == 'mortality'").set_index("quantity")
    )
    worst = rows.loc["best_estimate", ["change_down", "change_up"]].max(axis=1)
    assert rows.loc["margin"].base.to_numpy() == to_rounding(worst, 1e12)


def test_a_comparison_has_the_booked_reserve(cli):
    for floor in ("zero", "cash_value"):
        cli(f"run {RUN_FILE} --floor {floor} --out {floor} --no-report")
    rows = cirsim.compare("zero", "cash_value").query(
        "quantity == 'booked' and run == 'cash_value'"
    )
    assert rows.value[rows.policy_id.isna()].item() == approx(21_388_497_463, abs=1)
    assert rows.difference[rows.policy_id == "e1"].item() == approx(7_124_576 - 2_349_630, abs=2)
    printed = cli("compare zero cash_value").out
    assert "Booked reserve" in printed and "no policy is booked below 0" in printed
    cli(f"run {RUN_FILE.with_name('run.toml')} --paths 2000 --out plain --no-report")
    assert "not every run has one" in cli("compare zero plain").out


def test_a_movement_says_what_a_weaker_basis_released(run_file):
    weaker = {"booked": {"floor": "zero", "margins": {"rates": 0.005}}}
    with pytest.warns(CirsimWarning) as caught:
        rows = cirsim.movement(run_file(BOOK), run_file(BOOK, **weaker))
    released = -rows.query("step == 'margins_and_floor'").amount.iloc[0]
    said = " ".join(str(warning.message) for warning in caught)
    assert f"lowered the closing booked reserve by {released / 1e9:.2f} billion" in said
    assert "run.toml: The margin for rates would lower" in said


def test_a_movement_notices_labels_that_are_written_anew(run_file):
    with pytest.warns(CirsimWarning, match="7 of the policies changed .* from 'bank' to 'BANK'"):
        cirsim.movement(run_file(BOOK), run_file(BOOK.assign(channel=BOOK.channel.str.upper()), 3))


def test_a_shocked_margin_keeps_the_premiums_and_a_sampled_one_is_not_exact(cli, write):
    terms = 'lives = [{ sex = "male", age = 50 }], product = "term", term = 9, sum_assured = 1e8'
    write("run.toml", f"policy = [{{ {terms} }}]\nbooked.margins.mortality = 0.1")
    cli("sensitivity run.toml --discounting annual --paths 50 --method gpv --basis realized")
    rows = (
        pd.read_parquet("sensitivity.parquet").query("shock == 'mortality'").set_index("quantity")
    )
    cli("run run.toml --discounting annual --paths 50 --no-report --margins mortality=0.21")
    on_both = cirsim.read_run("cirsim-out").info["booked"]["booked"]
    assert rows.up["booked"] == approx(on_both, rel=1e-6) and pd.isna(rows.expected["booked"])
