"""What to value and test, and with which expenses, lapses, dependence and options."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from cirsim.cashflows.dependence import Dependence, dependence_from
from cirsim.cashflows.lapse_files import RatesFromFile, is_a_source, read_lapse_rates
from cirsim.common import limits
from cirsim.errors import (
    MOVES_NOTHING,
    InputError,
    as_list,
    check_choice,
    check_fraction,
    check_number,
    check_whole,
    warn,
)
from cirsim.files.reader import Source
from cirsim.keys.sections import SECTIONS

GROSS = "premium_sufficiency"  # the one method that allows for expenses, lapses and options
TECHNICAL = "technical_"  # before a method's name, for its reserve on the technical basis
METHOD_NAMES = tuple(SECTIONS["valuation"]["methods"].choices.split())
NET_METHODS = tuple(name for name in METHOD_NAMES if name != GROSS)
BASES = tuple(SECTIONS["valuation"]["bases"].choices.split())
FIXED_PREMIUM_BASES = ("realized", "conditional")
EXPENSE_SHARES = ("acquisition", "maintenance", "paid_up_maintenance", "collection")
EXPENSE_AMOUNTS = ("acquisition_amount", "maintenance_amount", "claim_amount")
NO_RESERVES = "none"
_LARGEST_RESERVE = 100  # as a share of the sum assured or of a year's annuity


@dataclass(frozen=True, kw_only=True)
class Expenses:
    """What a policy costs to sell and to keep. Each is 0 by default.

    Args:
        acquisition: A share of the sum assured, at issue.
        maintenance: A share of the sum assured, each year of the premium term.
        paid_up_maintenance: A share of the sum assured, each year after it.
        collection: A share of the gross premium.
        acquisition_amount: Money for each policy, at issue.
        maintenance_amount: Money a year, in advance at the premium frequency.
        claim_amount: Money with each claim on death or maturity.
        inflation: The yearly growth of those last two, from the valuation date.
        commission: Shares of the gross premium by policy year; the last carries on.
    """

    acquisition: float = 0.0
    maintenance: float = 0.0
    paid_up_maintenance: float = 0.0
    collection: float = 0.0
    acquisition_amount: float = 0.0
    maintenance_amount: float = 0.0
    claim_amount: float = 0.0
    inflation: float = 0.0
    commission: float | Sequence[float] = ()

    def __post_init__(self) -> None:
        for name in EXPENSE_SHARES:
            check_fraction(name, getattr(self, name))
        for name in EXPENSE_AMOUNTS:
            check_number(name, getattr(self, name), 0, limits.AMOUNT)
        check_fraction("inflation", self.inflation, low=-0.5)
        _check_by_year(self, "commission", most=3)

    @property
    def are_assumed(self) -> bool:
        """Whether there is any expense. Commission is not one."""
        return any(getattr(self, name) for name in EXPENSE_SHARES + EXPENSE_AMOUNTS)

    def later(self, years: float) -> Self:
        """Return these expenses as they will be after so many years of their inflation."""
        growth = (1 + self.inflation) ** years
        maintenance, claim = self.maintenance_amount * growth, self.claim_amount * growth
        return replace(self, maintenance_amount=maintenance, claim_amount=claim)

    def scaled(self, factor: float) -> Self:
        """Return these expenses times a factor. Commission and inflation stay as they are."""
        names = EXPENSE_SHARES + EXPENSE_AMOUNTS
        return replace(self, **{name: getattr(self, name) * factor for name in names})


@dataclass(frozen=True, kw_only=True)
class Lapses:
    """Each is a list by policy year, whose last entry carries on. By default there are none.

    Args:
        rates: The share of policies that lapse in a year. It may be a file or a DataFrame with a
            row for each policy year; or `{"file": ..., "column": ...}`, with options for reading.
        surrender_value: What a lapse pays, as a share of the net level reserve at the policy's
            technical rate. A survival benefit that is due on that day is paid in full.
    """

    rates: float | Sequence[float] | Source | Mapping[str, Any] = ()
    surrender_value: float | Sequence[float] = ()

    def __post_init__(self) -> None:
        if is_a_source(self.rates):
            object.__setattr__(self, "rates", read_lapse_rates(self.rates))
        elif not isinstance(self.rates, RatesFromFile):
            _check_by_year(self, "rates", most=1, label="A lapse rate")
        _check_by_year(self, "surrender_value", most=2)

    @property
    def are_assumed(self) -> bool:
        return any(as_list(self.rates))

    def scaled(self, factor: float) -> Self:
        return replace(self, rates=[min(rate * factor, 1) for rate in as_list(self.rates)])


@dataclass(frozen=True, kw_only=True)
class Options:
    """Cash flows that follow the path's yield y, against the policy's technical rate i.

    Args:
        reference_years: The length of the zero yield y. Default 1.
        dividend_share: The dividend is max(0, this·y − i) of the reserve. Default 0: none.
        lapse_sensitivity: Extra lapses are this·max(0, y − i − threshold). Default 0: none.
        lapse_threshold: Default 0.
        lapse_cap: The most that lapse so in a year. Default 1.
    """

    reference_years: float = 1.0
    dividend_share: float = 0.0
    lapse_sensitivity: float = 0.0
    lapse_threshold: float = 0.0
    lapse_cap: float = 1.0

    def __post_init__(self) -> None:
        check_number("reference_years", self.reference_years, 1 / 12, 50)
        check_number("lapse_sensitivity", self.lapse_sensitivity, 0, 1000)
        check_fraction("lapse_threshold", self.lapse_threshold, low=-0.5)
        _check_share("dividend_share", self.dividend_share, most=1)
        _check_share("lapse_cap", self.lapse_cap, most=1)

    @property
    def are_on(self) -> bool:
        return bool(self.dividend_share or self.lapse_sensitivity)


@dataclass(frozen=True, kw_only=True)
class Profit:
    """A profit test: each year's profit after setting up reserves, and their net present value.

    Args:
        hurdle_rate: The annual effective rate at which profits are discounted.
        reserves: What is held. A net method, on each policy's technical basis; "none"; or shares
            of the sum assured at anniversaries 0, 1, 2 and so on. Default "net".
        target_margin: Find the premium that gives each new policy this profit margin.
    """

    hurdle_rate: float
    reserves: str | float | Sequence[float] = "net"
    target_margin: float | None = None

    def __post_init__(self) -> None:
        check_fraction("hurdle_rate", self.hurdle_rate, low=-0.5)
        if self.target_margin is not None:
            check_fraction("target_margin", self.target_margin, low=-1)
        if isinstance(self.reserves, str):
            check_choice("reserves", self.reserves, [*NET_METHODS, NO_RESERVES])
            return
        shares = [
            check_number("reserves", share, -math.inf, math.inf) for share in as_list(self.reserves)
        ]
        if not shares:
            raise InputError(f'reserves is an empty list. To hold none, write "{NO_RESERVES}".')
        if abs(largest := max(shares, key=abs)) > _LARGEST_RESERVE:
            raise InputError(
                f"reserves has {largest:,.15g}. Give shares of the sum assured, and not amounts: "
                "0.004 for 400 on 100,000."
            )
        object.__setattr__(self, "reserves", tuple(shares))

    @property
    def method(self) -> str | None:
        """The net method that gives the reserves, if one does."""
        return str(self.reserves) if self.reserves in NET_METHODS else None

    @property
    def shares(self) -> tuple[float, ...]:
        """The reserves by anniversary, if they are listed."""
        return self.reserves if isinstance(self.reserves, tuple) else ()


@dataclass(frozen=True, kw_only=True)
class Experience:
    """The assumptions that a group may have of its own."""

    expenses: Expenses = field(default_factory=Expenses)
    lapses: Lapses = field(default_factory=Lapses)
    dependence: Dependence | None = None
    options: Options | None = None

    def __post_init__(self) -> None:
        for name, (kind, shown) in _KINDS.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be a {shown}.")

    @property
    def uses_options(self) -> bool:
        return self.options is not None and self.options.are_on


_KINDS: dict[str, tuple[Any, str]] = {
    "expenses": (Expenses, "cirsim.Expenses"),
    "lapses": (Lapses, "cirsim.Lapses"),
    "dependence": (Dependence | None, "cirsim.Copula or a cirsim.Widowhood"),
    "options": (Options | None, "cirsim.Options"),
}


@dataclass(frozen=True, kw_only=True)
class Assumptions(Experience):
    methods: tuple[str, ...] = ("net", "new_jersey")
    bases: tuple[str, ...] = ("pathwise",)
    zillmer_rate: float | None = None
    zillmer_years: int | None = None
    groups: dict[str, Experience] = field(default_factory=dict)
    profit: Profit | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        methods = [GROSS if name == "gpv" else name for name in as_list(self.methods)]
        object.__setattr__(self, "methods", _chosen("method", methods, METHOD_NAMES))
        object.__setattr__(self, "bases", _chosen("basis", as_list(self.bases), BASES))
        groups = {str(label): self._of_group(label, given) for label, given in self.groups.items()}
        object.__setattr__(self, "groups", groups)
        if not isinstance(self.profit, Profit | None):
            raise InputError("profit must be a cirsim.Profit.")
        if self.profit and self.has_options:
            raise InputError(
                "A profit test cannot allow for options, whose cash flows follow the path. Leave "
                "out the options or the profit test."
            )
        if self.has_options and (GROSS not in self.methods or self.bases != ("realized",)):
            raise InputError(
                "Options are valued by the premium_sufficiency method (gpv) on the realized basis, "
                'and no other basis can carry them. Set methods to include "gpv", and bases = '
                '["realized"].'
            )
        if self.zillmer_rate is not None:
            check_fraction("zillmer_rate", self.zillmer_rate)
            if "zillmer" not in self.methods_priced:
                warn(
                    "zillmer_rate has no effect, as zillmer is not among the methods.",
                    MOVES_NOTHING,
                )
        elif "zillmer" in self.methods_priced:
            raise InputError("The zillmer method needs zillmer_rate, a share of the sum assured.")
        if self.zillmer_years is not None:
            check_whole("zillmer_years", self.zillmer_years, 1, limits.YEARS)

    @property
    def methods_priced(self) -> tuple[str, ...]:
        """The methods, with any that a profit test's reserves are held by."""
        held_by = self.profit and self.profit.method
        return (*self.methods, held_by) if held_by else self.methods

    @property
    def experiences(self) -> list[Experience]:
        """The book's own experience, and then each group's."""
        return [self, *self.groups.values()]

    @property
    def has_options(self) -> bool:
        return any(experience.uses_options for experience in self.experiences)

    def experience_of(self, group: str) -> Experience:
        """Return a group's experience, which is the book's unless it is set apart."""
        return self.groups.get(group, self)

    def with_changed(self, name: str, change: Any) -> Self:
        """Return these with `change` applied to the book's expenses, say, and to every group's."""
        groups = {
            label: replace(group, **{name: change(getattr(group, name))})
            for label, group in self.groups.items()
        }
        return replace(self, groups=groups, **{name: change(getattr(self, name))})

    def _of_group(self, label: str, given: Any) -> Experience:
        """Return a group's experience.

        A table of keys replaces those of the book's, and an object replaces it whole.
        """
        if isinstance(given, Experience):
            return given
        if not isinstance(given, Mapping):
            raise InputError(f"Group '{label}' must be a table of {', '.join(_KINDS)}.")
        parts = {name: getattr(self, name) for name in _KINDS}
        try:
            for name, part in given.items():
                check_choice("A section", name, [*_KINDS, "mortality"])  # which goes to the book
                is_keys = isinstance(part, Mapping)
                parts[name] = _with_keys(name, parts[name], part) if is_keys else part
            return Experience(**parts)
        except InputError as error:
            raise InputError(f"Group '{label}': {error}") from None


