"""Where the bundled series and tables are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the data inside the package; a checkout has it alongside.
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"

RATES = {name: _DATA / "bi_rates" / f"{name}.csv" for name in ("bi7drr", "bi_rate")}
MORTALITY = {
    name: _DATA / "mortality" / f"{name}.csv" for name in ("tmi2019", "tmi2011", "cso1941")
}
