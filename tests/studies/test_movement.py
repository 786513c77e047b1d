"""The movement of a reserve, against direct sums made apart from cirsim and its own identities."""

import shutil
import tomllib
import warnings
from pathlib import Path

import monthly
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SAMPLES, to_rounding
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError
from cirsim.common.toml_text import as_toml
from cirsim.products.plans import DEATH_TIMINGS

QUARTERS = SAMPLES / "movement"
DECEMBER, MARCH = (pd.read_csv(QUARTERS / f"{name}.csv") for name in ("december", "march"))
OLD_KEYS, NEW_KEYS = (
    tomllib.loads((QUARTERS / f"{name}.toml").read_text()) for name in ("december", "march")
)
Q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv")
ASSUMPTIONS = ["mortality", "lapses", "expenses", "rates"]
CERTAIN = {"mortality": {"multiplier": 1e-12}, "expenses": {}, "lapses": {}}  # no one leaves
CIR = {"speed": 0.3, "level": 0.07, "volatility": 0.05, "initial": 0.04}
AT_STAKE = 1e11
few = settings(max_examples=12)
intervals = st.sampled_from([1, 3, 7, 12, 26])


@pytest.fixture(scope="module")
def run_file(tmp_path_factory):
    """Saves a book and a run file, at so many months after December 2025."""

    def save(book, months, keys=OLD_KEYS, **changed):
        folder = tmp_path_factory.mktemp("valuation")
        book.to_parquet(folder / "book.parquet")
        date = pd.Timestamp("2025-12-31") + pd.offsets.MonthEnd(months)
        keys = keys | changed
        keys["policies"] = keys["policies"] | {"file": "book.parquet"}
        keys["valuation"] = keys["valuation"] | {"date": str(date.date())}
        lines = [f"{name} = {as_toml(section)}" for name, section in keys.items()]
        (folder / "run.toml").write_text("\n".join(lines))
        return folder / "run.toml"

    return save


@st.composite
def rows(draw):
    product = draw(st.sampled_from(["endowment", "term", "whole_life", "annuity"]))
    row = {
        "product": product,
        "sex": draw(st.sampled_from(["male", "female"])),
        "age": draw(st.integers(30, 70)),
        "duration_months": draw(st.integers(0, 48)),
        "premium_frequency": draw(st.sampled_from([1, 4, 12])),
        "premium": draw(st.sampled_from([2e6, 9e6])),
        "count": draw(st.sampled_from([1, 40, 2.5])),
        "group": draw(st.sampled_from(["agency", "bank"])),
    }
    if product == "annuity":
        timing = draw(st.sampled_from(["due", "immediate"]))
        terms = {"annuity_amount": 1e7, "annuity_frequency": 4, "annuity_timing": timing}
        return row | terms | {"deferral": 2, "premium_term": 2}
    row |= {"sum_assured": 1e8, "death_timing": draw(st.sampled_from(DEATH_TIMINGS))}
    return row if product == "whole_life" else row | {"term": draw(st.integers(4, 9))}


books = st.lists(rows(), min_size=1, max_size=4).map(
    lambda listed: pd.DataFrame(listed).assign(id=[f"p{i}" for i in range(len(listed))])
)


def aged(book, months):
    return book.assign(duration_months=book.duration_months + months)