def leading(methods: Sequence[str]) -> str:
    """Return the method that matters most to a book: the gross premium one, or else the first."""
    return GROSS if GROSS in methods else methods[0]


def _with_keys(name: str, inherited: Any, keys: Mapping[str, Any]) -> Any:
    if name == "dependence":
        return dependence_from(keys, inherited)
    inherited = inherited or Options()
    for key in keys:
        check_choice(f"A key of {name}", key, [known.name for known in fields(inherited)])
    return replace(inherited, **keys)


def _check_share(name: str, value: object, most: float) -> float:
    if (share := check_number(name, value, 0, math.inf)) > most:
        raise InputError(
            f"{name} is {share:g}, which would be {share * 100:,g}%. "
            f"Give it as a fraction: {share / 100:g} for {share:g}%."
        )
    return share


def _check_by_year(owner: Any, name: str, most: float, label: str | None = None) -> None:
    """Check a field that is a list by policy year, and store it as a tuple."""
    given = as_list(getattr(owner, name))
    shares = tuple(_check_share(label or name, share, most) for share in given)
    if len(shares) > limits.YEARS:
        raise InputError(f"{name} runs by policy year, so it has {limits.YEARS} entries at most.")
    object.__setattr__(owner, name, shares)


def _chosen(name: str, given: list[str], known: Iterable[str]) -> tuple[str, ...]:
    if not (choices := tuple(dict.fromkeys(given))):
        raise InputError(f"Name at least one {name}: {', '.join(known)}.")
    for choice in choices:
        check_choice(name, choice, known)
    return choices
