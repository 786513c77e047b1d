"""The policy in one view: the steps that it is projected in, its lives, and its payments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cirsim.cashflows.definitions import CashFlow, payments_of
from cirsim.cashflows.kernels.copulas import Model
from cirsim.cashflows.projector import Portfolio, View
from cirsim.products.outline import by_kind
from cirsim.products.payment import Payment
from cirsim.products.plans import DEATH_TIMINGS
from cirsim.working.projection.statuses import Living

THE_POLICY = np.array([0])  # a working's portfolio has just one


@dataclass(frozen=True, eq=False)
class Steps:
    """The rows of a projection. Each is a step, but the last is only the day that the cover ends.

    Times are in policy months, from issue. Any part month is the first row.
    """

    months: np.ndarray  # at each row's start
    length: int  # of a whole step
    today: int  # the valuation date, rounded up to a monthly anniversary

    @property
    def size(self) -> int:
        return len(self.months)

    @property
    def end(self) -> int:
        return int(self.months[-1])

    @property
    def part_month(self) -> float:
        return max(self.today - self.months[0], 0)

    def row_at(self, month: float) -> int:
        """Return the first row that starts in this month or later."""
        return int(np.searchsorted(self.months, month))

    @cached_property
    def year_rows(self) -> list[int]:
        """The row of each year's reserve. Today's reserve holds the part month too."""
        return [0, *map(self.row_at, range(self.today + 12, self.end + 1, 12))]

    @cached_property
    def policy_years(self) -> list[int]:
        """Each row's, from 0. A row before issue counts as in the first."""
        return np.maximum(self.months // 12, 0).astype(int).tolist()


class ViewedCover:
    """The one policy of a portfolio, as the engine would be given it in a view."""

    def __init__(self, portfolio: Portfolio, view: View, least_months: int = 0) -> None:
        """Its steps run to the cover's end, or for `least_months` if that is longer."""
        self.portfolio, self.view = portfolio, view
        projector = portfolio.projector(view, [CashFlow.BENEFITS])
        covers = projector.covers
        self.per_year = int(covers.steps_per_year[0])
        records = next(projector.batches(THE_POLICY, self.per_year)).inputs.covers
        records["stop"] = np.maximum(records["stop"], least_months * self.per_year // 12 + 1)
        self.records, self.record = records, records[0]  # of type Cover
        self.mortality = portfolio.mortality(records, self.per_year)
        self.product, _, self.plans = next(by_kind(covers.contracts.plans[covers.plan]))
        self.is_paid_up = bool(covers.is_paid_up[0])
        self.fewest_in_force = int(covers.fewest_in_force[0])

    @cached_property
    def steps(self) -> Steps:
        record, length = self.record, 12 // self.per_year
        first = record.today if record.today < 0 else record.first
        months = length * np.arange(first, record.stop, dtype=float)
        today = length * int(record.today)
        if record.part_month:
            months[0] = today - record.part_month
        return Steps(months, length, today)

    @cached_property
    def living(self) -> Living:
        record = self.record
        return Living(
            lives=int(record.lives),
            alive=int(record.living),
            has_vested=bool(record.vesting <= record.first),
            is_under_guarantee=bool(record.is_under_guarantee),
        )

    @cached_property
    def payments(self) -> dict[CashFlow, list[Payment]]:
        """The declared payments that its plan has, with a plain number in each field."""
        declared = payments_of(self.product, self.plans, self.portfolio.assumptions.zillmer_years)
        left_out = self.portfolio.amounts_left_out(self.view)
        return {
            cash_flow: [
                payment
                for payment in map(_of_one_plan, payments)
                if payment.start < payment.stop and payment.amount not in left_out
            ]
            for cash_flow, payments in declared.items()
        }

    def shares(self, payment: Payment, months: np.ndarray) -> np.ndarray:
        """Return what a payment's schedule gives in these policy months."""
        assert payment.schedule
        shares = payment.schedule.share(self.plans[THE_POLICY[:, None]], months)
        return np.broadcast_to(shares, (1, months.size))[0]

    @property
    def is_as_at_issue(self) -> bool:
        """Whether it is issued today, with every life alive and every premium to come."""
        has_stopped = self.is_paid_up or self.plans.awaits_arrears[0]
        return bool(self.steps.today == 0 and self.living.has_all_alive and not has_stopped)

    @property
    def vesting_month(self) -> int:
        return int(self.product.vesting_month(self.plans)[0])

    @property
    def premium_period(self) -> int:
        """The months from one premium to the next. A policy can lapse only as one ends."""
        return 12 // int(self.plans.premium_frequency[0])

    @property
    def death_timing(self) -> str:
        return DEATH_TIMINGS[self.plans.death_timing[0]]

    @property
    def are_lives_dependent(self) -> bool:
        model = self.mortality.dependence[self.record.experience].model
        return bool(model != Model.INDEPENDENT and self.record.lives > 1)


def longest_cover(portfolio: Portfolio) -> int:
    """Return the months that the policy can run, on its expected or its technical mortality."""
    priced = portfolio.as_priced
    return int(max(portfolio.horizons.cover_months[0], priced.horizons.cover_months[0]))


def _of_one_plan(payment: Payment) -> Payment:
    arrays = {
        name: field
        for name, field in payment._asdict().items()
        if isinstance(field, np.ndarray | np.generic)
    }
    return payment._replace(**{name: array.item() for name, array in arrays.items()})
