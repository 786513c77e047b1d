"""The two-factor model's closed forms, and the law of its paths."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from helpers import assert_within_errors, flat_curve, policy, two_factor, year_end_curve
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import InputError
from cirsim.paths.source import Simulation, path_source
from cirsim.rates.g2 import factors_of
from cirsim.rates.gaussian_factors import Factors

SPEEDS = st.sampled_from([0, 1e-9, 0.01, 3]) | st.floats(0.01, 3)
MODELS = st.builds(
    two_factor,
    speed=SPEEDS,
    speed2=SPEEDS,
    volatility=st.floats(0.001, 0.03),
    volatility2=st.just(0) | st.floats(0.001, 0.02),
    correlation=st.floats(-1, 1),
    spread=st.sampled_from([0, 0.01]),
)


def state_of(model, years, per_year=1, paths=256):
    source = path_source(model, Simulation(paths=paths), years, per_year)
    return source.take(0, paths, years, with_state=True).state


def values(state, flows_by_date, years):
    """Return the price of flows [series, date] at each year, as [series, year, path]."""
    outlook = np.repeat(np.atleast_2d(flows_by_date)[:, None], years + 1, axis=1)
    out = np.empty((len(outlook), years + 1, state.short_rates().shape[1]))
    state.price(outlook, out)
    return out


def test_the_variance_of_the_integral():
    found = factors_of(two_factor()).integral_variance([1, 10, 30])
    assert found == approx([5.2550633e-5, 0.037402806, 0.64001832], rel=2e-8)


def test_bond_prices_are_quantlibs():
    curve = flat_curve(0.06, compounding="continuous")
    model = cirsim.G2(curve=curve, **Factors(0.5, 0.01, 0.05, 0.008, -0.7)._asdict())
    state = state_of(model, 30)
    state = replace(state, x=np.full_like(state.x, 0.01), y=np.full_like(state.y, -0.005))
    found = values(state, np.eye(31)[[5, 10, 30]], years=1)[:, 1, 0]
    assert found == approx([0.7870709560, 0.5917201291, 0.1846051982], abs=1e-10)


@pytest.mark.parametrize("years", [1 / 366, 1, 1.9, 40])
@pytest.mark.parametrize("speeds", [(0.54, 0.053), (0, 0), (3, 1e-9), (0.3, 0.3), (50, 0.01)])
def test_the_joint_covariance_is_the_integral_that_defines_it(speeds, years):
    law = Factors(speeds[0], 0.02, speeds[1], 0.015, -0.6)

    def effects(u):
        """What each of two shocks u years ago has done to x, y and the integral."""
        left = [mpmath.exp(-speed * u) for speed in speeds]
        summed = [-mpmath.expm1(-speed * u) / speed if speed else u for speed in speeds]
        return np.array([[left[0], 0], [0, left[1]], summed])

    def entry(i, j):
        return mpmath.quad(
            lambda u: effects(u)[i] @ law.noise @ effects(u)[j], [0, years / 40, years]
        )

    expected = np.array([[float(entry(i, j)) for j in range(3)] for i in range(3)])
    assert law.joint_covariance(years) == approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("sampling", ["random", "sobol"])
@pytest.mark.parametrize(
    ("changes", "steps"),
    [({}, 1), ({}, 12), ({"speed": 8, "speed2": 0}, 1), ({"speed": 0.053, "correlation": 1}, 4)],
)
def test_the_rate_and_its_integral_have_their_joint_law(changes, steps, sampling):
    model = two_factor(**changes)
    paths = cirsim.simulate(model, years=3, steps_per_year=steps, paths=2**17, sampling=sampling)
    rate, integral = paths.rates[:, -1], -np.log(paths.discount_factors[:, -1])
    rate, integral = rate - rate.mean(), integral - integral.mean()
    law = factors_of(model).joint_covariance(3)
    expected = [law[:2, :2].sum(), law[:2, 2].sum(), law[2, 2], 3 * law[2, 2] ** 2]
    assert_within_errors(np.c_[rate**2, rate * integral, integral**2, integral**4], expected)


@given(MODELS, st.sampled_from([1, 12]))
def test_the_model_gives_back_its_curve(model, steps):
    times = np.arange(8 * steps + 1) / steps
    curve = np.exp(year_end_curve().log_discount(times) - model.spread * times)
    assert model.bond_price(times) == approx(curve, rel=1e-14)
    today = values(state_of(model, 8, steps), np.eye(len(times)), years=0)
    assert today[:, 0, 0] == approx(curve, rel=1e-12)
    paths = cirsim.simulate(model, years=8, steps_per_year=steps, paths=4096)
    assert_within_errors(paths.discount_factors[:, ::steps], curve[::steps], errors=4.5)


@given(SPEEDS, st.floats(0.001, 0.02), SPEEDS, st.floats(-1, 1))
def test_with_no_second_volatility_it_is_vasicek_on_that_curve(
    speed, volatility, speed2, correlation
):
    first = {"speed": speed, "volatility": volatility}
    model = two_factor(**first, speed2=speed2, volatility2=0, correlation=correlation)
    vasicek = cirsim.Vasicek(**first, level=0, initial=0, curve=model.curve)
    ours, theirs = (path_source(one, Simulation(paths=256), 12, 12) for one in (model, vasicek))
    assert ours.mean_bond_prices(12) == approx(theirs.mean_bond_prices(12), rel=1e-11)
    levels = [0.005, 0.5, 0.95]
    assert ours.rate_quantiles(12, levels) == approx(theirs.rate_quantiles(12, levels), abs=1e-12)

    state = state_of(model, 12, 12)
    on_those_rates = replace(state_of(vasicek, 12, 12), factor=state.x + state.y)
    flows = np.ones(145)
    assert values(state, flows, 12) == approx(values(on_those_rates, flows, 12), rel=1e-9)
    assert state.zero_yields(2.5, 12) == approx(on_those_rates.zero_yields(2.5, 12), abs=1e-9)


def test_with_no_second_volatility_its_premiums_spread_as_vasiceks():
    model = two_factor(volatility2=0)
    vasicek = cirsim.Vasicek(
        speed=0.54, volatility=0.019, level=0.05, initial=0.04, curve=model.curve
    )
    ours, theirs = (cirsim.value(policy(), rates=one).premiums.iloc[0] for one in (model, vasicek))
    error = np.hypot(ours.pathwise_std_error, theirs.pathwise_std_error)
    assert ours.pathwise_mean == approx(theirs.pathwise_mean, abs=4 * error)
    assert ours.pathwise_std == approx(theirs.pathwise_std, abs=4 * error)


@pytest.mark.parametrize("per_year", [1, 12])
@pytest.mark.parametrize(
    "parameters",
    [
        (0.54, 0.019, 0.053, 0.016, -0.68),
        (1.1, 0.03, 0.01, 0.015, -0.5),
        (0.2, 0.04, 0.1, 0.04, -0.95),
        (0, 0.01, 30, 0.2, 1),
    ],
)
def test_key_dates_give_the_direct_sum(parameters, per_year):
    law, years = Factors(*parameters), 70
    model = two_factor(**law._asdict())
    state = state_of(model, years, per_year, paths=300)
    times = np.arange(years * per_year + 1) / per_year
    flows = np.random.default_rng(1).normal(size=(2, len(times)))
    found = values(state, flows, years)
    for year in (0, 1, 20, 66, years):
        later = times[year * per_year :]
        ahead, variance = later - year, law.integral_variance
        logs = np.log(model.bond_price(later) / model.bond_price(year))
        logs += (variance(ahead) - variance(later) + variance(year)) / 2
        bonds = np.exp(logs - np.c_[state.x[year], state.y[year]] @ law.loadings(ahead))
        to_come = flows[:, year * per_year :]
        assert (
            np.abs(found[:, year] - to_come @ bonds.T) <= 1e-11 * np.abs(to_come) @ bonds.T
        ).all()


def test_some_twenty_key_dates_serve_a_monthly_life():
    key_dates = state_of(two_factor(), 90, 12).bonds().key_dates
    assert len(np.unique(key_dates.keys)) < 30


def test_a_seed_keeps_its_paths():
    """These are the paths as they were first released. The tests above hold their law."""
    paths = cirsim.simulate(two_factor(), years=2, paths=300)
    assert paths.rates[[0, 299], -1] == approx([0.03602152, 0.03444785], abs=1e-7)
    assert paths.discount_factors[[0, 299], -1] == approx([0.91653255, 0.91753485], abs=1e-7)


def test_with_no_volatility_it_is_its_curve():
    still = cirsim.value(policy(), rates=two_factor(volatility=0, volatility2=0))
    assert still.info["paths"] == 1
    assert still.premiums.net_premium[0] == approx(2_789_250.21, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"curve": None}, "no curve of its own"),
        ({"curve": "idr_curve"}, r'load_curve\("idr_curve"\)'),
        ({"correlation": 1.01}, "correlation is 1.01; it must be from -1 to 1"),
        ({"correlation": -68}, "correlation is -68"),
        ({"volatility2": 1.6}, "0.016 for 1.6%"),
        ({"volatility": -0.01}, "volatility is -0.01"),
        ({"speed2": -1}, "speed2 is -1"),
    ],
)
def test_impossible_parameters(changes, message):
    with pytest.raises(InputError, match=message):
        two_factor(**changes)
