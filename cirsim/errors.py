"""The one error and the one warning that cirsim raises, and checks of plain arguments."""

import contextlib
import difflib
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any


class InputError(ValueError):
    """Something given to cirsim cannot be used. The message names the cause and the mend."""


class CirsimWarning(UserWarning):
    """The work went ahead, but the result should be read with this in mind."""


# How much a warning's cause can move the answer, as a rough share of it. This only orders them.
VOIDS_IT = 10.0  # the figures are null, or cannot be relied on
MOVES_ALL = 1.0  # as an input may, if it is misread
MOVES_SOME = 0.1
MOVES_LITTLE = 0.001
MOVES_NOTHING = 0.0


class _Caution(str):
    """A warning is text to users and in run.json, so its effect rides on the text.

    Text that is made from it, as by an f-string, must be marked again.
    """

    effect: float


def caution(message: str, effect: float) -> str:
    """Return a warning's text, marked with its effect."""
    marked = _Caution(message)
    marked.effect = effect
    return marked


def effect_of(message: object) -> float:
    """Return a warning's effect. One with no mark is taken to be a misread input."""
    return message.effect if isinstance(message, _Caution) else MOVES_ALL


def largest_first(messages: Iterable[str]) -> list[str]:
    """Return the distinct warnings, in order of how much they can move the answer."""
    return sorted(dict.fromkeys(messages), key=effect_of, reverse=True)


def warn(message: str, effect: float | None = None) -> None:
    marked = message if effect is None else caution(message, effect)
    warnings.warn(marked, CirsimWarning, stacklevel=3)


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
    choices = [str(choice) for choice in known]
    lowered = {choice.lower(): choice for choice in choices}
    nearest = [lowered[near] for near in difflib.get_close_matches(str(word).lower(), lowered, n=1)]
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(choices)}."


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
