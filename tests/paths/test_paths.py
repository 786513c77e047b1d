from dataclasses import replace

import numpy as np
import pytest
from helpers import FELLER_FAILS, assert_within_errors
from pytest import approx
from scipy import stats

import cirsim
from cirsim import CIR


def with_dimensions(dimensions, speed, initial):
    return CIR(
        speed=speed, level=0.05, volatility=np.sqrt(0.2 * speed / dimensions), initial=initial
    )


@pytest.mark.parametrize("initial", [0, 0.05])
@pytest.mark.parametrize("speed", [0.01, 5])
@pytest.mark.parametrize("dimensions", [0.1, 1.9, 2.3, 27, 10_000])
def test_moments_and_law(dimensions, speed, initial):
    model = with_dimensions(dimensions, speed, initial)
    paths = cirsim.simulate(model, years=10, paths=100_000, seed=3)
    discount, years = paths.discount_factors[:, [1, 10]], [1, 10]
    assert paths.rates.min() >= 0 and discount.min() > 0 and discount.max() <= 1
    assert_within_errors(discount, model.bond_price(years))
    doubled = replace(
        model, level=0.1, volatility=np.sqrt(2) * model.volatility, initial=2 * initial
    )
    assert_within_errors(discount**2, doubled.bond_price(years))
    for year in years:
        scale = model.volatility**2 * -np.expm1(-speed * year) / (4 * speed)
        shift = initial * np.exp(-speed * year) / scale
        law = stats.ncx2(dimensions, shift) if shift > 1e-12 else stats.chi2(dimensions)
        assert stats.kstest(paths.rates[:20_000, year] / scale, law.cdf).pvalue > 1e-4


def test_feller_failing_rate():
    rate = cirsim.simulate(FELLER_FAILS, years=10, paths=400_000).rates[:, -1]
    assert_within_errors(rate, 0.0339067)
    assert_within_errors((rate - 0.0339067) ** 2, 0.0117378)


@pytest.mark.parametrize("steps_per_year", [1, 5, 12])
def test_variance_at_any_step(steps_per_year):
    model = CIR(speed=0.2, level=0.05, volatility=0.1, initial=0.05)
    paths = cirsim.simulate(model, years=1, steps_per_year=steps_per_year, paths=400_000)
    assert paths.times[-1] == 1
    assert_within_errors((paths.rates[:, -1] - 0.05) ** 2, 0.000412100)
    assert_within_errors(paths.discount_factors[:, -1], model.bond_price(1))


@pytest.mark.parametrize(
    "model",
    [
        CIR(speed=0.2, level=0.05, volatility=1e-9, initial=0.05),
        CIR(speed=0, level=0.05, volatility=1e-7, initial=0.05),  # Poisson means of 1e13
        CIR(speed=0, level=0.05, volatility=0.05, initial=0.05),
        CIR(speed=0.3, level=0, volatility=0.1, initial=0.05),
        CIR(speed=0.3, level=0, volatility=0.1, initial=0),
        CIR(speed=200, level=0.05, volatility=0.5, initial=0.2),
    ],
)
def test_edges_of_the_parameters(model):
    paths = cirsim.simulate(model, years=10, paths=30_000)
    assert_within_errors(paths.discount_factors[:, -1], model.bond_price(10))


def test_no_volatility_is_the_mean_path():
    paths = cirsim.simulate(CIR(speed=0.5, level=0.06, volatility=0, initial=0.02), years=3)
    decay = np.exp(-0.5 * paths.times)
    assert paths.rates[0] == approx(0.06 - 0.04 * decay)
    assert paths.discount_factors[0] == approx(np.exp(-0.06 * paths.times + 0.08 * (1 - decay)))


@pytest.mark.parametrize("volatility", [0, 0.05])
@pytest.mark.parametrize("steps", [1, 4])
def test_annual_discounting_uses_each_years_first_rate(fitted, volatility, steps):
    model = replace(fitted, discounting="annual", volatility=volatility)
    paths = cirsim.simulate(model, years=5, steps_per_year=steps, paths=1000)
    expected = np.cumprod(1 / (1 + paths.rates[:, :-1:steps]), axis=1)
    np.testing.assert_allclose(paths.discount_factors[:, steps::steps], expected, rtol=1e-13)


def test_the_horizon_does_not_change_a_path(fitted):
    short, long = (cirsim.simulate(fitted, years=years, paths=500) for years in (7, 30))
    np.testing.assert_array_equal(short.rates, long.rates[:, :8])


def test_seeds_and_steps_are_independent(fitted):
    one, other = (np.diff(cirsim.simulate(fitted, years=8, seed=s).rates) for s in (1, 2))
    assert np.abs(np.corrcoef(one[:, 0], other[:, 0])[0, 1]) < 4 / np.sqrt(len(one))
    assert np.abs(np.corrcoef(one[1:, 0], one[:-1, 0])[0, 1]) < 4 / np.sqrt(len(one))


def test_sobol_paths_are_right_where_feller_fails():
    paths = cirsim.simulate(FELLER_FAILS, years=10, paths=2**16, sampling="sobol")
    by_replicate = paths.discount_factors[:, -1].reshape(-1, 16, 256).mean(axis=(0, 2))
    assert_within_errors(by_replicate, 0.830956, errors=5)
