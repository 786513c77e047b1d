"""Small pieces of sentences."""

from collections.abc import Iterable


def listed(items: Iterable[str]) -> str:
    """Return one or more items as a sentence lists them: "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
