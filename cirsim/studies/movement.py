"""Why the gross premium reserve moved between two valuations, k months apart.

The old reserve is rolled forward as it expected, the new policies take the place of the old, and
then the assumptions change one at a time. Each stop on the way is an exact value, and each step is
the change from the stop before. So the steps add up, and nothing is left over.
"""

import math
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np
import pandas as pd

from cirsim.batch.job import Job
from cirsim.cashflows.assumptions import GROSS, Assumptions, Experience
from cirsim.cashflows.cautions import cautions, check_book
from cirsim.cashflows.projector import Portfolio
from cirsim.errors import InputError, caution, effect_of, largest_first, warn
from cirsim.machine.threads import thread_count
from cirsim.paths.source import expected_discount, path_source
from cirsim.policies.book import Book
from cirsim.studies.turnover import Turnover, months_between
from cirsim.valuation.discounting import NOISE
from cirsim.valuation.gross_values import Weighting, gross_values

OPENING, CLOSING = "opening", "closing"


@dataclass(frozen=True)
class Movement:
    old: Job
    new: Job
    months: int  # k
    by_group: pd.DataFrame  # [group, step], from opening to closing
    turnover: Turnover
    warnings: list[str]

    @property
    def of_book(self) -> pd.Series:
        return self.by_group.sum()

    def table(self) -> pd.DataFrame:
        """Return movement.parquet: the book's steps, with no group, and then each group's."""
        steps = self.by_group.columns
        groups = np.array([None, *self.by_group.index], object)
        return pd.DataFrame(
            {
                "group": pd.Series(groups.repeat(len(steps))),
                "step": np.tile(steps, len(groups)),
                "amount": np.append(self.of_book, self.by_group),
            }
        )


def explain(old: Job, new: Job, on_old_mortality: Book) -> Movement:
    """Return the movement from one job to another.

    `on_old_mortality` is the new job's book, read with the old job's mortality.
    """
    months = months_between(old, new)
    turnover = Turnover.of(old, new, months)
    on_the_way = _on_the_way(old, new, on_old_mortality, months)
    months_ahead = max(portfolio.horizons.months_left.max() for portfolio in on_the_way.values())
    prices = _prices(old, months + months_ahead)

    of_old = _rolled_forward(old, prices, months)
    of_new = _revalued(new, on_the_way, forward_prices=prices[months:] / prices[months])
    # Experience stops at the policies that stayed, and new business brings in the rest.
    of_new = {"experience": of_new["new_business"] * turnover.was_in_old} | of_new
    stops = pd.concat([_by_group(old.book, of_old), _by_group(new.book, of_new)], axis=1)
    by_group = _as_steps(stops.fillna(0).sort_index())
    return Movement(old, new, months, by_group, turnover, _warnings(old, new, turnover))


def _rolled_forward(old: Job, prices: np.ndarray, months: int) -> dict[str, np.ndarray]:
    """Return the old policies' reserves at the first three stops."""
    weightings = [
        Weighting(prices),  # every flow, at the old date
        Weighting(np.ones_like(prices), stop_month=months),  # the period's, undiscounted
        Weighting(prices / prices[months], first_month=months),  # the later ones, at the new date
    ]
    opening, spent, rest = gross_values(old.portfolio, weightings, thread_count(old.threads))
    _require_premiums(old, opening)
    return {OPENING: opening, "expected_cash_flows": opening - spent, "interest": rest}


def _on_the_way(old: Job, new: Job, on_old_mortality: Book, months: int) -> dict[str, Portfolio]:
    """Return the new policies on the old assumptions, and then with each kind changed in turn."""
    now = new.assumptions
    then = old.assumptions.with_changed("expenses", methodcaller("later", months / 12))
    portfolios = {
        "new_business": _mixed(on_old_mortality, dependence=then, lapses=then, expenses=then),
        "mortality": _mixed(new.book, dependence=now, lapses=then, expenses=then),
        "lapses": _mixed(new.book, dependence=now, lapses=now, expenses=then),
        "expenses": new.portfolio,
    }
    try:
        check_book(portfolios["new_business"])
    except InputError as error:
        raise InputError(f"The new policies cannot take the old assumptions: {error}") from None
    return portfolios


