"""Where the bundled series and tables are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the data inside the package; a checkout has it alongside.
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"

RATES = {name: _DATA / "bi_rates" / f"{name}.csv" for name in ("bi7drr", "bi_rate", "bi_rate_2026")}
CURVES = {"idr_curve": _DATA / "yields" / "idr_curve.csv"}
CURVE_HISTORIES = {"idr_yields": _DATA / "yields" / "idr_yields.csv"}
HISTORIES = RATES | CURVE_HISTORIES
MORTALITY = {
    name: _DATA / "mortality" / f"{name}.csv" for name in ("tmi2019", "tmi2011", "cso1941")
}
WHAT_EACH_IS = {
    **dict.fromkeys(RATES, "a history of one rate"),
    **dict.fromkeys(CURVES, "a yield curve"),
    **dict.fromkeys(CURVE_HISTORIES, "a history of curves"),
    **dict.fromkeys(MORTALITY, "a mortality table"),
}


def is_among(source: object, named: dict[str, Path]) -> bool:
    """Return whether a source, which may be a file or a DataFrame, is one of these names."""
    return isinstance(source, str) and source in named
