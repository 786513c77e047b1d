"""Numbers as people write them: `4.25 %`, `5,50%`, `Rp 100.000.000`, `100,000,000`."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cirsim.errors import as_float

MISSING = {"na", "n/a", "n.a.", "null", "none", "-", "–", "—", ".", ".."}
UNSAVED = "#UNSAVED!"  # stands for a formula that was saved without its value
UNDECODED = "#UNDECODED!"  # fills a column of a Parquet file that cannot be had as plain cells
LARGEST_EXACT = 2**53  # of the whole numbers that a float holds
ERROR = re.compile(r"#(N/A|[A-Z_]+[!?]|DIV/0!|GETTING_DATA)|Err:\d{3}|#{3,}")

_CURRENCY = r"(?:rp\.?|idr|usd|us\$|eur|[$€£¥])"
_WRITTEN = re.compile(
    rf"(?P<sign>[-+(]?) ?(?P<before>{_CURRENCY}?) ?(?P<inner_sign>[-(]?)"
    r"(?P<digits>[\d.,][\d.,' ’_]*?)(?:[.,]-)?(?P<exponent>e[-+]?\d+)?"
    rf" ?(?P<unit>[%‰]?) ?(?P<after>{_CURRENCY}?)\)?"
)
_GRAMMARS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ’_]\d{{3}})+)(?:[{mark}]\d*)?(?<![^\d][{mark}])"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"-?\d+(?P<fraction>\.(\d{1,2}|\d{4,}))?", re.ASCII)
_UNITS = {"": 1.0, "%": 100.0, "‰": 1000.0}


@dataclass(frozen=True)
class Readings:
    """A column under either decimal mark. NaN stands for a blank and for what is no number."""

    by_mark: dict[str, np.ndarray]
    blank: np.ndarray
    has_unit: np.ndarray  # written with % or ‰, and already divided

    def votes(self, mark: str) -> int:
        """Count the cells that can be read with this decimal mark only."""
        other = self.by_mark["," if mark == "." else "."]
        if other is self.by_mark[mark]:
            return 0
        return int(np.sum(~np.isnan(self.by_mark[mark]) & np.isnan(other)))


def read_both_ways(column: pd.Series) -> Readings:
    """Read a column's numbers with a decimal point, and again with a decimal comma."""
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        return Readings({".": values, ",": values}, np.isnan(values), np.zeros(len(values), bool))
    codes, cells = distinct_cells(column)
    cell_list = [*cells, None]  # code −1, a blank, picks the last
    point, comma, unit = np.array([read_cell(cell) for cell in cell_list]).T
    blank = np.array([is_missing(cell) for cell in cell_list])
    return Readings({".": point[codes], ",": comma[codes]}, blank[codes], unit[codes] > 1)


def distinct_cells(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Return each row's place among the different cells, or −1 for a blank; and those cells."""
    if len(column) == 1:  # pandas' hashing would add a twentieth to the time of one policy
        (cell,) = column.tolist()
        is_blank = pd.api.types.is_scalar(cell) and pd.isna(cell)
        return (np.array([-1]), []) if is_blank else (np.array([0]), [cell])
    is_of_numpy = isinstance(column.array, pd.arrays.NumpyExtensionArray)
    codes, cells = pd.factorize(column.to_numpy() if is_of_numpy else column.array)
    return codes, cells.tolist()


def is_missing(cell: object) -> bool:
    return cell.lower() in MISSING if isinstance(cell, str) else bool(pd.isna(cell))


def is_number(cell: object) -> bool:
    """Return whether a cell reads as a number with either decimal mark.

    An unsaved formula counts as one, so that its column is found and then refused.
    """
    point, comma, _ = read_cell(cell)
    return not (math.isnan(point) and math.isnan(comma)) or str(cell) == UNSAVED


def could_be_two(written: str) -> bool:
    """Return whether text such as 0,1 could be two numbers, or one with a decimal comma."""
    return bool(re.fullmatch(r"\d+,\d+%?", written.strip()))


def is_error(cell: object) -> bool:
    return isinstance(cell, str) and bool(ERROR.fullmatch(cell))


def read_cell(cell: object) -> tuple[float, float, float]:
    """Return the value with a decimal point and with a decimal comma, and the unit divided by."""
    if not isinstance(cell, str):
        typed = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        value = as_float(cell) if typed else math.nan
        return value, value, 1
    if plain := _PLAIN.fullmatch(cell):  # most cells, and five times quicker
        return float(cell), math.nan if plain["fraction"] else float(cell), 1
    tidy = unicodedata.normalize("NFKC", cell).lower().replace("−", "-")
    written = _WRITTEN.fullmatch(re.sub(r"\s+", " ", tidy.strip("'=\"")))
    if not written or not re.search(r"\d", written["digits"]):
        return math.nan, math.nan, 1
    sign = -1 if {written["sign"], written["inner_sign"]} & {"-", "("} else 1
    digits = written["digits"].strip()
    unit = _UNITS[written["unit"]]
    point, comma = (
        sign * _value(digits, mark, written["exponent"] or "", unit) for mark in _GRAMMARS
    )
    if not (math.isnan(point) or math.isnan(comma)):
        # 1.250 either way: nobody writes thousands of percent, or rupiah to three decimals.
        if unit > 1 or written["exponent"]:
            point = comma = min(point, comma, key=abs)
        elif written["before"] or written["after"]:
            point = comma = max(point, comma, key=abs)
    return point, comma, unit


def _value(digits: str, mark: str, exponent: str, unit: float) -> float:
    """Return the number that the digits make with this decimal mark, or NaN if they make none."""
    if not _GRAMMARS[mark].fullmatch(digits):
        return math.nan
    whole, _, fraction = digits.partition(mark)
    return float(re.sub(r"\D", "", whole) + "." + fraction + exponent) / unit


def is_spike(values: np.ndarray, times: float) -> np.ndarray:
    """Mark the values that many times above both neighbours, or below both: a slipped digit."""
    before, middle, after = values[:-2], values[1:-1], values[2:]
    is_peak = middle > times * np.maximum(before, after)
    is_trough = middle * times < np.minimum(before, after)
    spikes = np.zeros(len(values), bool)
    spikes[1:-1] = is_peak | is_trough
    return spikes


def currencies(column: pd.Series) -> set[str]:
    """Return the currencies that are named in a column of amounts."""
    if pd.api.types.is_numeric_dtype(column):
        return set()
    _, cells = distinct_cells(column)
    named = re.findall(_CURRENCY, " ".join(map(str, cells)).lower())
    return set(map(currency_code, named))


def currency_code(written: str) -> str:
    """Return a currency's name in capitals, or its code if it has a usual other name."""
    name = written.strip().upper()
    same = {"RP": "IDR", "RP.": "IDR", "RUPIAH": "IDR", "$": "USD", "US$": "USD", "€": "EUR"}
    return same.get(name, name)
