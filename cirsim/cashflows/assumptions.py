"""What to value, and with which expenses."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

from cirsim import limits
from cirsim.errors import InputError, check_choice, check_fraction, check_whole, warn

METHOD_NAMES = (
    *("net", "new_jersey", "fpt", "crvm", "illinois", "ohio", "canadian", "zillmer"),
    "premium_sufficiency",
)
BASES = ("pathwise", "realized", "conditional", "retrospective")
FIXED_PREMIUM_BASES = ("realized", "conditional")


@dataclass(frozen=True, kw_only=True)
class Expenses:
    """What a policy costs to sell and to keep. Each is 0 by default.

    Args:
        acquisition: A share of the sum assured, at issue.
        maintenance: A share of the sum assured, each year of the premium term.
        paid_up_maintenance: A share of the sum assured, each year after it.
        collection: A share of the gross premium.
    """

    acquisition: float = 0.0
    maintenance: float = 0.0
    paid_up_maintenance: float = 0.0
    collection: float = 0.0

    def __post_init__(self) -> None:
        for share in fields(self):
            check_fraction(share.name, getattr(self, share.name))


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    methods: tuple[str, ...] = ("net", "new_jersey")
    bases: tuple[str, ...] = ("pathwise",)
    expenses: Expenses = field(default_factory=Expenses)
    zillmer_rate: float | None = None
    zillmer_years: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "methods", _chosen("method", self.methods, METHOD_NAMES))
        object.__setattr__(self, "bases", _chosen("basis", self.bases, BASES))
        if not isinstance(self.expenses, Expenses):
            raise InputError("expenses must be a cirsim.Expenses.")
        if self.zillmer_rate is not None:
            check_fraction("zillmer_rate", self.zillmer_rate)
            if "zillmer" not in self.methods:
                warn("zillmer_rate has no effect, as zillmer is not among the methods.")
        elif "zillmer" in self.methods:
            raise InputError("The zillmer method needs zillmer_rate, a share of the sum assured.")
        if self.zillmer_years is not None:
            check_whole("zillmer_years", self.zillmer_years, 1, limits.YEARS)


def _chosen(name: str, given: str | Iterable[str], known: Iterable[str]) -> tuple[str, ...]:
    choices = tuple(dict.fromkeys([given] if isinstance(given, str) else given))
    if not choices:
        raise InputError(f"Name at least one {name}: {', '.join(known)}.")
    for choice in choices:
        check_choice(name, choice, known)
    return choices
