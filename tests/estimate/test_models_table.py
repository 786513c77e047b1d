"""The manual's tables of how good each model is are worked out afresh."""

import itertools

import numpy as np
import pytest
from helpers import ROOT

import cirsim

FITS = {"cir": cirsim.fit_cir, "vasicek": cirsim.fit_vasicek, "g2": cirsim.fit_g2}
IN_README = [("cir", "bi7drr"), ("cir", "bi_rate"), ("vasicek", "bi_rate"), ("g2", "idr_yields")]
ONE_FACTOR = list(itertools.product(["cir", "vasicek"], ["bi7drr", "bi_rate", "bi_rate_2026"]))
IN_VALIDATION = [*ONE_FACTOR, ("g2", "idr_yields")]


def ten_year_move(model, years):
    """The standard deviation of the 10-year yield under a model of one factor."""
    _, b = model.bond_coefficients(model.speed, model.level, model.volatility, 10)
    return b / 10 * np.sqrt(model.variance_after(np.array(model.initial), years))


def cells(name, history):
    fit, real = FITS[name](history), cirsim.fit_g2().moves.query("tenor == 10")
    of_ten_years = real.model if name == "g2" else [ten_year_move(fit.model, t) for t in real.years]
    pairs = [
        fit.moves.loc[0, ["model", "observed"]],
        *zip(of_ten_years, real.observed, strict=True),
    ]
    moves = [f"{100 * model:.2f} ({100 * observed:.2f})" for model, observed in pairs]
    inside = cirsim.backtest(history, model=name).inside
    if not inside["forecasts"]:
        return [*moves, "No fit", "No fit"]
    return moves + [f"{inside[band]} of {inside['forecasts']}" for band in ("90%", "99%")]


def test_the_cut_offs_with_no_fit():
    found = [
        cirsim.backtest(history, model=name).inside["not_fitted"] for name, history in ONE_FACTOR
    ]
    assert found == [13, 6, 6, 10, 2, 2]


@pytest.mark.parametrize(("name", "history"), IN_VALIDATION)
def test_a_models_row(name, history):
    pages = (
        ["docs/validation.md", "README.md"]
        if (name, history) in IN_README
        else ["docs/validation.md"]
    )
    figures = " | ".join(cells(name, history))
    for page in pages:
        lines = (ROOT / page).read_text(encoding="utf-8").splitlines()
        (row,) = [line for line in lines if line.startswith(f"| `{name}` on `{history}`")]
        assert row.endswith(f"| {figures} |"), page
