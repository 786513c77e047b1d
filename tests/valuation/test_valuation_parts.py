"""Each part of the valuation by itself, on flows and prices that are made up."""

import numpy as np
import pytest
from pytest import approx

from cirsim.cashflows.definitions import NET_PREMIUMS, CashFlow
from cirsim.cashflows.kernels.streams import Streams
from cirsim.cashflows.payment_table import Leg
from cirsim.machine.jit import records
from cirsim.paths.chunk import LANES, Chunk
from cirsim.paths.kernels.bonds import BondTerms, price_with_bonds
from cirsim.policies.money import Money
from cirsim.products.amounts import Amount
from cirsim.valuation.kernels.discounting import (
    NO_ADDENDS,
    NO_WEIGHTS,
    Addend,
    Outputs,
    discount_along_paths,
)
from cirsim.valuation.kernels.fackler import accumulate_along_paths
from cirsim.valuation.kernels.given_the_rate import outlooks
from cirsim.valuation.kernels.sums import DatedFlows, add_present_values
from cirsim.valuation.methods import METHODS
from cirsim.valuation.on_paths.layout import OPTIONS, Layout, labels
from cirsim.valuation.prices import PolicyFacts, Prices

YEARS, PATHS = 3, LANES + 3


def made_up(per_year, series=1):
    """Streams with flows at every delay, the table that they were made from, and some paths."""
    random = np.random.default_rng(per_year)
    flows = random.normal(size=(1, series, YEARS + 1, 2 * per_year))
    flows[:, :, YEARS - 1, per_year + 1 :] = flows[:, :, YEARS, 1:] = 0  # nothing after the end
    streams = Streams.of_totals(flows, per_year)
    streams.survival[:] = 0.9
    streams.table["needs_everyone"] = True
    return streams, flows[0], Chunk(random.uniform(0.9, 1, (YEARS * per_year, PATHS)), per_year)


def directly(flows, chunk):
    """[year, path]: each later flow, times the chance of reaching its year, discounted."""
    to_date = np.vstack([np.ones(PATHS), np.cumprod(chunk.discount, axis=0)])
    values = np.zeros((YEARS + 1, PATHS))
    for t in range(YEARS + 1):
        for year, delay in zip(*np.nonzero(flows), strict=True):
            if year >= t:
                factor = to_date[year * chunk.per_year + delay] / to_date[t * chunk.per_year]
                values[t] += flows[year, delay] * 0.9 ** (year - t) * factor
    return values


def one_output(addends=NO_ADDENDS):
    zero = np.zeros(1, int)
    return Outputs(zero, addends, zero[:, None].copy(), np.array([YEARS + 1]), np.zeros(1))


@pytest.mark.parametrize("per_year", [1, 2, 12])
def test_the_backward_recursion_is_the_direct_sum(per_year):
    streams, flows, chunk = made_up(per_year)
    out = np.empty((YEARS + 1, PATHS))
    discount_along_paths([streams], one_output(), chunk, out)
    assert out == approx(directly(flows[0], chunk))


@pytest.mark.parametrize("per_year", [1, 2, 12])
def test_the_sum_at_time_0_is_the_direct_sum_for_any_number_of_flows(per_year):
    _, flows, chunk = made_up(per_year, series=6)
    flows_kept = [0, 1, 3, 4, 5, flows[0].size]
    for of_series, count in zip(flows, flows_kept, strict=True):
        of_series.flat[count:] = 0
    with_survival = flows * 0.9 ** np.arange(YEARS + 1)[:, None]
    streams = Streams.of_totals(with_survival[None], per_year)
    columns = np.array([[3, 0, 5, 1, 4, 2]])
    out = np.zeros((6, PATHS))
    add_present_values(DatedFlows.of(streams, columns), chunk, out)
    expected = np.array([directly(of_series, chunk)[0] for of_series in flows])
    assert out[columns[0]] == approx(expected)


def test_weights_that_differ_by_path_backwards_and_forwards():
    streams, flows, chunk = made_up(per_year=2, series=2)
    weights = np.linspace(-1, 1, PATHS).reshape(1, 1, PATHS)
    outputs = one_output(records(Addend, 1, output=0, series=1))
    expected = directly(flows[0], chunk) + weights[0] * directly(flows[1], chunk)
    backwards, forwards = np.empty((2, YEARS + 1, PATHS))
    discount_along_paths([streams], outputs, chunk, backwards, weights)
    accumulate_along_paths([streams], outputs, np.array([False]), chunk, forwards, weights)
    assert backwards == approx(expected)
    assert forwards == approx(expected)


