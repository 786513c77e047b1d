"""A book and its assumptions, made ready to project.

The tables by step are worked out once for the whole book, and the payments once for each plan.
Covers of one contract that are projected together share its technical reserve. Only the chances of
being in force are a cover's own.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import Assumptions, Experience, Profit
from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.grid import (
    ASSUMPTIONS,
    assumed_by_step,
    assumed_value,
    dependence_records,
    mortality_by_step,
)
from cirsim.cashflows.horizons import Horizons
from cirsim.cashflows.kernels.copulas import Model
from cirsim.cashflows.kernels.life_steps import years_reached
from cirsim.cashflows.kernels.projection import Inputs
from cirsim.cashflows.kernels.records import Assumed, Cover, ReserveAmounts
from cirsim.cashflows.kernels.reserve_amounts import Today
from cirsim.cashflows.kernels.status import COUPLE, as_sets
from cirsim.cashflows.kernels.survival import Mortality
from cirsim.cashflows.kernels.timing import Timetable, Timing, instalments, timetable
from cirsim.cashflows.payment_table import KindPayments, PaymentTable
from cirsim.cashflows.technical_covers import TECHNICAL_CASH_FLOWS, TechnicalCovers
from cirsim.common.arrays import Ints, Which
from cirsim.common.distinct import differs_from_the_last
from cirsim.common.limits import FREQUENCIES
from cirsim.machine.jit import records
from cirsim.policies.book import Book
from cirsim.policies.covers import Contracts, Covers
from cirsim.products.amounts import SIZES, Amount
from cirsim.products.outline import by_kind
from cirsim.products.plans import Plans

_SPARE_YEARS = 3  # in every table, for a last maturity and the claims that are paid late
_RESERVES_AT_ONCE = 2**12  # rows, each of which takes up to 10 kB
_SHARED_STEPS = 32  # of mortality, for each cover: the most that is kept for a whole book
# Covers share a technical reserve unless they differ in a field of `Cover` but these. Each of them
# follows from the contract as it was priced, or is of today, which matters only to a survivor.
_OF_THE_CONTRACT = ("plan", "experience", "premium_frequency", "lives", "life_rows", "vesting")
_OF_TODAY = ("today", "died_by", "first", "part_month", "is_under_guarantee")
_OWN_RESERVE = Cover.__annotations__.keys() - {*_OF_THE_CONTRACT, *_OF_TODAY}
_NO_AMOUNTS = ReserveAmounts(np.empty((0, 0)), np.empty((0, 0)))


class View(Enum):
    """The ways to look at a policy. The modified methods compare it with the last two."""

    TODAY = "from the valuation date"
    AT_ISSUE = "from issue"
    WHOLE_LIFE = "from issue, as whole life on the same lives"
    YEAR_OLDER = "the same, from its second year, with every life sure to survive the first"


class Batch(NamedTuple):
    """As many covers as a kernel projects at one call."""

    covers: slice  # among those that were asked for
    inputs: Inputs


class Portfolio:
    """A book with its assumptions. It hands out a `Projector` for any view and cash flows."""

    def __init__(self, book: Book, assumptions: Assumptions, fewest_years: int = 0) -> None:
        """Its tables by step run as long as its covers need, and for `fewest_years` at least."""
        self.book, self.assumptions = book, assumptions
        self.horizons = Horizons.of(book.covers, book.lives)
        places = {label: place for place, label in enumerate(assumptions.groups, start=1)}
        # By group: its place among `assumptions.experiences`, of which the book's is the first.
        self.experience_of = np.array([places.get(label, 0) for label in book.groups])
        longest = self.horizons.most_years(as_whole_life=True)
        self.table_years = max(longest + _SPARE_YEARS, fewest_years)
        self._years_of_covers = int(self.horizons.cover_years.max()) + 1  # and a maturity's day
        self._made: dict[Any, Any] = {}

    @property
    def as_priced(self) -> "Portfolio":
        """The same on the mortality that its contracts were priced on, which is often itself."""
        return self._once(self._as_priced) if self.book.priced else self

    @property
    def profit(self) -> Profit:
        """Its profit test, which it must have."""
        assert self.assumptions.profit
        return self.assumptions.profit

    @functools.cached_property
    def priced_contract_of(self) -> np.ndarray:
        """Each contract's place among those of `as_priced`."""
        places = np.arange(len(self.book.contracts))
        if self.book.priced:
            places[self.book.contract_of] = self.as_priced.book.contract_of
        return places

    def by_contract(self, measure: Callable[[Experience], object]) -> np.ndarray:
        """Return a measure of the experience that each contract has."""
        measures = np.array([measure(experience) for experience in self.assumptions.experiences])
        return measures[self.experience_of][self.book.contracts.group]

    def experience_of_covers(self, covers: Which) -> np.ndarray:
        """Return the place of each of these covers' experience."""
        book = self.book
        return self.experience_of[book.contracts.group[book.covers.contract[covers]]]

    def projector(self, view: View, cash_flows: Sequence[CashFlow]) -> "Projector":
        return Projector(self, view, cash_flows)

    def covers_in(self, view: View) -> tuple[Covers, Horizons, np.ndarray]:
        """Return the covers of a view, their horizons, and each policy's cover."""
        if view is View.TODAY:
            return self.book.covers, self.horizons, self.book.cover_of
        return self._as_issued if view is View.AT_ISSUE else self._as_whole_life

    def payment_table(self, view: View, cash_flows: Sequence[CashFlow]) -> PaymentTable:
        return self._once(self._payment_table, view, tuple(dict.fromkeys(cash_flows)))

    def timetable(self, per_year: int) -> Timetable:
        return timetable(per_year, self.table_years, reserve_every=per_year)

    def assumed(self, per_year: int) -> Assumed:
        return self._once(self._assumed, per_year)

    def mortality(self, covers: np.ndarray, per_year: int) -> Mortality:
        """Return the mortality of a batch of `Cover` records.

        With ratings and improvement, nearly every policy may have different rates of death, and one
        table of them all would not fit. So batches share a table only if it is small for the book.
        """
        lives = self.book.lives
        rows, years = len(lives.rows.age), self._years_of_covers
        is_long_enough = covers["stop"].max(initial=0) <= years * per_year
        if is_long_enough and rows * years * per_year <= _SHARED_STEPS * len(self.book.covers):
            return self._once(self._mortality_of_every_life, per_year)
        its_years = years_reached(covers, rows, per_year)
        return mortality_by_step(lives, self.dependence, its_years, per_year)

    @functools.cached_property
    def dependence(self) -> np.ndarray:
        """Each experience's, as a record of type DependenceRow."""
        return dependence_records([one.dependence for one in self.assumptions.experiences])

    @functools.cached_property
    def _assumptions_in_use(self) -> set[str | None]:
        """Those of ASSUMPTIONS that are not 0 for every policy."""
        experiences = self.assumptions.experiences
        return {
            name
            for name in ASSUMPTIONS
            if any(np.count_nonzero(assumed_value(experience, name)) for experience in experiences)
        }

    @functools.cached_property
    def _as_issued(self) -> tuple[Covers, Horizons, np.ndarray]:
        covers = self.book.contracts.at_issue()
        return covers, Horizons.of(covers, self.book.lives), self.book.contract_of

    @functools.cached_property
    def _as_whole_life(self) -> tuple[Covers, Horizons, np.ndarray]:
        contracts = self.book.contracts
        # Whole-life premiums are net, so groups differ in them only by their dependence.
        if not any(experience.dependence for experience in self.assumptions.experiences):
            contracts = replace(contracts, group=np.zeros_like(contracts.group))
        if self.book.priced:  # technical premiums come from `as_priced`
            contracts = replace(contracts, technical_rate=np.full(len(contracts), np.nan))
        contracts, place = contracts.as_whole_life()
        covers = contracts.at_issue()
        return covers, Horizons.of(covers, self.book.lives), place[self.book.contract_of]

    def _as_priced(self) -> "Portfolio":
        return Portfolio(self.book.as_priced(), self.assumptions, self.table_years)

    def _payment_table(self, view: View, cash_flows: Sequence[CashFlow]) -> PaymentTable:
        covers, _, _ = self.covers_in(view)
        kinds = self._once(self._payments, covers.contracts.plans, self.amounts_left_out(view))
        with_part_month = view is View.TODAY and bool(self.book.has_issue_date.any())
        return PaymentTable(kinds, cash_flows, with_part_month)

    def amounts_left_out(self, view: View) -> frozenset[Amount]:
        """Return the extra amounts that no policy has; or for a whole-life view, all of them."""
        benefits = self.book.money.benefits
        extras = frozenset(benefits).difference(SIZES)
        if view in (View.WHOLE_LIFE, View.YEAR_OLDER):
            return extras
        return frozenset(amount for amount in extras if not benefits[amount].any())

    def _payments(self, plans: Plans, left_out: frozenset[Amount]) -> list[KindPayments]:
        assumed, zillmer_years = self._assumptions_in_use, self.assumptions.zillmer_years
        return [
            KindPayments(product, chosen, places, assumed, left_out, zillmer_years)
            for product, places, chosen in by_kind(plans)
        ]

    def _assumed(self, per_year: int) -> Assumed:
        return assumed_by_step(self.assumptions.experiences, per_year, self.table_years)

    def _mortality_of_every_life(self, per_year: int) -> Mortality:
        years = np.full(len(self.book.lives.rows.age), self._years_of_covers)
        return mortality_by_step(self.book.lives, self.dependence, years, per_year)

    def _once(self, make: Callable[..., Any], *arguments: Any) -> Any:
        # Nothing kept here may refer to the portfolio, or it would be freed only by the collector.
        if (key := (make.__name__, *arguments)) not in self._made:
            self._made[key] = make(*arguments)
        return self._made[key]


