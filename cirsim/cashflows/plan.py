"""A book and its assumptions, made ready to project: how long each cover runs, and its `Plan`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cirsim.cashflows import copulas
from cirsim.cashflows.assumptions import Assumptions, Experience
from cirsim.cashflows.dependence import FAMILIES, Copula
from cirsim.cashflows.legs import legs_of
from cirsim.cashflows.products import benefits_of
from cirsim.cashflows.records import AMOUNTS, COVER, EXPERIENCE, PAYMENT, RESERVE, Plan
from cirsim.mortality.table import YEARS
from cirsim.policies.book import Book, distinct_rows
from cirsim.policies.cover import FOR_LIFE, Covers

NET_LEGS = ("sum", "annuity", "premium")  # every plan starts with them, for the technical reserve


@dataclass(frozen=True)
class Horizons:
    """Each is by cover."""

    whole_life: np.ndarray  # years from issue until too few lives can be left for any payment
    cover: np.ndarray  # years from issue to the last possible payment
    months_left: np.ndarray  # the same, from the valuation date
    reserves: np.ndarray  # whole years from then in which the living can all be alive and covered
    has_died_out: np.ndarray
    is_over: np.ndarray  # past its end

    @classmethod
    def of(cls, c: Covers, is_constant_force: np.ndarray) -> Self:
        benefits, living = benefits_of(c), c.alive.sum(axis=0)
        longest = np.sort(c.years_left, axis=0)[::-1] if len(c.years_left) > 1 else c.years_left
        whole_life = longest[benefits.fewest_alive - 1, np.arange(len(c))].astype(np.int64)
        cover = np.minimum(benefits.end, whole_life)
        # Past its term, a policy goes on only for a survivor.
        term = 12 * np.where(living == c.lives, np.minimum(cover, c.deferral + c.term), cover)
        # A constant force of certain death leaves nobody alive in the table's last year.
        last_alive = 12 * c.years_left - np.where(is_constant_force, 12, 1)
        end = np.minimum(term, np.where(c.alive, last_alive, 12 * FOR_LIFE).min(axis=0))
        has_died_out, is_over = living < benefits.fewest_alive, c.months > term
        reserves = np.where(has_died_out, 0, np.maximum(end - c.months, 0) // 12)
        months_left = np.where(is_over, 0, 12 * cover - c.months)
        return cls(whole_life, cover, months_left, reserves, has_died_out, is_over)


class Planner:
    def __init__(self, book: Book, assumptions: Assumptions) -> None:
        self.book, self.assumptions = book, assumptions
        self.horizons = Horizons.of(book.covers, book.lives.is_constant_force(book.covers.rows))
        self.experiences = np.concatenate(list(map(_record, assumptions.experiences)))
        self._contracts = distinct_rows(book.covers.contract, sort=False)[0]
        places = {label: i for i, label in enumerate(assumptions.groups, start=1)}
        self._of_group = np.array([places.get(label, 0) for label in book.groups])
        self._is_used = {
            name: self.experiences["amounts"][:, i].any() for i, name in enumerate(AMOUNTS)
        }

    def by_cover(self, measure: Any) -> np.ndarray:
        """Of the `Experience` that each cover has."""
        each = np.array([measure(own) for own in self.assumptions.experiences])
        return each[self._of_group][self.book.covers.group]

    def from_issue(
        self, which: Any, legs: Sequence[str], years: np.ndarray, per_year: Any = None
    ) -> Plan:
        """Everyone alive, and the flows of `years` in one row."""
        c = self.book.covers[which].at_issue()
        per_year = c.steps_at_issue if per_year is None else per_year
        steps = years * per_year + 1
        return self._plan(c, which, legs, per_year, steps, steps, steps + per_year + 1)

    def from_today(self, which: Any, legs: Sequence[str], per_year: Any, width: Any = None) -> Plan:
        """A row for each year from the valuation date, with one place to spare at its end."""
        c, rows = self.book.covers[which], self.horizons.months_left[which] // 12 + 1
        width = per_year + 2 + late_steps(c, per_year) if width is None else width
        return self._plan(c, which, legs, per_year, rows * per_year, per_year, width)

    def _plan(self, c: Covers, which: Any, legs: Sequence[str], per_year: Any, *clock: Any) -> Plan:
        assert tuple(legs[: len(NET_LEGS)]) == NET_LEGS
        benefits, tables = benefits_of(c), self.book.lives
        known = legs_of(c, benefits, self.assumptions.zillmer_years)
        listed = [
            (i, p) for i, leg in enumerate(legs) for p in known[leg]() if self._is_used[p.amount]
        ]
        fields = np.empty((len(listed), PAYMENT.itemsize // 2, len(c)), np.int16)
        for own, (leg, p) in zip(fields, listed, strict=True):
            for i, value in enumerate((leg, *p[:5], AMOUNTS.index(p.amount), *p[6:])):
                own[i] = value
        payments = np.ascontiguousarray(fields.transpose(2, 0, 1)).view(PAYMENT)[..., 0]

        covers, bits = np.zeros(len(c), COVER), 1 << np.arange(len(c.rows))
        for name in (
            "technical_rate",
            "annuity_share",
            "lives",
            "premium_frequency",
            "premium_term",
            "term",
            "is_paid_up",
        ):
            covers[name] = getattr(c, name)
        covers["rows"][:, : len(bits)], covers["alive"] = c.rows.T, bits @ c.alive
        covers["constant_force"] = bits @ tables.is_constant_force(c.rows)
        covers["lapse_years"] = benefits.lapse_years
        covers["cover_years"] = self.horizons.cover[which]
        covers["experience"], covers["from_birth"] = self._of_group[c.group], 1
        is_from_birth = np.array([is_since_birth(own) for own in self.assumptions.experiences])
        if len(bits) > 1 and (since_birth := is_from_birth[covers["experience"]]).any():
            covers["from_birth"][since_birth] = tables.from_birth(c.rows[:2, since_birth]).T
        covers["per_year"], covers["first"] = per_year, c.months.astype(int) * per_year // 12
        covers["steps"], covers["period"], covers["width"] = clock
        if len(c) > 1:
            contract = np.array([self._contracts[which], covers["per_year"]])
            is_same_contract = (contract[:, 1:] == contract[:, :-1]).all(axis=0)
            is_as_issued = (c.alive.sum(axis=0) == c.lives) & ~c.is_paid_up
            covers["is_repeat"][1:] = is_same_contract & is_as_issued[1:] & is_as_issued[:-1]
        needs_reserve = any(p.times >= RESERVE for _, p in listed)
        q = tables.lifetimes.q
        return Plan(
            covers, payments, len(legs), self.experiences, q, tables.priced_q, needs_reserve
        )


def late_steps(c: Covers, per_year: Any) -> np.ndarray:
    """How long after a year from the valuation date its last deaths may be paid."""
    return np.where(c.death_timing == 0, -c.months % 12, 0) * per_year // 12


def is_since_birth(experience: Experience) -> bool:
    return getattr(experience.dependence, "since", None) == "birth"


def _record(experience: Experience) -> np.ndarray:
    def by_year(given: Any) -> np.ndarray:
        listed = np.ravel(given) if np.size(given) else np.zeros(1)
        return listed[np.minimum(np.arange(YEARS), len(listed) - 1)]

    record, link = np.zeros(1, EXPERIENCE), experience.dependence
    amounts = {"one": 1} | vars(experience.expenses) | vars(experience.lapses)
    for i, name in enumerate(AMOUNTS):
        if amounts[name]:
            record["amounts"][0, i] = by_year(amounts[name])
    record["lapse_rates"], record["inflation"] = by_year(amounts["rates"]), amounts["inflation"]
    if isinstance(link, Copula):
        theta = link.parameter
        is_linked = abs(theta - (link.family == "gumbel")) > 1e-15
        record["model"] = (copulas.FRANK + FAMILIES.index(link.family)) * is_linked
        record["theta"], record["joins_distributions"] = theta, link.joins == "distribution"
    elif link:
        record["model"] = copulas.WIDOWHOOD
        for name, value in vars(link).items():
            record[name] = value
    return record
