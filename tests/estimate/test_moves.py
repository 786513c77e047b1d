"""Every fit sets the moves that happened beside those that it expects."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import FELLER_FAILS, assert_within_errors, policy
from pytest import approx

import cirsim
from cirsim import CirsimWarning
from cirsim.estimate.moves import Move, doubts_of_ranges

COLUMNS = ["years", "tenor", "observed", "model"]


@pytest.mark.parametrize(
    ("data", "points"), [("bi7drr", [1.139, 0.630]), ("bi_rate", [1.026, 0.501])]
)
def test_cirs_moves(data, points):
    moves = cirsim.fit_cir(data).moves
    assert list(moves) == COLUMNS and moves[["years", "tenor"]].to_numpy().tolist() == [[1, 0]]
    assert (100 * moves.loc[0, ["observed", "model"]]).tolist() == approx(points, abs=5e-4)


def test_vasiceks_moves_by_a_direct_sum_over_ten_years():
    fit = cirsim.fit_vasicek("bi_rate_2026")
    rates = cirsim.load_rates("bi_rate_2026").resample("ME").last()
    assert fit.moves.years.tolist() == [1, 5]
    for row in fit.moves.itertuples():
        left = np.exp(-fit.speed * row.years)
        errors = rates.shift(-12 * row.years) - (fit.level + (rates - fit.level) * left)
        assert row.observed == approx(np.sqrt((errors**2).mean()))
        assert row.model == approx(fit.volatility * np.sqrt((1 - left**2) / (2 * fit.speed)))


def test_cirs_variance_is_that_of_its_paths():
    rates = cirsim.simulate(FELLER_FAILS, years=5, paths=100_000).rates[:, -1]
    start = np.array(FELLER_FAILS.initial)
    squares = (rates - FELLER_FAILS.mean_after(start, 5)) ** 2
    assert_within_errors(squares, FELLER_FAILS.variance_after(start, 5))


def test_a_history_with_no_pairs_has_no_moves_and_is_still_fitted():
    rates = [0.05, 0.052, 0.049, 0.051, 0.048, 0.053, 0.05, 0.052, 0.049]
    within_a_year = pd.Series(rates, pd.date_range("2020-01-31", periods=9, freq="ME"))
    for fit in (cirsim.fit_cir(rates, step=0.25), cirsim.fit_vasicek(within_a_year)):
        assert fit.moves.empty and list(fit.moves) == COLUMNS
        assert "Typical moves" not in fit.summary()


def test_one_warning_covers_narrow_ranges_and_the_speed(cli):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = cirsim.fit_cir()
    (message,) = fit.warnings
    assert [str(warning.message) for warning in caught] == [message]
    assert "too narrow" in message and "1.8 times" in message and "cannot be told" in message
    assert cirsim.value(policy(), rates=fit.model, paths=9).warnings == [message]
    assert json.loads(cli("fit --json").out)["moves"] == fit.moves.to_dict("records")


def test_the_warning_is_about_the_model_in_use(cli):
    line = "value --life m:45 --term 5 --paths 9"
    assert "ranges are too" not in cli(f"{line} --volatility 0.055").err
    assert "too wide over 1 year" in cli(f"{line} --volatility 0.1").err
    assert "set parameter_uncertainty" not in cli(f"{line} --parameter-uncertainty").err
    assert "too narrow" in cli("fit --set rates.volatility=0.055").err  # which it does not use


def test_parameter_uncertainty_is_no_remedy_where_a_curve_takes_the_levels_place(cli):
    line = "value --life m:45 --term 20 --paths 5000 --curve idr_curve"
    assert "set parameter_uncertainty" not in cli(line).err
    assert "no sign of less risk" in cli(f"{line} --parameter-uncertainty").out


@pytest.mark.parametrize(
    ("model", "word"),
    [(0.0066, "narrow"), (0.0067, None), (0.0149, None), (0.0151, "wide"), (0, None)],
)
def test_where_ranges_become_too_narrow_or_too_wide(model, word):
    said = doubts_of_ranges([Move(years=1, tenor=0, observed=0.01, model=model)])
    assert [f"too {word}" in sentence for sentence in said] == ([True] if word else [])


def test_the_two_factor_models_moves():
    with pytest.warns(CirsimWarning, match="too wide over 5 years.*10-year yield by 2.26.*1.02"):
        moves = cirsim.fit_g2().moves
    assert moves.years.tolist() == [1, 1, 1, 5, 5, 5] and moves.tenor.tolist() == [1, 5, 10] * 2
    model = [1.126, 1.083, 1.038, 2.523, 2.446, 2.256]
    observed = [1.233, 1.181, 1.077, 1.681, 1.258, 1.022]
    assert (100 * moves.model).tolist() == approx(model, abs=5e-4)
    assert (100 * moves.observed).tolist() == approx(observed, abs=5e-4)
