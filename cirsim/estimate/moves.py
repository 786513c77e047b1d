"""How far a history's rates moved, beside how far a model expects them to."""

from typing import NamedTuple

import numpy as np

from cirsim.estimate.history import Monthly
from cirsim.rates.gaussian_factors import Factors
from cirsim.rates.short_rate import ShortRate

_TOO_NARROW, _TOO_WIDE = 2 / 3, 3 / 2  # the model's move, as a share of the observed one
_LONG_HISTORY = 120  # months, from which there are moves over five years too


class Move(NamedTuple):
    """Two root mean squares, as fractions. `tenor` is 0 for a short rate."""

    years: int
    tenor: float
    observed: float
    model: float


def moves_of_short_rate(model: ShortRate, history: Monthly) -> list[Move]:
    """Return the errors of the model's forecasts, beside the errors that it expects."""
    moves = []
    for years in _horizons(history):
        earlier, later = (history.rates[months, 0] for months in history.pairs(12 * years))
        errors = later - model.mean_after(earlier, years)
        variances = model.variance_after(earlier, years)
        moves.append(Move(years, 0.0, _root_mean(errors**2), _root_mean(variances)))
    return moves


def moves_of_curves(factors: Factors, history: Monthly) -> list[Move]:
    """Return the changes in each zero yield, beside its standard deviation in the model."""
    moves = []
    for years in _horizons(history):
        changes = history.changes(12 * years)
        deviations = factors.yield_deviations(history.tenors, years)
        for tenor, of_tenor, deviation in zip(history.tenors, changes.T, deviations, strict=True):
            moves.append(Move(years, float(tenor), _root_mean(of_tenor**2), float(deviation)))
    return moves


def _horizons(history: Monthly) -> list[int]:
    is_long = history.months_in.max(initial=0) >= _LONG_HISTORY
    wanted = [1, 5] if is_long else [1]
    return [years for years in wanted if history.pairs(12 * years).earlier.size]


def _root_mean(squares: np.ndarray) -> float:
    return float(np.sqrt(squares.mean()))


def doubts_of_ranges(moves: list[Move]) -> list[str]:
    """Return a sentence on the worst move that is too narrow, and one on the worst too wide."""

    def times_as_far(move: Move) -> float:
        return move.observed / move.model

    said = []
    moves = [move for move in moves if move.model]  # with no volatility, it has no ranges
    if narrow := [move for move in moves if move.model < _TOO_NARROW * move.observed]:
        worst = max(narrow, key=times_as_far)
        said.append(
            f"The model's ranges are too narrow over {_compared(worst)}, which is "
            f"{times_as_far(worst):.1f} times as far."
        )
    if wide := [move for move in moves if move.model > _TOO_WIDE * move.observed]:
        worst = min(wide, key=times_as_far)
        said.append(f"The model's ranges are too wide over {_compared(worst)}.")
    return said


def _compared(move: Move) -> str:
    return (
        f"{describe_years(move.years)}: it moves the {describe_tenor(move.tenor)} by "
        f"{100 * move.model:.2f} points, and history moved it by {100 * move.observed:.2f}"
    )


def describe_years(years: int) -> str:
    return "1 year" if years == 1 else f"{years} years"


def describe_tenor(tenor: float) -> str:
    if tenor == 0:
        return "short rate"
    return f"{tenor:.3g}-year yield" if tenor >= 1 else f"{12 * tenor:.2g}-month yield"
