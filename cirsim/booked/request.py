"""What a user asks of the booked reserve: its margins and its floor."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto

from cirsim.common import limits
from cirsim.errors import InputError, as_list, check_choice, check_number
from cirsim.valuation.shocks import LARGEST_SHIFT, SHOCKS


class Floor(StrEnum):
    NONE = auto()
    ZERO = auto()
    CASH_VALUE = auto()


@dataclass(frozen=True, kw_only=True)
class Booked:
    """The reserve that is booked: each policy's best estimate plus a margin, or else its floor.

    Args:
        margins: A value, or a list of them, for any of "mortality", "improvement", "lapses",
            "expenses" and "rates": `{"mortality": [-0.1, 0.1], "rates": -0.005}`. The last is added
            to the rates, and the others are shares: 0.1 is 10% more. Each policy takes the values
            that are worst for it, any of which may be 0. Default none.
        floor: The least that a policy is booked at: "cash_value", "zero" or "none" (the default).
    """

    margins: Mapping[str, float | Sequence[float]] = field(default_factory=dict)
    floor: str = "none"

    def __post_init__(self) -> None:
        check_choice("The floor", self.floor, [floor.value for floor in Floor])
        if not isinstance(self.margins, Mapping):
            raise InputError('margins must be a table, such as { "mortality": [-0.1, 0.1] }.')
        checked = {name: _checked_sizes(name, given) for name, given in self.margins.items()}
        in_order = {name: checked[name] for name in SHOCKS if name in checked}
        object.__setattr__(self, "margins", in_order)
        combinations = math.prod(map(len, sizes_to_try(self).values()))
        if combinations > limits.MARGIN_COMBINATIONS:
            raise InputError(
                f"The margins have {combinations:,} combinations; the limit is "
                f"{limits.MARGIN_COMBINATIONS:,}. Give each just its lowest and highest value."
            )


def sizes_to_try(booked: Booked) -> dict[str, list[float]]:
    """Return the distinct sizes of each margin, of which the first is always 0."""
    return {name: list(dict.fromkeys([0.0, *as_list(one)])) for name, one in booked.margins.items()}


def _checked_sizes(name: str, given: float | Iterable[float]) -> tuple[float, ...]:
    if name == "parallel":
        raise InputError("As a margin, the parallel shift of the rates is called rates.")
    check_choice("A margin", name, SHOCKS)
    label = f"The margin for {name}"
    sizes = [check_number(label, size, -math.inf, math.inf) for size in as_list(given)]
    if not sizes:
        raise InputError(f"{label} is an empty list. Give it a value, or leave it out.")
    for size in sizes:
        if SHOCKS[name].is_a_share:
            _check_share(label, size)
        elif abs(size) > LARGEST_SHIFT:
            raise InputError(
                f"{label} is {size:g}, which would move them by {abs(size) * 100:,g} points; the "
                f"limit is {LARGEST_SHIFT * 100:g}. Give it as a fraction: {size / 100:g} for "
                f"{size:g}%."
            )
    return tuple(sorted(sizes))


def _check_share(label: str, size: float) -> None:
    if abs(size) < 1:
        return
    mend = f"Give it as a fraction: {size / 100:g} for {size:g}%."
    if 1 < size < 2:
        mend = f"For {size:g} times as much, write {size - 1:g}."
    raise InputError(f"{label} is {size:g}, which would be {size * 100:+,g}%. {mend}")
