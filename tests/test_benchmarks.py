"""The baselines that cirsim is timed against do the same work, and so get the same answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import two_factor
from pytest import approx

import cirsim
from benchmarks import basic_term, jobs, numpy_baseline, numpy_two_factor, plain_loops, questions
from benchmarks.common import FAMILY, GROSS

PATHS = 2**15


def test_numpy_on_lifelibs_rows():
    points = basic_term.model_points(2000)
    values, flows = basic_term.with_numpy(points)
    result = basic_term.with_cirsim(points)
    parts = ["premiums", "benefits", "expenses", "commissions"]
    assert approx(result.policy_values[parts].to_numpy(), rel=1e-9, abs=1e-6) == values.T
    assert flows[0] == approx(result.cashflows.premiums[: flows.shape[1]].to_numpy(), abs=1e-3)


def test_numpy_on_the_standard_job(fitted):
    values = numpy_baseline.pathwise_values(numpy_baseline._discount_factors(fitted, PATHS, seed=1))
    result = cirsim.value(FAMILY, rates=fitted, methods="new_jersey", paths=PATHS)
    means = np.r_[result.premiums.pathwise_mean, result.reserves["mean"][1:]]
    errors = np.r_[result.premiums.pathwise_std_error, result.reserves.std_error[1:]]
    assert (np.abs(values.mean(axis=1) - means) <= 4 * np.sqrt(2) * errors + 1e-3).all()


def test_numpy_on_options(fitted):
    found = cirsim.value(
        replace(FAMILY, technical_rate=0.055),
        rates=fitted,
        methods="gpv",
        bases="realized",
        expenses=cirsim.Expenses(**GROSS["expenses"]),
        lapses=cirsim.Lapses(**GROSS["lapses"]),
        options=cirsim.Options(**GROSS["options"]),
        paths=PATHS,
    ).options[:3]
    gaps = np.abs(numpy_baseline.with_options(fitted, PATHS) - found.value)
    assert (gaps < 4 * np.sqrt(2) * found.std_error).all()


def test_numpy_on_a_profit_test(fitted):
    npv, loss = numpy_baseline.profit_test(fitted, PATHS)
    found = questions.profit_test(fitted, PATHS).profit_summary.iloc[0]
    assert npv == approx(found.npv_mean, abs=4 * np.sqrt(2) * found.npv_std_error)
    assert loss == approx(found.chance_of_loss, abs=4 * np.sqrt(2 * loss / PATHS))


def test_the_plain_loops_get_cirsims_reserves_and_cash_flows():
    book = plain_loops.simple_book(300)
    reserves, flows = plain_loops.value(book)
    result = jobs.simple_values(book)
    rounding = 1e-12 * book.sum_assured.max()
    assert reserves == approx(result.policy_values.premium_sufficiency.to_numpy(), abs=rounding)
    shown = result.cashflows
    wanted = plain_loops.CashFlows(
        premiums=shown.premiums,
        costs=shown.expenses + shown.commissions,
        benefits=shown.death_benefits + shown.survival_benefits,
        surrenders=shown.surrenders,
    )
    assert np.array(flows)[:, : len(shown)] == approx(np.array(wanted), abs=10 * rounding)


@pytest.mark.parametrize("baseline", [numpy_two_factor.by_months, numpy_two_factor.by_years])
def test_numpy_on_the_two_factor_model(baseline):
    columns = baseline(two_factor(), PATHS)
    result = cirsim.value(FAMILY, rates=two_factor(), methods="new_jersey", paths=PATHS)
    premium = result.premiums.rename(columns=lambda name: name.removeprefix("pathwise_"))
    totals = result.totals.query("year < 20").sort_values(
        ["basis", "year"], ascending=[False, True]
    )
    found = pd.concat([premium, result.reserves[1:], totals])[: len(columns)]
    allowed = 4 * np.sqrt(2) * found.std_error + 1e-3
    assert (np.abs(columns.mean(axis=1) - found["mean"]) <= allowed).all()
    assert (np.abs(columns.std(axis=1) - found["std"]) <= 2 * allowed).all()
