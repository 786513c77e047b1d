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
        observed = observed_moves(history, years)
        deviations = factors.yield_deviations(history.tenors, years)
        for tenor, deviation in zip(observed, deviations, strict=True):
            moves.append(Move(years, tenor, observed[tenor], float(deviation)))
    return moves


def observed_moves(history: Monthly, years: int) -> dict[float, float]:
    """Return the root mean square of each tenor's changes over so many years."""
    by_tenor = zip(history.tenors.tolist(), history.changes(12 * years).T, strict=True)
    return {tenor: _root_mean(changes**2) for tenor, changes in by_tenor}


def _horizons(history: Monthly) -> list[int]:
    is_long = history.months_in.max(initial=0) >= _LONG_HISTORY
    wanted = [1, 5] if is_long else [1]
    return [years for years in wanted if history.pairs(12 * years).earlier.size]


def _root_mean(squares: np.ndarray) -> float:
    return float(np.sqrt(squares.mean()))


def doubts_of_ranges(moves: list[Move]) -> list[str]:
    """Return a sentence on the worst move that is too narrow, and one on the worst too wide."""
    said = []
    moves = [move for move in moves if move.model]  # with no volatility, it has no ranges
    if worst := narrowest(moves):
        said.append(
            f"The model's ranges are too narrow over {compared(worst)}, which is "
            f"{worst.observed / worst.model:.1f} times as far."
        )
    if wide := [move for move in moves if move.model > _TOO_WIDE * move.observed]:
        widest = min(wide, key=lambda move: move.observed / move.model)
        said.append(f"The model's ranges are too wide over {compared(widest)}.")
    return said


def narrowest(moves: list[Move]) -> Move | None:
    """Return the move that the model understates most, if any is too narrow."""
    narrow = [move for move in moves if move.model < _TOO_NARROW * move.observed]
    return min(narrow, key=lambda move: move.model / move.observed, default=None)


def compared(move: Move) -> str:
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
