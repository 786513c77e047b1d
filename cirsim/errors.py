"""The one error and the one warning that cirsim raises, and checks of plain arguments."""

import contextlib
import datetime as dt
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple


class InputError(ValueError):
    """Something given to cirsim cannot be used. The message names the cause and the mend."""


# How much a warning's cause can move the answer, as a rough share of it. This only orders them.
VOIDS_IT = 10.0  # the figures are null, or cannot be relied on
MOVES_ALL = 1.0  # as an input may, if it is misread
MOVES_SOME = 0.1
MOVES_LITTLE = 0.001
MOVES_NOTHING = 0.0


class CirsimWarning(UserWarning):
    """The work went ahead, but the result should be read with this in mind."""

    effect = MOVES_ALL


class Caution(NamedTuple):
    """A warning that is yet to be issued or recorded."""

    message: str
    effect: float = MOVES_ALL


def largest_first(cautions: Iterable[Caution]) -> list[Caution]:
    """Return the distinct warnings, in order of how much they can move the answer."""
    distinct: dict[str, Caution] = {}
    for caution in cautions:
        distinct.setdefault(caution.message, caution)
    return sorted(distinct.values(), key=lambda caution: -caution.effect)


def warn(message: str, effect: float = MOVES_ALL) -> None:
    warning = CirsimWarning(message)
    warning.effect = effect
    warnings.warn(warning, stacklevel=3)


def cautions_in(origin: Mapping[str, Any]) -> list[Caution]:
    """Return the `warnings` of a file's origin or a fit's, with any `effects` that it has."""
    effects = origin.get("effects", {})
    return [Caution(said, effects.get(said, MOVES_ALL)) for said in origin.get("warnings", [])]


def without_effects(origin: Mapping[str, Any]) -> dict[str, Any]:
    """Return an origin as users see it. Effects only order the warnings, and are not recorded."""
    return {name: part for name, part in origin.items() if name != "effects"}


@contextlib.contextmanager
def if_out_of_memory(advice: Callable[[], str]) -> Iterator[None]:
    """Add to a MemoryError the advice, which says what to make smaller."""
    try:
        yield
    except MemoryError as error:
        error.add_note(advice())
        raise


def suggestion(word: object, known: Iterable[object]) -> str:
    """How to mend an unknown word: the nearest known one, or else all of them."""
    import difflib  # only now, to keep `--help` quick

    choices = [str(choice) for choice in known]
    lowered = {choice.lower(): choice for choice in choices}
    nearest = [lowered[near] for near in difflib.get_close_matches(str(word).lower(), lowered, n=1)]
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(choices)}."


def as_list(given: Any) -> list[Any]:
    """Return an argument that may be one value or several."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def check_choice(name: str, value: object, known: Iterable[object]) -> None:
    choices = list(known)
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggestion(value, choices)}")


def as_float(number: Any) -> float:
    """A whole number with more digits than a float holds is infinite."""
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def check_number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise InputError(f"{name} must be a number, not {value!r}.")
    if math.isinf(as_float(value)):
        raise InputError(f"{name} is too large a number.")
    if not low <= float(value) <= high:
        allowed = f"{low:,} or more" if math.isinf(high) else f"from {low:,} to {high:,}"
        raise InputError(f"{name} is {value:,}; it must be {allowed}.")
    return float(value)


def check_whole(name: str, value: object, low: int, high: int) -> int:
    check_number(name, value, low, high)
    whole: int = int(value)  # type: ignore[call-overload]
    if whole != value:
        raise InputError(f"{name} is {value}; it must be a whole number.")
    return whole


def check_fraction(name: str, value: object, low: float = 0) -> float:
    """A rate or share under 1, which catches 6.5 written for 6.5%."""
    number = check_number(name, value, -math.inf, math.inf)
    if 1 <= number <= 100:
        raise InputError(
            f"{name} is {number:g}, which would be {number * 100:,g}%. "
            f"Give it as a fraction: {number / 100:g} for {number:g}%."
        )
    return check_number(name, value, low, 1)


def check_day(name: str, value: object) -> str:
    """Return a date, or the text of one, as 2025-12-31."""
    try:
        return dt.date.fromisoformat(str(value)[:10]).isoformat()
    except ValueError:
        raise InputError(f"{name} is '{value}'; write it as 2025-12-31.") from None
