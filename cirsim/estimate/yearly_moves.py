"""Whether a model moves yields as far in a year as they really move.

A fit says so of its own history, but that is not enough for a one-year loss. The loss comes from
long yields, which a history of the policy rate lacks; and the parameters may not be a fit's.
"""

import functools

import numpy as np

from cirsim.estimate.history import Monthly
from cirsim.estimate.moves import Move, compared, narrowest, observed_moves
from cirsim.rates.g2 import G2, factors_of
from cirsim.rates.model import RateModel
from cirsim.rates.readers.curve_history import DEFAULT_CURVES, load_curve_history
from cirsim.rates.short_rate import ShortRate

_UNTESTED = (
    "The one-year loss from rates is only as wide as the model's parameters make it, and no "
    "history of {} yield curves was given to test those against."
)


def doubt_of_a_year(model: RateModel, currency: str) -> str:
    """Say why this simulated model may understate a year's loss; or return "" if it seems not to.

    The model is set against the history of curves that it was fitted to. With none, it is set
    against rupiah yields, unless the policies are in another `currency`.
    """
    of_fit = [Move(**move) for move in (model.fitted()["fit"] or {}).get("moves", [])]
    observed = {move.tenor: move.observed for move in of_fit if move.years == 1 and move.tenor > 0}
    history, advice = "its history", ""
    if not observed and currency in ("", "IDR"):
        observed, history = _of_rupiah_yields(), "rupiah government bonds"
        advice = ' For a model that is wide enough, fit model = "g2" with curve = "idr_curve".'
    if not observed:
        return _UNTESTED.format(currency)
    moves = [
        Move(years=1, tenor=tenor, observed=far, model=_deviation(model, tenor))
        for tenor, far in observed.items()
    ]
    if not (worst := narrowest(moves)):
        return ""
    return (
        f"The one-year loss from rates is likely to be too small. Beside {history}, the model's "
        f"moves are too narrow over {compared(worst)}.{advice}"
    )


@functools.cache
def _of_rupiah_yields() -> dict[float, float]:
    """Return how far each tenor's zero yield has moved in a year."""
    history = Monthly.of_curves(load_curve_history(DEFAULT_CURVES), start=None, end=None)
    return observed_moves(history, years=1)


def _deviation(model: RateModel, tenor: float) -> float:
    """Return the standard deviation, in a year, of the zero yield of this tenor."""
    if isinstance(model, G2):
        return factors_of(model).yield_deviations(np.array([tenor]), years=1).item()
    assert isinstance(model, ShortRate)
    of_short_rate = np.sqrt(model.variance_after(np.array([model.initial]), years=1)).item()
    _, loading = model.bond_coefficients(model.speed, model.level, model.volatility, tenor)
    return float(of_short_rate * loading / tenor)
