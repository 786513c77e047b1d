import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import cirsim
from cirsim import CirsimWarning, InputError, fit_cir
from cirsim.estimate.likelihood import log_noncentral_chi_square


def estimates(fit):
    return [fit.speed, fit.level, fit.volatility]


def exact_series(speed, level, volatility, steps, seed=1):
    rng, rates = np.random.default_rng(seed), [level]
    for step in steps:
        scale = volatility**2 * -np.expm1(-speed * step) / (4 * speed)
        shift = rates[-1] * np.exp(-speed * step) / scale
        rates.append(scale * rng.noncentral_chisquare(4 * speed * level / volatility**2, shift))
    return np.array(rates)


def test_least_squares_on_the_bundled_series():
    with pytest.warns(CirsimWarning, match="cannot be told from zero"):
        fit = fit_cir(cirsim.load_rates("bi7drr"))
    assert estimates(fit) == approx([0.0845440990, 0.0744036999, 0.0301540459], abs=5e-11)
    assert (fit.initial, fit.step, fit.observations, fit.feller) == (0.055, 1 / 12, 61, True)
    assert fit.std_errors["speed"] == approx(0.326, abs=5e-4)
    assert fit.half_life == approx(np.log(2) / 0.0845440990)
    assert "0.084544" in fit.summary() and "evenly spaced, monthly" in fit.summary()


def test_step_override():
    assert estimates(fit_cir(step=1)) == approx(
        [0.0070453416, 0.0744036999, 0.0087047233], abs=5e-11
    )


def test_likelihood_on_the_bundled_series():
    fit = fit_cir(method="mle")
    assert estimates(fit) == approx([0.095266, 0.071180, 0.029702], rel=1e-4)
    assert fit.log_likelihood == approx(294.32917, abs=5e-6)


def test_density_where_scipys_underflows():
    found = log_noncentral_chi_square(np.array([11800.0]), 6700, np.array([5100.0]))
    assert found == approx(-6.133071, abs=5e-7)


@pytest.mark.parametrize("freedom", [0.2, 3, 150, 250])
@pytest.mark.parametrize("shift", [0.01, 5, 90, 110, 4000])
def test_density_where_scipys_works(freedom, shift):
    x = stats.ncx2.ppf([0.001, 0.5, 0.999], freedom, shift)
    found = log_noncentral_chi_square(x, freedom, np.full(3, shift))
    assert found == approx(stats.ncx2.logpdf(x, freedom, shift), abs=1e-8)


@pytest.mark.parametrize("method", ["ols", "mle"])
@pytest.mark.parametrize(("volatility", "step"), [(0.05, 1 / 252), (0.002, 1 / 252)])
def test_known_parameters_are_recovered(method, volatility, step):
    truth = {"speed": 2, "level": 0.06, "volatility": volatility}
    fit = fit_cir(exact_series(*truth.values(), [step] * 20_000), method=method, step=step)
    for name, value in truth.items():
        assert abs(getattr(fit, name) - value) < 4 * fit.std_errors[name] < 0.9 * value
    assert min(fit.normality_p_value, fit.autocorrelation_p_value) > 0.001 and not fit.warnings


@pytest.mark.parametrize("seed", range(4))
def test_likelihood_recovers_a_rate_that_touches_zero(seed):
    truth = {"speed": 0.1, "level": 0.01, "volatility": 0.14}
    fit = fit_cir(exact_series(*truth.values(), [1 / 12] * 2400, seed), method="mle", step=1 / 12)
    assert not fit.feller
    for name, value in truth.items():
        assert abs(getattr(fit, name) - value) < 4 * fit.std_errors[name]


@pytest.mark.parametrize("method", ["ols", "mle"])
def test_irregular_dates_use_their_gaps(method):
    days = np.random.default_rng(2).integers(1, 30, 3000)
    dates = np.datetime64("1900-01-01") + np.r_[0, np.cumsum(days)]
    fit = fit_cir(pd.Series(exact_series(0.5, 0.06, 0.05, days / 365.25), dates), method=method)
    assert "actual gaps" in fit.step_rule
    assert abs(fit.volatility - 0.05) < 4 * fit.std_errors["volatility"]


@pytest.mark.parametrize(("frequency", "step"), [("B", 1 / 252), ("W", 7 / 365.25), ("QE", 0.25)])
def test_calendars(frequency, step):
    dates = pd.date_range("1950-01-01", periods=301, freq=frequency)
    assert fit_cir(pd.Series(exact_series(3, 0.06, 0.05, [0.1] * 300), dates)).step == step


def test_window_is_inclusive():
    fit = fit_cir(start="2018-02-15", end="2019")
    assert (fit.observations, fit.initial) == (24, 0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "2022"}, r"no mean reversion \(the speed comes out at -2.918\)"),
        ({"start": "2022", "method": "mle"}, "no mean reversion"),
        ({"start": "2021-03", "end": "2022-06"}, "stays at 3.50%"),
        ({"start": "2022-09"}, "8 rates or more, not 4"),
        ({"start": "March"}, "write it as 2022"),
        ({"rates": [5.5, 5.25] * 6, "step": 1}, "must be fractions"),
        ({"rates": [0.05, 0.06, 0.04] * 4}, "need `step`"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_cir(**arguments)
