"""Choosing one column of interest rates among several."""

from collections.abc import Sequence
from typing import NamedTuple

from cirsim.files.table import Table, words

_UNIT_WORDS = {"percent", "persen", "pct", "annual", "effective", "pa", "p", "a"}  # the last, p.a.


class Name(NamedTuple):
    """A way to head a column.

    The header has one of the words `marks`, if there are any, and no others but those `beside`.
    """

    marks: set[str]
    beside: set[str]


def named_outright(table: Table, candidates: list[int], names: Sequence[Name]) -> int | None:
    """Return the candidate whose whole header is one of the names, tried in order; or None.

    A word alone settles nothing: 'Spot rate' is taken beside 'Yield', but 'Spot rate, shocked' is
    not, and neither is taken beside the other.
    """
    said = {column: set(words(table.headers[column])) - _UNIT_WORDS for column in candidates}
    for name in names:
        allowed = name.marks | name.beside
        is_whole = {column: bool(used) and used <= allowed for column, used in said.items()}
        rivals = [i for i in candidates if (said[i] & name.marks if name.marks else is_whole[i])]
        if rivals:
            return rivals[0] if len(rivals) == 1 and is_whole[rivals[0]] else None
    return None