class Projector:
    """Some cash flows of a book, in one view. It makes the `Inputs` for that view's covers."""

    def __init__(self, portfolio: Portfolio, view: View, cash_flows: Sequence[CashFlow]) -> None:
        self.portfolio, self._view, self._cash_flows = portfolio, view, cash_flows
        self.covers, self.horizons, self.cover_of = portfolio.covers_in(view)
        self._table = portfolio.payment_table(view, cash_flows)
        self.legs = self._table.legs

    @property
    def has_claims_at_death(self) -> bool:
        return bool((self._table.payments["timing"] >= Timing.AT_DEATH_EARLY).any())

    def by_grid(self, which: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each grid that these covers need, and the places among them of its covers."""
        grids = self.covers.steps_per_year[which]
        for per_year in np.flatnonzero(np.bincount(grids)).tolist():
            yield per_year, np.flatnonzero(grids == per_year)

    def batches(self, which: np.ndarray, per_year: int, years: Ints = 1) -> Iterator[Batch]:
        """Yield these covers in batches, each with what the kernels need on this grid.

        `years` says how many yearly reserves are wanted: one number, or one for each cover.
        """
        covers = self.covers[which]
        stop = self.horizons.stop_of(covers.contract, per_year)
        stop[self.horizons.is_over[which]] = 0
        table = self._records(covers, per_year, stop)
        if self._view is View.YEAR_OLDER:
            table["first"] = per_year
        if any(leg.amount in (Amount.RESERVE, Amount.DIVIDEND_BASE) for leg in self.legs):
            yield from self._with_reserve_amounts(table, covers, per_year, years)
        else:
            yield Batch(slice(0, len(covers)), self._inputs(table, per_year))

    def as_priced(self, which: np.ndarray, inputs: Inputs) -> Inputs:
        """Return these covers' inputs, on the mortality that they were priced on."""
        table = inputs.covers.copy()
        self._set_priced_lives(table, self.covers[which], inputs.per_year)
        priced = self.portfolio.as_priced.projector(self._view, self._cash_flows)
        return priced._inputs(table, inputs.per_year)

    def _records(self, covers: Covers, per_year: int, stop: np.ndarray) -> np.ndarray:
        contracts, portfolio = covers.contracts, self.portfolio
        today = covers.months * per_year // 12
        first_whole_step = np.minimum(np.maximum(today, 0), stop)
        part_month = np.where(stop > 0, covers.part_month, 0)
        table = records(
            Cover,
            len(covers),
            plan=covers.plan,
            experience=portfolio.experience_of[contracts.group[covers.contract]],
            premium_frequency=np.searchsorted(
                FREQUENCIES, contracts.plans.premium_frequency[covers.plan]
            ),
            lives=contracts.plans.lives[covers.plan],
            living=as_sets(covers.alive),
            is_under_guarantee=covers.is_under_guarantee,
            today=today,
            died_by=first_whole_step,
            first=first_whole_step - (part_month > 0),
            stop=stop,
            vesting=contracts.outline.vesting_month[covers.plan] * per_year // 12,
            part_month=part_month,
        )
        _set_life_rows(table, contracts, covers.contract)
        return table

    def _inputs(self, covers: np.ndarray, per_year: int) -> Inputs:
        portfolio = self.portfolio
        return Inputs(
            per_year=per_year,
            covers=covers,
            payments=self._table.payments,
            statuses=self._table.statuses,
            schedules=self._table.schedules_for(covers["plan"], covers["stop"], per_year),
            mortality=portfolio.mortality(covers, per_year),
            assumed=portfolio.assumed(per_year),
            timetable=portfolio.timetable(per_year),
            instalments=instalments(per_year, portfolio.table_years),
            reserve_amounts=_NO_AMOUNTS,
        )

    def _with_reserve_amounts(
        self, table: np.ndarray, covers: Covers, per_year: int, years: Ints
    ) -> Iterator[Batch]:
        """Yield batches with their `reserve_amounts`. Neighbours with the same ones share them."""
        has_several_states = covers.alive.sum(axis=0, dtype=np.int8) > covers.fewest_in_force
        is_dependent = self.portfolio.dependence["model"] != Model.INDEPENDENT
        are_married = is_dependent[table["experience"]] & (table["living"] & COUPLE == COUPLE)
        can_be_widowed = has_several_states & are_married
        table["states"] = np.where(has_several_states, 2 ** table["lives"], 1)
        table["viewpoints"] = np.where(can_be_widowed, years, 1)

        # Under a copula, a survivor's reserve depends on the time in which the death fell.
        has_own_date = can_be_widowed | ~covers.has_all_alive
        today = Today(*(np.where(has_own_date, table[name], 0) for name in Today._fields))
        as_priced = self.portfolio.priced_contract_of[covers.contract]
        is_new = differs_from_the_last(
            [as_priced, covers.is_paid_up, *today, *(table[name] for name in _OWN_RESERVE)]
        )
        firsts, owner = np.flatnonzero(is_new), np.cumsum(is_new) - 1
        owners = table.take(firsts)
        technical = self._at_technical_rates(
            covers[firsts], owners, Today(*(field[firsts] for field in today)), per_year
        )
        with_dividends = any(leg.amount == Amount.DIVIDEND_BASE for leg in self.legs)

        rows = owners["states"] * owners["viewpoints"]
        first_row = np.cumsum(rows) - rows
        batch_starts = np.flatnonzero(differs_from_the_last([first_row // _RESERVES_AT_ONCE]))
        for start, stop in itertools.pairwise([*batch_starts.tolist(), len(firsts)]):
            its_covers = slice(*np.searchsorted(owner, [start, stop]))
            table["technical_row"][its_covers] = first_row[owner[its_covers]] - first_row[start]
            amounts = technical.amounts(slice(start, stop), with_dividends)
            inputs = self._inputs(table[its_covers], per_year)
            yield Batch(its_covers, inputs._replace(reserve_amounts=amounts))

    def _at_technical_rates(
        self, covers: Covers, table: np.ndarray, today: Today, per_year: int
    ) -> TechnicalCovers:
        """Return these covers as they were priced. Their records, `table`, are reset to issue."""
        priced = self.portfolio.as_priced
        table["today"] = table["first"] = table["part_month"] = 0
        self._set_priced_lives(table, covers, per_year)
        net = priced.projector(View.AT_ISSUE, TECHNICAL_CASH_FLOWS)
        inputs = net._inputs(table, per_year)._replace(
            timetable=timetable(per_year, priced.table_years, reserve_every=1)
        )
        return TechnicalCovers(inputs, net.legs, covers, today)

    def _set_priced_lives(self, table: np.ndarray, covers: Covers, per_year: int) -> None:
        """Put the records of these covers on the mortality that they were priced on."""
        priced = self.portfolio.as_priced
        contract = self.portfolio.priced_contract_of[covers.contract]
        _set_life_rows(table, priced.book.contracts, contract)
        # The technical table may end before the other, or after it.
        priced_stop = priced.horizons.stop_of(contract, per_year)
        table["stop"] = np.where(table["stop"] > 0, np.maximum(table["stop"], priced_stop), 0)


def _set_life_rows(table: np.ndarray, contracts: Contracts, which: np.ndarray) -> None:
    """Give each Cover the lives of one of these contracts."""
    life_rows = contracts.life_rows.take(which, axis=1)
    table["life_rows"][:, : len(life_rows)] = life_rows.T
