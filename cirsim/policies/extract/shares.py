"""The keys that hold a list of shares, checked and put in one form: a tuple by policy year."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from cirsim.common import limits
from cirsim.errors import InputError
from cirsim.files.numbers import could_be_two, read_cell
from cirsim.keys.declaration import TOO_LARGE_A_SHARE

Shares = tuple[float, ...]

_LARGEST_FIRST_SHARE = 40  # of a death benefit: a term's years may be that many, and 100% is more
_LARGEST_DEATH_BENEFIT = 1e6


def checked_shares(key: str, given: Any, place: str) -> Shares:
    """Return the value of one of LIST_KEYS. `place` is what an error calls it."""
    if key == "survival_benefits":
        return _by_anniversary(given, place)
    if isinstance(given, str) and could_be_two(given):
        raise InputError(
            f"{place} is {given!r}; it could be one number or two: use a decimal point, or [a, b]."
        )
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    if isinstance(given, Mapping) or (
        is_list and not 1 <= len(given := list(given)) <= limits.YEARS
    ):
        raise InputError(
            f"{place} must be a list of 1 to {limits.YEARS} shares by policy year, "
            "such as [1, 0.9, 0.8]."
        )
    shares = tuple(_share(entry, place) for entry in (given if is_list else [given]))
    if key == "death_benefit":
        # Cover may grow to many times the sum assured, or fall from that, as [10, 9, ..., 1] does.
        paid = [share for share in shares if share] or [0]
        _refuse_percent(paid[0] if paid[0] > _LARGEST_FIRST_SHARE else min(paid), place)
        if max(shares) > _LARGEST_DEATH_BENEFIT:
            raise InputError(
                f"{place} has {max(shares):g}, but it is in shares of the sum assured."
            )
    else:
        _refuse_percent(max(shares), place)
    return shares


def _by_anniversary(given: Any, place: str) -> Shares:
    """Return the share at each anniversary from 0. The list ends with a 0, to carry on."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"{place} must be a table of shares by anniversary: {{ 6 = 0.1, 12 = 0.2 }}."
        )
    stages = {}
    for written, share in given.items():
        year, _, _ = read_cell(written)
        if not (1 <= year <= limits.YEARS and year % 1 == 0) or year in stages:
            raise InputError(
                f"{place} has a stage at {written!r:.60}. Each needs an anniversary of its own, "
                f"from 1 to {limits.YEARS}."
            )
        stages[int(year)] = _share(share, place)
    _refuse_percent(max(stages.values(), default=0), place)
    return tuple(stages.get(year, 0.0) for year in range(max(stages, default=0) + 2))


def _share(written: object, place: str) -> float:
    point, comma, _ = read_cell(written)
    meanings = [value for value in (point, comma) if math.isfinite(value)]
    if not meanings:
        raise InputError(f"{place} has {written!r:.60}, which is not a number.")
    if (share := min(meanings, key=abs)) < 0:  # no share is in thousands
        raise InputError(f"{place} has a negative share, {share:g}.")
    return share


def _refuse_percent(share: float, place: str) -> None:
    if share >= TOO_LARGE_A_SHARE:
        raise InputError(
            f"{place} has {share:,.15g}, which would be {share * 100:,.15g}% of the sum assured. "
            "Give shares as fractions: 0.1 for 10%."
        )
