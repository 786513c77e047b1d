import numpy as np
import pytest
from helpers import FELLER_FAILS
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp

from cirsim import CIR, ConstantRate, InputError


def test_bundled_fit(fitted):
    assert fitted.bond_price([1, 10, 20]) == approx([0.94573799, 0.54434686, 0.27906998], abs=5e-9)


def test_feller_failing():
    assert FELLER_FAILS.bond_price(10) == approx(0.830956, abs=5e-7)


@pytest.mark.parametrize(
    ("volatility", "price"), [(0.1, 0.620054), (1e-9, 0.606531), (0, 0.606531)]
)
def test_small_volatility_does_not_cancel(volatility, price):
    model = CIR(speed=0.2, level=0.05, volatility=volatility, initial=0.05)
    assert model.bond_price(10) == approx(price, abs=5e-7)


def sizes(largest):
    return st.just(0.0) | st.floats(-14, np.log10(largest)).map(lambda power: 10**power)


@given(speed=sizes(5), volatility=sizes(2), years=st.floats(0.1, 100))
def test_prices_solve_the_riccati_equations(speed, volatility, years):
    def slopes(_, state):
        return [-speed * 0.06 * state[1], 1 - speed * state[1] - volatility**2 * state[1] ** 2 / 2]

    log_a, b = solve_ivp(slopes, (0, years), [0, 0], "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    model = CIR(speed=speed, level=0.06, volatility=volatility, initial=0.03)
    assert model.bond_price(years) == approx(np.exp(log_a - b * 0.03), rel=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"level": 7.4}, "0.074 for 7.4%"),
        ({"volatility": -0.1}, "volatility is -0.1"),
        ({"speed": float("nan")}, "speed must be a number"),
        ({"discounting": "anual"}, "Did you mean 'annual'"),
    ],
)
def test_bad_parameters(change, message):
    with pytest.raises(InputError, match=message):
        CIR(**{"speed": 0.1, "level": 0.05, "volatility": 0.03, "initial": 0.05} | change)


def test_a_rate_in_percent_is_caught():
    with pytest.raises(InputError, match=r"0\.065 for 6\.5%"):
        ConstantRate(6.5)
