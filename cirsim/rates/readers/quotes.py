"""Deciding what a curve's values are: from the user's word, or else from the file's."""

import re
from typing import NamedTuple

import numpy as np

from cirsim.errors import MOVES_NOTHING, InputError, check_choice, warn
from cirsim.files.table import Table, words
from cirsim.rates.quotes import COMPOUNDINGS, KINDS, Quote
from cirsim.rates.readers.curve_columns import PAR_WORDS, ZERO_WORDS
from cirsim.rates.readers.units import says_discount_factors

_OF_BUNDLED = Quote("par", "semiannual")
_SAYS_COMPOUNDING = {"continuous": "continuous", "semiannual": "semi.?annual|half.?yearly"}


class Stated(NamedTuple):
    """What a user has said of the values. None leaves it to the file."""

    kind: str | None
    compounding: str | None
    unit: str | None

    def check(self) -> None:
        if self.kind is not None:
            check_choice("kind", self.kind, KINDS)
        if self.compounding is not None:
            check_choice("compounding", self.compounding, COMPOUNDINGS)

    def for_bundled(self, name: str) -> "Stated":
        """Return what is known of a bundled file, with a warning if the user said otherwise."""
        known = Stated(_OF_BUNDLED.kind, _OF_BUNDLED.compounding, unit="percent")
        for key, said in self._asdict().items():
            if said not in (None, getattr(known, key)):
                holds = f"{_OF_BUNDLED.describe()}, in percent"
                warn(f"The {key} '{said}' has no effect, as {name} holds {holds}.", MOVES_NOTHING)
        return known


def find_quote(table: Table, header: str, by_tenor: np.ndarray, stated: Stated) -> Quote:
    """Return how the values under this header are quoted. `by_tenor` are one curve's, in order."""
    kind = stated.kind or _kind(table, header, by_tenor, stated.unit)
    if stated.kind == "par" and set(words(header)) & ZERO_WORDS:
        table.warn(
            f"'{header}' seems to hold zero rates, but they are bootstrapped as par yields, as "
            "`curve_kind` says. That key is for a curve and a history of curves alike."
        )
    if kind == "discount" and stated.compounding:
        table.warn("discount factors have no compounding, so it has no effect.", MOVES_NOTHING)
    return Quote(kind, stated.compounding or _compounding(table, header))


def _kind(table: Table, header: str, by_tenor: np.ndarray, unit: str | None) -> str:
    """Return "discount" or "zero" from the header, and refuse what may be something else."""
    said = set(words(header))
    if says_discount_factors(header):
        return "discount"
    if said & {"forward", "fwd"}:
        raise InputError(f"{table.name}: '{header}' holds forward rates. Give zero rates instead.")
    if not said & ZERO_WORDS and (said | set(words(table.titles))) & PAR_WORDS:
        raise InputError(
            f"{table.name}: '{header}' seems to hold par yields. Set `curve_kind` (kind= in "
            'Python) to "par" to bootstrap them, or to "zero" to take them as they are.'
        )
    is_falling = len(by_tenor) > 1 and (np.diff(by_tenor) < 0).all()
    if is_falling and 0.8 < by_tenor[0] <= 1 and not unit and "%" not in header:
        raise InputError(
            f"{table.name}: '{header}' could be discount factors or rates. Set `curve_kind` "
            '(kind= in Python) to "discount", or `unit` to "percent".'
        )
    return "zero"


def _compounding(table: Table, header: str) -> str:
    """Return the compounding that the header names, or else annual. A title may be of anything."""
    for compounding, pattern in _SAYS_COMPOUNDING.items():
        if re.search(pattern, header.lower()):
            return compounding
    for compounding, pattern in _SAYS_COMPOUNDING.items():
        if said := re.search(pattern, table.titles.lower()):
            table.warn(
                f"its title says '{said.group()}', but its rates are read as compounded yearly. "
                f'Set `curve_compounding` (compounding= in Python) to "{compounding}" or "annual".'
            )
    return "annual"


def refuse_impossible(
    table: Table, column: int, quote: Quote, years: np.ndarray, values: np.ndarray
) -> None:
    """Refuse any of a column's values that no curve has. They are fractions, or else factors."""
    if quote.kind == "discount":
        table.refuse((values <= 0) | (values > 2), column, "is no discount factor.")
    rates = quote.effective(years, values)
    is_beyond = (rates <= -0.5) | (rates >= 1) | (values <= -1)
    table.refuse(is_beyond, column, "is not between -50% and 100%.")
