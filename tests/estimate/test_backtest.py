"""A model refitted at every month, and its forecasts of a year ahead."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_within_errors
from matplotlib.figure import Figure
from pytest import approx

import cirsim
from cirsim import InputError


@pytest.fixture(scope="module")
def of_curves():
    return cirsim.backtest("idr_yields", model="g2")


def at_cut_off(tested, day):
    return tested.forecasts[tested.forecasts.cut_off == pd.Timestamp(day)]


def test_the_two_factor_model_on_the_bundled_yields(of_curves):
    assert of_curves.inside == {"90%": 400, "99%": 427, "forecasts": 432, "not_fitted": 0}
    assert of_curves.forecasts.cut_off.min() == pd.Timestamp("2012-12-01")
    missed = of_curves.forecasts.query("not (q005 <= outcome <= q995)")
    assert missed.cut_off.max() == pd.Timestamp("2013-02-01")
    assert (missed.outcome - missed.initial > 0.03).all()


def test_a_curves_bands_are_those_of_the_fit_so_far_centred_on_no_change(of_curves):
    rows = at_cut_off(of_curves, "2019-06-01")
    fit = cirsim.fit_g2(end="2019-06")
    assert rows.speed.tolist() == approx([fit.speed] * 3)
    reach = 1.6448536 * fit.moves.query("years == 1").model.to_numpy()
    assert (rows.q95 - rows.initial).to_numpy() == approx(reach)
    assert (rows.initial - rows.q05).to_numpy() == approx(reach)
    year_later = at_cut_off(of_curves, "2020-06-01")
    assert rows.outcome.tolist() == year_later.initial.tolist()


def test_a_short_rates_bands_are_those_of_the_fit_so_far():
    with warnings.catch_warnings(action="error"):
        tested = cirsim.backtest("bi_rate")
    assert tested.inside == {"90%": 28, "99%": 40, "forecasts": 64, "not_fitted": 6}
    assert [tested.forecasts.level.min(), tested.forecasts.level.max()] == approx(
        [0.001, 0.073], abs=5e-4
    )
    row = at_cut_off(tested, "2022-12-22").iloc[0]
    fit = cirsim.fit_cir("bi_rate", end="2022")
    assert [row.tenor, row.level, row.initial, row.outcome] == approx([0, fit.level, 0.055, 0.06])
    later = cirsim.simulate(fit.model, years=1, paths=100_000).rates[:, -1:]
    edges = row[["q005", "q05", "q95", "q995"]].to_numpy(float)
    assert_within_errors(later < edges, [0.005, 0.05, 0.95, 0.995])
    with pytest.raises(InputError, match="no CIR model fits"):
        cirsim.fit_cir("bi_rate", end=tested.not_fitted[0])


def test_a_right_model_passes():
    model = cirsim.Vasicek(speed=1, level=0.05, volatility=0.01, initial=0.05)
    rates = cirsim.simulate(model, years=60, steps_per_year=12, paths=2).rates[0]
    history = pd.Series(rates, pd.date_range("1960-01-31", periods=len(rates), freq="ME"))
    inside = cirsim.backtest(history, model="vasicek").inside
    assert inside["forecasts"] + inside["not_fitted"] == len(rates) - 35 - 12
    # Forecasts a year apart are nearly independent, which makes 56 tests.
    assert inside["90%"] / inside["forecasts"] == approx(0.9, abs=3 * np.sqrt(0.9 * 0.1 / 56))


def test_the_default_history_cannot_be_fitted_at_any_cut_off(cli):
    tested = cirsim.backtest("bi7drr")
    assert tested.inside == {"90%": 0, "99%": 0, "forecasts": 0, "not_fitted": 13}
    assert list(tested.forecasts) == list(cirsim.backtest(end="2020").forecasts)
    printed = cli("fit bi7drr --backtest").out
    assert "none of those 13 months" in printed and "no mean reversion" in printed
    with pytest.raises(InputError, match="nothing to draw"):
        cirsim.plot_backtest(tested)


def test_the_command(cli):
    done = cli("fit --backtest")
    assert "28 (44%)" in done.out and "so this is bi_rate" in done.err
    assert "Vasicek" in cli("fit --backtest --model vasicek").out  # over its own page
    assert "Vasicek" in Path("backtest.html").read_text(encoding="utf-8")
    Path("backtest.html").write_text("my own")
    assert "--overwrite" in cli("fit --backtest", status=2).err
    printed = json.loads(cli("fit --backtest --model g2 --end 2015 --json").out)
    assert printed["backtest"]["inside"] == cirsim.backtest(model="g2", end="2015").inside
    assert Path("backtest.html").read_text() == "my own"


def test_a_history_whose_whole_has_no_fit_is_still_tested(cli):
    done = cli("fit bi_rate --backtest --end 2021-05")
    assert "The whole history has no fit" in done.err and "In the 90% band" in done.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"end": "2019"}, "needs 48 months or more.*has 45"),
        ({"history": [0.05, 0.06] * 30}, "needs rates with dates"),
        ({"model": "g3"}, "model cannot be 'g3'"),
        ({"method": "gmm"}, "method cannot be 'gmm'"),
        ({"model": "g2", "method": "mle"}, "An option for g2 cannot be 'method'"),
        ({"history": "bi_rate", "model": "g2"}, "a single rate"),
    ],
)
def test_what_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        cirsim.backtest(**arguments)


@pytest.mark.parametrize("flags", ["--backtest --holdout 2022", "--out page.html"])
def test_flags_that_do_not_go_together(cli, flags):
    assert "--backtest" in cli(f"fit bi_rate {flags}", status=2).err


def test_the_charts_show_the_forecasts(of_curves):
    ax = cirsim.plot_backtest(of_curves, 5, ax=Figure().subplots())
    happened, missed = (line.get_xydata() for line in ax.lines)
    rows = of_curves.forecasts.query("tenor == 5")
    assert happened[~np.isnan(happened[:, 1]), 1].tolist() == rows.outcome.tolist()
    assert happened[0, 0] == approx(2013 + 11.5 / 12) and (missed[:, 1] > 0).sum() == 144 - 135
    with pytest.raises(InputError, match="tenor cannot be 7"):
        cirsim.plot_backtest(of_curves, 7)
    with pytest.raises(InputError, match="no long-run level"):
        cirsim.plot_long_run_level(of_curves)

    tested = cirsim.backtest()
    ax = cirsim.plot_long_run_level(tested, ax=Figure().subplots())
    levels, shaded = ax.lines[0].get_ydata(), ax.patches[0].get_data().values
    assert (np.isnan(levels) != np.isnan(shaded)).all()
    assert levels[~np.isnan(levels)].tolist() == tested.forecasts.level.tolist()
