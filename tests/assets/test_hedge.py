"""Key rates and the hedge, as functions of cash flows alone."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize

import cirsim
from cirsim.assets.hedge import hedge
from cirsim.assets.key_rates import KEY_TENORS, key_rates, mismatch

seeds = st.integers(0, 10**6)


def test_key_rate_durations_are_quantlibs():
    curve, times = cirsim.load_curve("idr_curve", date="2026-08-21"), np.arange(1.0, 11)
    values = (6.5 + 100 * (times == 10)) * np.exp(curve.log_discount(times))
    durations = key_rates(times, values, tenors=[1, 2, 5, 10]) / values.sum() / 0.0001
    assert durations == approx([0.063995, 0.301611, 1.025749, 6.180415], abs=2e-6)


@given(seeds)
def test_key_rates_add_up_to_the_parallel_shift(seed):
    rng = np.random.default_rng(seed)
    times, values = rng.uniform(0, 60, 20), rng.normal(size=20)
    tiny = 1e-6
    slope = values @ (np.exp(tiny * times) - np.exp(-tiny * times)) / (2 * tiny)
    assert key_rates(times, values).sum() == approx(0.0001 * slope, abs=1e-9)


def test_the_mismatch_of_two_gaps():
    gaps = np.array([0, 3, 0, 0, 0, -4, 0, 0, 0])
    assert mismatch(gaps) == approx(np.sqrt(9 + 16 - 2 * 12 * (2 / 10) ** 0.1))


def offered_by(maturities, coupon=0.07):
    """Return the key rates of 1 in each of these bonds, at 7%."""
    columns = []
    for years in maturities:
        times = np.arange(years, 0, -1.0)
        values = (coupon + (times == years)) * 1.07**-times
        columns.append(key_rates(times, values / values.sum()))
    return np.column_stack(columns)


def random_problem(seed, bonds):
    rng = np.random.default_rng(seed)
    offered = offered_by(rng.uniform(0.1, 40, bonds))
    wanted = key_rates(rng.uniform(0, 40, 30), rng.normal(0.3, 1, 30))
    held = rng.uniform(0, 10 ** rng.uniform(-1, 2), bonds) * (rng.random(bonds) < 0.7) / bonds
    return wanted, offered, held, rng.choice([0, 0.5, 5])


@given(seeds, st.sampled_from([1, 2, 5, 30, 100]), st.sampled_from([1e-3, 1, 1e13]))
def test_the_hedge_is_allowed_and_never_raises_the_mismatch(seed, bonds, unit):
    wanted, offered, held, cash = random_problem(seed, bonds)
    wanted, held, cash = unit * wanted, unit * held, unit * cash
    found = hedge(wanted, offered, held, cash)
    assert found.min() >= 0 and found.sum() <= (held.sum() + cash) * (1 + 1e-12)
    before, after = (mismatch(wanted - offered @ invested) for invested in (held, found))
    assert after <= before


@given(seeds, st.sampled_from([2, 5, 30]))
def test_another_solver_finds_no_better_hedge(seed, bonds):
    wanted, offered, held, cash = random_problem(seed, bonds)
    budget = held.sum() + cash

    def left(invested):
        return mismatch(wanted - offered @ invested) / mismatch(wanted)

    within_budget = {"type": "ineq", "fun": lambda invested: budget - invested.sum()}
    other = minimize(left, held, bounds=[(0, None)] * bonds, constraints=within_budget, tol=1e-12).x
    other *= min(1, budget / (other.sum() or 1))
    assert left(hedge(wanted, offered, held, cash)) <= left(other) + 1e-6


@given(seeds)
def test_a_hedge_of_the_hedge_trades_nothing(seed):
    wanted, offered, held, cash = random_problem(seed, 30)
    budget, first = held.sum() + cash, hedge(wanted, offered, held, cash)
    again = hedge(wanted, offered, first, max(budget - first.sum(), 0))
    assert again.tolist() == first.tolist()


def test_of_equal_hedges_the_nearest_is_taken():
    lots = offered_by([10, 10, 10])
    assert hedge(9 * lots[:, 0], lots, np.array([5.0, 1, 0]), cash=10) == approx([6, 2, 1])
    assert hedge(3 * lots[:, 0], lots, np.array([5.0, 1, 0]), cash=10) == approx([3, 0, 0])


@given(seeds)
def test_among_many_perfect_hedges_no_nearer_one_is_found(seed):
    rng = np.random.default_rng(seed)
    offered = offered_by(np.linspace(1, 35, 25))
    perfect, held = rng.uniform(0, 1, (2, 25))
    found = hedge(offered @ perfect, offered, held, cash=100)
    assert mismatch(offered @ (found - perfect)) < 1e-7 * mismatch(offered @ perfect)
    # At the nearest, the trades in the bonds that are kept are a mix of the rows of key rates.
    is_kept = found > 0
    mix = np.linalg.lstsq(offered.T[is_kept], (found - held)[is_kept])[0]
    assert np.maximum(held + offered.T @ mix, 0) == approx(found, abs=1e-5)


def test_with_nothing_to_spend_nothing_is_bought():
    assert hedge(np.ones(len(KEY_TENORS)), offered_by([5]), np.zeros(1), cash=0) == [0]