def test_a_new_policys_fund_starts_from_nothing_and_is_not_its_prospective_reserve():
    streams, flows, chunk = made_up(per_year=1)
    out = np.empty((YEARS + 1, PATHS))
    accumulate_along_paths([streams], one_output(), np.array([True]), chunk, out, NO_WEIGHTS)
    prospective = directly(flows[0], chunk)
    growth = np.vstack([np.ones(PATHS), np.cumprod(1 / (0.9 * chunk.discount), axis=0)])
    assert out == approx(prospective - prospective[0] * growth)


def test_an_outlook_has_the_flows_expected_from_each_year_on_the_paths_finer_grid():
    streams, flows, _ = made_up(per_year=1)
    (outlook,) = outlooks([streams], np.array([2]), per_year=4)
    assert outlook[0, 1, :4].tolist() == [0] * 4
    assert outlook[0, 1, 4] == flows[0, 1, 0]
    assert outlook[0, 1, 8] == approx(flows[0, 1, 1] + 0.9 * flows[0, 2, 0])


def test_bond_prices_by_series_and_by_direct_sums_agree_with_the_formula():
    dates = np.arange(9.0)
    log_a, b, shifted = -0.01 * dates, 0.9 * dates, 0.99**dates
    bonds = BondTerms(log_a[None], b[None], shifted[None], LANES, 1, 0.05, 0.0)
    rates = np.array(
        [np.full(20, 0.05), np.linspace(0, 2, 20)]
    )  # some are out of the series' reach
    outlook = np.random.default_rng(1).normal(size=(1, 2, 9))
    out = np.empty((1, 2, 20))
    price_with_bonds(outlook, bonds, rates, out)
    for year in range(2):
        ahead = 9 - year
        prices = np.exp(log_a[:ahead] - b[:ahead] * rates[year, :, None]) * shifted[:ahead]
        assert out[0, year] == approx(prices @ outlook[0, year, year:])


def prices(**figures):
    """A = 300 and c = 6; the three premium annuities are 1, 9 and 5; and so P = 20."""
    legs = {Leg(CashFlow.BENEFITS, Amount.SUM_ASSURED): 0.3}
    legs[Leg(CashFlow.FIRST_YEAR_BENEFITS, Amount.SUM_ASSURED)] = 0.006
    annuities = dict(zip(NET_PREMIUMS, (1, 9, 5), strict=True)) | {CashFlow.ZILLMER_RENEWALS: 4}
    legs |= {Leg(cash_flow, Amount.PREMIUM): value for cash_flow, value in annuities.items()}
    money = Money(benefits={Amount.SUM_ASSURED: 1000}, premium=np.nan, count=1)
    policy = PolicyFacts(money, premium_months=360, zillmer_rate=0.02, **figures)
    return Prices(policy, lambda view: legs)


@pytest.mark.parametrize(
    ("method", "renewals", "alpha", "beta", "later"),
    [
        ("net", CashFlow.RENEWALS_TO_20, 20, 20, 20),
        ("new_jersey", CashFlow.RENEWALS_TO_20, 6, 20 + 14 / 9, 20),
        ("fpt", CashFlow.RENEWALS_TO_20, 6, 21, 21),
        ("zillmer", CashFlow.ZILLMER_RENEWALS, 4, 24, 20),
    ],
)
def test_a_methods_premiums(method, renewals, alpha, beta, later):
    premiums = METHODS[method].premiums(prices())
    cash_flows = (CashFlow.FIRST_YEAR_PREMIUMS, renewals, CashFlow.RENEWALS_AFTER_20)
    assert [premiums.of(cash_flow) for cash_flow in cash_flows] == approx([alpha, beta, later])


def test_no_allowance_is_made_where_no_premium_is_to_come():
    premiums = METHODS["fpt"].premiums(prices(net_premium=np.zeros(1)))
    assert [premiums.of(cash_flow) for cash_flow in NET_PREMIUMS] == [0, 0, 0]


def test_a_layout_gives_every_column_one_meaning():
    methods, bases = ("net", "fpt"), ("realized", "pathwise", "conditional")
    layout = Layout(methods, bases, np.array([2, 5]), has_premium=True, has_options=True)
    rows = layout.reserve_rows()
    costs = [layout.option_cost(option) for option in OPTIONS]
    every = np.concatenate([layout.premium, rows.column, layout.without_options, *costs])
    assert sorted(every) == list(range(layout.columns))

    named = np.array(["premium", *map(str, labels(methods, bases, 2))])
    first_cell = rows.take(np.arange(layout.reserve_counts[0]))
    for method, basis, year, column in zip(*first_cell, strict=True):
        assert named[column] == str(labels((methods[method],), (bases[basis],), 2)[year])
    block = layout.by_method_and_year(np.arange(layout.columns), cell=1, basis="pathwise")
    assert block[:, 0].tolist() == layout.reserves_on("pathwise")[1].tolist()
