"""The ways to change what is expected of the future. Sensitivities and margins both use these.

None of them changes a contract: its premiums, its technical basis and its cash values stay.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any, Literal, NamedTuple, Self

from cirsim.cashflows.assumptions import Assumptions
from cirsim.policies.life_tables import LifeTables
from cirsim.rates.model import RateModel

LARGEST_SHIFT = 0.1  # of the rates

Part = Literal["rates", "lives", "assumptions"]


@dataclass(frozen=True)
class Outlook:
    """What is expected of the future."""

    rates: RateModel
    lives: LifeTables
    assumptions: Assumptions

    def shocked(self, sizes: Mapping[str, float]) -> Self:
        """Return the outlook after some of SHOCKS, each by its size. A size of 0 is no shock."""
        outlook = self
        for name, size in sizes.items():
            if size:
                shock = SHOCKS[name]
                changed = shock.change(getattr(outlook, shock.part), size)
                outlook = replace(outlook, **{shock.part: changed})
        return outlook


class Shock(NamedTuple):
    part: Part  # of an outlook
    change: Callable[[Any, float], Any]  # of that part, by a size
    is_assumed: Callable[[Outlook], bool] = lambda _: True  # or else there is nothing to change
    is_a_share: bool = True  # a size of 0.1 multiplies by 1.1; or else the size is added


def _scaling(section: str) -> Shock:
    """Return the shock that scales the lapses or the expenses, of the book and of every group."""

    def change(assumptions: Assumptions, size: float) -> Assumptions:
        return assumptions.with_changed(section, methodcaller("scaled", 1 + size))

    def is_assumed(outlook: Outlook) -> bool:
        return any(getattr(one, section).are_assumed for one in outlook.assumptions.experiences)

    return Shock("assumptions", change, is_assumed)


SHOCKS = {
    "rates": Shock("rates", lambda rates, size: rates.shifted(size), is_a_share=False),
    "mortality": Shock("lives", lambda lives, size: lives.with_mortality_times(1 + size)),
    "improvement": Shock(
        "lives",
        lambda lives, size: lives.with_improvement_times(1 + size),
        is_assumed=lambda outlook: any(table.improvement for table in outlook.lives.tables),
    ),
    "lapses": _scaling("lapses"),
    "expenses": _scaling("expenses"),
}