def _mixed(book: Book, **taken_from: Assumptions) -> Portfolio:
    """Return a book whose every group takes each part of its experience from another run."""
    labels = [
        label for label in book.groups if any(label in run.groups for run in taken_from.values())
    ]
    groups = {
        label: Experience(
            **{part: getattr(run.groups.get(label, run), part) for part, run in taken_from.items()}
        )
        for label in labels
    }
    of_book = {part: getattr(run, part) for part, run in taken_from.items()}
    return Portfolio(book, Assumptions(methods=(GROSS,), groups=groups, **of_book))


def _revalued(
    new: Job, on_the_way: dict[str, Portfolio], forward_prices: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the new policies' reserves at each stop on the way, and last on the new rates."""

    def reserves(portfolio: Portfolio, prices: np.ndarray) -> np.ndarray:
        (values,) = gross_values(portfolio, [Weighting(prices)], thread_count(new.threads))
        _require_premiums(new, values)
        return values

    stops = {step: reserves(portfolio, forward_prices) for step, portfolio in on_the_way.items()}
    return stops | {"rates": reserves(new.portfolio, _prices(new))}


def _as_steps(stops: pd.DataFrame) -> pd.DataFrame:
    """Return the first stop, the change to each of the others, and the last."""
    changes = stops.diff(axis=1).drop(columns=OPENING)
    is_rounding = changes.abs().le(NOISE * stops.abs().max(axis=1), axis=0)
    closing = stops["rates"].rename(CLOSING)
    return pd.concat([stops[OPENING], changes.mask(is_rounding, 0), closing], axis=1)


def _prices(job: Job, months: int = 0) -> np.ndarray:
    """Return a job's bond prices, or else its mean discount factors, by month from its own date.

    They reach as far as its own policies need, and for so many `months` at least.
    """
    # A mean over simulated paths must be over the run's own, which are on its own grid.
    is_sampled = job.source.is_simulated and not job.source.has_bond_prices
    per_year = job.book.steps_per_year if is_sampled else 12
    years = max(math.ceil(months / 12), job.source.years)
    source = path_source(job.rates, job.simulation, years, per_year)
    if 12 * source.years < months:
        raise InputError(
            f"The scenarios of {job.name} run for {source.years} years. They must also cover the "
            f"new policies, which end {math.ceil(months / 12)} years from its date."
        )
    on_grid = expected_discount(source, thread_count(job.threads))
    grid_months = np.arange(len(on_grid)) * 12 // per_year
    every_month = np.arange(grid_months[-1] + 1)
    return np.exp(np.interp(every_month, grid_months, np.log(on_grid)))


def _require_premiums(job: Job, values: np.ndarray) -> None:
    if (has_none := np.isnan(values)).any():
        count, name = job.book.example(has_none)
        raise InputError(
            f"{job.name}: {count:,} of the policies, such as '{name}', have premiums to pay or to "
            "refund, and no contractual premium. Give their `premium` or `instalment`, since a "
            "computed one would move with the assumptions."
        )


def _by_group(book: Book, values: dict[str, np.ndarray]) -> pd.DataFrame:
    group = book.contracts.group[book.contract_of]
    sums = {
        step: np.bincount(group, by_policy * book.money.count, minlength=len(book.groups))
        for step, by_policy in values.items()
    }
    return pd.DataFrame(sums, index=book.groups)


def _warnings(old: Job, new: Job, turnover: Turnover) -> list[str]:
    """Return the warnings, and issue those that did not come as the files were read."""
    found = list(turnover.warnings)
    for job in (old, new):
        of_job = cautions(job.portfolio, whole_life=False)
        of_job += job.rates.cautions(job.book.calendar.today)
        found += [caution(f"{job.name}: {message}", effect_of(message)) for message in of_job]
    for message in found:
        warn(message)
    return largest_first(found + old.earlier_warnings() + new.earlier_warnings())


def without_extras(job: Job) -> Job:
    """Return a job's gross premium valuation alone, with no options or profit test."""
    plain = replace(
        job.assumptions.with_changed("options", lambda _: None),
        methods=(GROSS,),
        bases=("realized",),
        zillmer_rate=None,
        profit=None,
    )
    return replace(job, assumptions=plain)