def staying(row, months):
    """The chance that a policy neither dies nor lapses in so many months."""
    q, period = Q[row.sex][row.age :].tolist(), 12 // row.premium_frequency
    vesting = 12 * np.nanmin([row.get("deferral", np.nan), row.get("term", np.nan), 200])
    chance = 1
    for month in range(row.duration_months, row.duration_months + months):
        chance *= monthly.survives_month(q, month, constant_force=False)
        if (month + 1) % period == 0 and month + 1 < vesting:
            lapse_rate = monthly.by_year(OLD_KEYS["lapses"]["rates"], month // 12)
            chance *= (1 - lapse_rate) ** (period / 12)
    return chance


def steps_of(old, new):
    table = cirsim.movement(old, new)
    return table[table.group.isna()].set_index("step").amount


def reserve_by_group(run_file):
    values = cirsim.run(run_file, out=run_file.with_name("out"), report=False).policy_values
    return (values.premium_sufficiency * values["count"]).groupby(values.group).sum()


def test_from_december_to_march():
    expected = {
        "opening": 1_779_101_549.50,
        "expected_cash_flows": -341_870_555.66,
        "interest": 25_884_063.64,
        "experience": -42_830_464.27,
        "new_business": -39_227_968.45,
        "mortality": -42_273_976.00,
        "lapses": -41_058_984.74,
        "expenses": 15_954_852.85,
        "rates": 161_437_427.83,
        "closing": 1_475_115_944.71,
    }
    found = steps_of(QUARTERS / "december.toml", QUARTERS / "march.toml")
    assert found.index.tolist() == list(expected)
    assert found.to_dict() == approx(expected, rel=0, abs=0.006)


@few
@given(books, books, intervals)
def test_the_steps_sum_to_the_change_in_each_group(run_file, then, joining, months):
    now = pd.concat([aged(then[:2], months), joining.assign(id="new " + joining.id)])
    apart = {"lapses": {"rates": [0.3]}, "mortality": {"multiplier": 1.4}}
    old = run_file(then, 0, groups={then.group.iloc[-1]: apart})
    new = run_file(now, months, NEW_KEYS, groups={now.group.iloc[-1]: apart})
    table = cirsim.movement(old, new)
    by_group = table.dropna().pivot(index="group", columns="step", values="amount")
    opening, closing = (
        reserve_by_group(file).reindex(by_group.index, fill_value=0) for file in (old, new)
    )
    changes = by_group.drop(columns=["opening", "closing"]).sum(axis=1)
    assert by_group.opening.to_numpy() == to_rounding(opening, AT_STAKE)
    assert by_group.closing.to_numpy() == to_rounding(closing, AT_STAKE)
    assert changes.to_numpy() == to_rounding(closing - opening, AT_STAKE)
    of_book = table[table.group.isna()]
    assert of_book.amount.to_numpy() == to_rounding(by_group.sum()[of_book.step], AT_STAKE)


@few
@given(books, intervals)
def test_at_a_zero_rate_there_is_no_interest(run_file, book, months):
    old = run_file(book, 0, rates={"rate": 0})
    found = steps_of(old, run_file(aged(book, months), months, NEW_KEYS))
    assert found.interest == to_rounding(0, AT_STAKE)


@settings(max_examples=25)
@given(books, intervals)
def test_a_book_that_is_as_expected_has_no_experience(run_file, book, months):
    expected = aged(book, months)
    expected["count"] *= [staying(row, months) for _, row in book.iterrows()]
    found = steps_of(run_file(book, 0), run_file(expected, months, NEW_KEYS))
    # Claims at the moment of death are summed by a rule whose points move with the date.
    has_rule = "death_timing" in book and (book.death_timing == "immediate").any()
    assert found.experience == approx(0, abs=AT_STAKE * (1e-7 if has_rule else 1e-11))
    assert found.new_business == 0


@few
@given(books, intervals, st.sets(st.sampled_from(ASSUMPTIONS), max_size=3))
def test_an_unchanged_assumption_has_no_step(run_file, book, months, changed):
    inflated = OLD_KEYS["expenses"] | {"maintenance_amount": 240_000 * 1.03 ** (months / 12)}
    keys = OLD_KEYS | {"expenses": inflated} | {name: NEW_KEYS[name] for name in changed}
    found = steps_of(run_file(book, 0), run_file(aged(book, months), months, keys))
    unchanged = [name for name in ASSUMPTIONS if name not in changed]
    assert (found[unchanged] == 0).all()


@pytest.mark.parametrize("issued", ["2019-06-29", "2019-06-30", "2019-12-30", "2016-03-31"])
@pytest.mark.parametrize("start", [-3, 0, 3])
def test_what_was_scheduled_is_no_experience_whatever_the_day(run_file, issued, start):
    """The last of these policies matures on 31 March 2026, and is gone."""
    terms = {"term": 10, "sum_assured": 1e8, "premium": 6e6, "premium_frequency": 12}
    book = pd.DataFrame({"id": ["a", "b"], "issue_date": [issued, "2020-01-15"]} | terms)
    book = book.assign(sex="male", age=40)
    has_matured = issued == "2016-03-31" and start >= 0
    old = run_file(book, start, **CERTAIN)
    with warnings.catch_warnings(action="error"):
        found = steps_of(old, run_file(book[1:] if has_matured else book, start + 3, **CERTAIN))
    assert found.experience == to_rounding(0)


def test_a_quarter_can_hold_four_monthly_premiums(run_file):
    book = DECEMBER[:1].drop(columns="duration_months").assign(issue_date="2019-12-30", count=1)
    found = steps_of(run_file(book, -3, **CERTAIN), run_file(book, 0, **CERTAIN))
    assert found.expected_cash_flows == approx(4 * 3_960_000 / 12)


def test_an_issue_date_that_was_corrected_is_experience(run_file):
    book = DECEMBER[:1].drop(columns="duration_months").assign(issue_date="2019-07-15")
    with pytest.warns(CirsimWarning, match="'a' aged by -1"):
        found = steps_of(run_file(book, 0), run_file(book.assign(issue_date="2019-08-15"), 0))
    assert found.experience == approx(found.closing - found.opening)


def test_the_age_basis_goes_with_mortality(run_file):
    book = DECEMBER[:1].drop(columns=["age", "duration_months"])
    book = book.assign(birth_date="1980-03-12", issue_date="2019-07-15")
    by_next = OLD_KEYS["valuation"] | {"age_basis": "next"}
    found = steps_of(run_file(book, 0), run_file(book, 0, valuation=by_next))
    assert found.experience == 0
    assert found.mortality == approx(found.closing - found.opening) and found.mortality != 0


def test_old_policies_under_new_ids_are_noticed(run_file):
    with pytest.warns(CirsimWarning, match="1 of the policies, such as 'B', count as new business"):
        cirsim.movement(run_file(DECEMBER, 0), run_file(MARCH.assign(id=["a", "B", "d"]), 3))


def test_dependence_goes_with_mortality(run_file):
    couples = DECEMBER.rename(columns={"sex": "sex1", "age": "age1"}).assign(sex2="f", age2=50)
    old, now = run_file(couples, 0), aged(couples[:2], 3)
    apart, together = run_file(now, 3), run_file(now, 3, dependence={"model": "frank", "tau": 0.4})
    difference = steps_of(old, together) - steps_of(old, apart)
    assert difference[:"new_business"].to_numpy() == to_rounding([0] * 5, AT_STAKE)
    assert difference.mortality == approx(difference.closing, rel=0.05)


@pytest.mark.parametrize("rates", [CIR, CIR | {"discounting": "annual"}], ids=["bonds", "paths"])
def test_under_random_rates_it_starts_and_ends_at_the_runs(run_file, rates):
    keys = {"rates": rates, "simulation": {"paths": 500}}
    old, new = run_file(DECEMBER, 0, **keys), run_file(MARCH, 3, NEW_KEYS, **keys)
    expected = [reserve_by_group(file).sum() for file in (old, new)]
    assert steps_of(old, new)[["opening", "closing"]].to_numpy() == to_rounding(expected, AT_STAKE)


def test_interest_and_rates_follow_the_forward_prices(run_file):
    """A sum of 1 is certain to be paid in five years."""
    bond = DECEMBER[2:].assign(product="pure_endowment", duration_months=0, premium=0, count=1)
    keys = CERTAIN | {"rates": CIR}
    found = steps_of(run_file(bond, 0, **keys), run_file(aged(bond, 12), 12, **keys)) / 50e6
    to_1, to_4, to_5 = cirsim.CIR(**CIR).bond_price([1, 4, 5])
    assert found.interest == approx(to_5 / to_1 - to_5)
    assert found.rates == approx(to_4 - to_5 / to_1)


def test_scenarios_must_cover_the_new_policies(run_file, tmp_path):
    times = np.arange(12 * 20 + 1) / 12
    flat = pd.DataFrame({"path": 0, "time": times, "discount_factor": 1.06**-times})
    flat.to_parquet(file := tmp_path / "scenarios.parquet")
    old = run_file(DECEMBER, 0, rates={"file": str(file)})
    new = run_file(MARCH[:2], 3, NEW_KEYS)
    at_one_rate = steps_of(run_file(DECEMBER, 0), new)
    assert steps_of(old, new).to_numpy() == to_rounding(at_one_rate, AT_STAKE)
    with pytest.raises(InputError, match="must also cover the new policies, which end 26 years"):
        cirsim.movement(old, run_file(MARCH.assign(term=[20, 10, 25]), 3, NEW_KEYS))


def test_options_and_other_methods_are_left_out(run_file):
    options, methods = (
        {"options": {"dividend_share": 0.9}},
        {"valuation": {"methods": ["new_jersey"]}},
    )
    found = steps_of(run_file(DECEMBER, 0, **options), run_file(MARCH, 3, NEW_KEYS, **methods))
    expected = [1_779_101_549.50, 1_475_115_944.71]
    assert [found.opening, found.closing] == approx(expected, rel=0, abs=0.006)


@pytest.mark.parametrize(
    "book, months, cause",
    [
        (MARCH, -3, "Give the earlier one first"),
        (MARCH.drop(columns="id"), 3, "have no ids of their own"),
        (MARCH.assign(id=["A", "B", "D"]), 3, "No id is in both books: .* 'a', .* 'A'"),
        (MARCH.assign(premium=[1e6, None, 1e6]), 3, "such as 'b', .* no contractual premium"),
    ],
)
def test_refusals(run_file, book, months, cause):
    with pytest.raises(InputError, match=cause):
        cirsim.movement(run_file(DECEMBER, 0), run_file(book, months))


def test_an_error_names_its_run_file_once(run_file):
    for wrong in ({"groups": {"bank": {"lapses": {"rates": [0.1]}}}}, {"lapses": {"rates": [7]}}):
        new = run_file(MARCH, 3, **wrong)
        with pytest.raises(InputError) as refusal:
            cirsim.movement(run_file(DECEMBER, 0), new)
        assert str(refusal.value).startswith(str(new))
        assert str(refusal.value).count("run.toml") == 1


def test_it_takes_run_files_with_dates(tmp_path):
    shutil.copytree(QUARTERS, tmp_path, dirs_exist_ok=True)
    old, new = tmp_path / "december.toml", tmp_path / "march.toml"
    with pytest.raises(InputError, match="takes their two run files"):
        cirsim.movement(tmp_path, new)
    old.write_text(old.read_text().replace("date = 2025-12-31", ""))
    with pytest.raises(InputError, match=r"december\.toml has no valuation date"):
        cirsim.movement(old, new)


def test_a_policy_with_no_premium_to_come_needs_none(run_file):
    paid = DECEMBER[:1].assign(premium=None, premium_term=5)
    old = run_file(paid, 0)
    found = steps_of(old, run_file(aged(paid, 3), 3))
    assert found.opening == to_rounding(reserve_by_group(old).sum(), AT_STAKE)


def test_durations_that_were_not_moved_on_are_noticed(run_file):
    with pytest.warns(CirsimWarning, match=r"3 of the policies did not age by the 3 month"):
        cirsim.movement(run_file(DECEMBER, 0), run_file(DECEMBER, 3))


def test_it_writes_only_where_asked_and_replaces_nothing_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = (QUARTERS / "december.toml", QUARTERS / "march.toml")
    table = cirsim.movement(*files)
    assert not list(Path().iterdir())
    cirsim.movement(*files, out="why")
    pd.testing.assert_frame_equal(pd.read_parquet("why/movement.parquet"), table)
    with pytest.raises(InputError, match="--overwrite"):
        cirsim.movement(*files, out="why")
    cirsim.movement(*files, out="why", overwrite=True)
