"""The two-factor model, fitted to how a history of curves changed from month to month."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from cirsim.errors import InputError
from cirsim.estimate.history import Monthly
from cirsim.estimate.moves import doubts_of_ranges, moves_of_curves
from cirsim.estimate.result import G2Fit, with_warning
from cirsim.files.reader import Source
from cirsim.rates.gaussian_factors import Factors
from cirsim.rates.readers.curve_history import DEFAULT_CURVES, CurveHistory, load_curve_history

_LOWEST = Factors(speed=0.01, volatility=0, speed2=0.01, volatility2=0, correlation=-0.95)
_HIGHEST = Factors(speed=3, volatility=np.inf, speed2=3, volatility2=np.inf, correlation=0.95)
_STARTING_SPEEDS = ((0.5, 0.05), (2, 0.3), (2, 0.02))
_FEWEST_CHANGES = 12
_FEW_CHANGES = 35  # three years' worth. Variances from fewer are out by a quarter or more
_INSTEAD = "Use a longer history, or give speed, volatility, speed2, volatility2 and correlation."


def fit_g2(
    history: Source = DEFAULT_CURVES,
    *,
    kind: str | None = None,
    compounding: str | None = None,
    start: str | dt.date | None = None,
    end: str | dt.date | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> G2Fit:
    """Fit the two-factor model to a history of yield curves.

    Args:
        history: "idr_yields" (the default), or a file or a DataFrame with a row for each date and a
            column for each of three or more tenors.
        kind: "zero" rates (the default), "par" yields or "discount" factors.
        compounding: "annual" (the default), "semiannual" or "continuous".
        start: The first date to use: "2022", "2022-06" or "2022-06-30". Default: the first.
        end: The last date to use, likewise.
        unit: "percent" or "fraction", where the file leaves it open.
        date_order: "dmy" or "mdy", where the dates leave it open.
        sheet: The sheet of a workbook. Default: the first with a table.
        cells: The table's range, headers first: "A4:E120", or "A4:E" to the last row.
        decimal: "." or ",", where the file leaves it open.
        encoding: The encoding of a text file that is not UTF-8.

    Returns:
        The fit: its five parameters, its `moves`, and `model(curve)` to value on.
    """
    curves = load_curve_history(
        history,
        kind=kind,
        compounding=compounding,
        unit=unit,
        date_order=date_order,
        sheet=sheet,
        cells=cells,
        decimal=decimal,
        encoding=encoding,
    )
    return fit_curves(curves, start=start, end=end)


def fit_curves(
    curves: CurveHistory,
    *,
    start: object = None,
    end: object = None,
    given: Mapping[str, float] | None = None,
) -> G2Fit:
    """Fit a history that has been read. The warning allows for the parameters that are `given`."""
    history = Monthly.of_curves(curves, start, end)
    factors, changes = nearest_factors(history), len(history.changes(1))
    fit = G2Fit(
        **factors._asdict(),
        tenors=history.tenors.tolist(),
        changes=changes,
        at_limits=_at_limits(factors),
        warnings=[],
        _moves=moves_of_curves(factors, history),
        _period=[str(history.dates[0]), str(history.dates[-1])],
        _data=curves.origin,
    )
    doubts = doubts_of_ranges(moves_of_curves(factors._replace(**given or {}), history))
    if changes < _FEW_CHANGES:
        doubts.append(f"The fit rests on only {changes} monthly changes, so it is rough.")
    return with_warning(fit, doubts)


def nearest_factors(history: Monthly) -> Factors:
    """Return the parameters whose covariance of a month's changes is nearest to the history's."""
    from scipy import optimize

    changes = history.changes(1)
    if len(changes) < _FEWEST_CHANGES:
        raise InputError(
            f"A fit needs {_FEWEST_CHANGES} or more changes between adjacent months. This history "
            f"has {len(history.dates)} month(s), with {len(changes)} such change(s). {_INSTEAD}"
        )
    products = changes.T @ changes / len(changes)
    if not (largest := products.max()):
        raise InputError(f"The yields never change, so there is no movement to fit. {_INSTEAD}")

    def gaps(parameters: np.ndarray) -> np.ndarray:
        expected = Factors(*parameters).yield_covariance(history.tenors, years=1 / 12)
        return (expected - products).ravel() / largest

    # The gaps can have more than one minimum, so the search starts from several places.
    typical = np.sqrt(12 * largest)
    sizes = Factors(speed=1, volatility=typical, speed2=0.1, volatility2=typical, correlation=1)
    tolerances = {"xtol": 1e-12, "ftol": 1e-12, "gtol": 1e-12}
    searches = [
        optimize.least_squares(
            gaps,
            Factors(speed, typical, speed2, typical, correlation=-0.3),
            bounds=(_LOWEST, _HIGHEST),
            x_scale=sizes,
            **tolerances,
        )
        for speed, speed2 in _STARTING_SPEEDS
    ]
    return _faster_first(Factors(*min(searches, key=lambda search: search.cost).x.tolist()))


def _faster_first(found: Factors) -> Factors:
    if found.speed >= found.speed2:
        return found
    return Factors(
        found.speed2, found.volatility2, found.speed, found.volatility, found.correlation
    )


def _at_limits(found: Factors) -> list[str]:
    limits = zip(found._fields, found, _LOWEST, _HIGHEST, strict=True)
    return [
        name
        for name, value, lowest, highest in limits
        if np.isclose(value, [lowest, highest], rtol=1e-4, atol=1e-6).any()
    ]
