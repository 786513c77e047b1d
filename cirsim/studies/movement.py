"""Why the gross premium reserve moved between two valuations, k months apart.

The old reserve is rolled forward as it expected, the new policies take the place of the old, and
then the assumptions change one at a time. Each stop on the way is an exact value, and each step is
the change from the stop before. So the steps add up, and nothing is left over.

Between booked reserves there is one more step: the change in what is booked beyond that reserve.
"""

import math
from dataclasses import replace
from operator import methodcaller

import numpy as np

from cirsim.batch.booking import booking_of
from cirsim.batch.job import Job
from cirsim.booked.cautions import booking_cautions
from cirsim.booked.request import Booked
from cirsim.cashflows.assumptions import GROSS, Assumptions, Experience
from cirsim.cashflows.cautions import cautions, check_book
from cirsim.cashflows.projector import Portfolio
from cirsim.common.money import in_words
from cirsim.errors import Caution, InputError, largest_first, warn
from cirsim.paths.source import expected_discount, path_source
from cirsim.policies.book import Book
from cirsim.studies.movement_steps import Movement, Step, Stops, steps_by_group, steps_by_label
from cirsim.studies.roll_forward import cut_flows
from cirsim.studies.turnover import Turnover, months_between
from cirsim.valuation.today.gross_values import Weighting, gross_values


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


def explain(old: Job, new: Job, on_old_mortality: Book) -> Movement:
    """Return the movement from one job to another.

    `on_old_mortality` is the new job's book, read with the old job's mortality.
    """
    new.book.labels.refuse_clashes(["step", "amount"], "a movement's breakdown")
    months = months_between(old, new)
    turnover = Turnover.of(old, new, months)
    on_the_way = _on_the_way(old, new, on_old_mortality, months)
    months_ahead = max(portfolio.horizons.months_left.max() for portfolio in on_the_way.values())
    prices = _prices(old, months + months_ahead)
    forward_prices = prices[months:] / prices[months]

    of_old = _rolled_forward(old, prices, months, turnover)
    of_new = _revalued(new, on_the_way, forward_prices, turnover.was_in_old)
    found = _cautions(old, new, turnover)
    if old.booked and new.booked:
        of_old[Step.OPENING_BOOKED], of_opening = _booked(old, of_old[Step.OPENING])
        of_new[Step.CLOSING_BOOKED], of_closing = _booked(new, of_new[Step.CLOSING])
        found += of_opening + of_closing
        if old.booked != new.booked:
            found.append(_change_of_basis(old.booked, new, of_new))
    by_group = steps_by_group(old.book, of_old, new.book, of_new)
    labels, by_label = steps_by_label(old.book, of_old, new.book, of_new)
    warnings = _issued(found, earlier=old.earlier_warnings() + new.earlier_warnings())
    return Movement(old, new, by_group, labels, by_label, turnover, warnings)


def _booked(job: Job, best_estimate: np.ndarray) -> tuple[np.ndarray, list[Caution]]:
    """Return each policy's booked reserve, and the warnings about it."""
    assert job.booked
    booking = booking_of(job, job.booked, best_estimate)
    return booking.booked, _named(job, booking_cautions(job.booked, job.portfolio, booking))


def _change_of_basis(as_before: Booked, new: Job, of_new: Stops) -> Caution:
    """Say what the new margins and floor did, which their step does not set apart."""
    on_the_old_basis = booking_of(new, as_before, of_new[Step.CLOSING]).booked
    change = float(np.sum((of_new[Step.CLOSING_BOOKED] - on_the_old_basis) * new.book.money.count))
    return Caution(
        f"The margins or the floor were changed. That {'raised' if change >= 0 else 'lowered'} the "
        f"closing booked reserve by {in_words(abs(change), new.book.currency)}, which is part of "
        "the step for margins and floor."
    )


def _rolled_forward(old: Job, prices: np.ndarray, months: int, turnover: Turnover) -> Stops:
    """Return the old policies' stops."""
    threads = old.thread_count
    (opening,) = gross_values(old.portfolio, [Weighting(prices)], threads)
    _require_premiums(old, opening)
    spent, rest = cut_flows(old.portfolio, turnover, prices, months, threads)
    return {Step.OPENING: opening, Step.EXPECTED_CASH_FLOWS: opening - spent, Step.INTEREST: rest}


def _on_the_way(old: Job, new: Job, on_old_mortality: Book, months: int) -> dict[Step, Portfolio]:
    """Return the new policies on the old assumptions, and then with each kind changed in turn."""
    now = new.assumptions
    then = old.assumptions.with_changed("expenses", methodcaller("later", months / 12))
    portfolios = {
        Step.NEW_BUSINESS: _mixed(on_old_mortality, dependence=then, lapses=then, expenses=then),
        Step.MORTALITY: _mixed(new.book, dependence=now, lapses=then, expenses=then),
        Step.LAPSES: _mixed(new.book, dependence=now, lapses=now, expenses=then),
        Step.EXPENSES: new.portfolio,
    }
    try:
        check_book(portfolios[Step.NEW_BUSINESS])
    except InputError as error:
        raise InputError(f"The new policies cannot take the old assumptions: {error}") from None
    return portfolios


def _mixed(
    book: Book, *, dependence: Assumptions, lapses: Assumptions, expenses: Assumptions
) -> Portfolio:
    """Return a book that takes each part of its experience from the run given for that part."""
    set_apart = {*dependence.groups, *lapses.groups, *expenses.groups}
    groups = {
        label: Experience(
            dependence=dependence.experience_of(label).dependence,
            lapses=lapses.experience_of(label).lapses,
            expenses=expenses.experience_of(label).expenses,
        )
        for label in book.groups
        if label in set_apart
    }
    assumptions = Assumptions(
        methods=(GROSS,),
        dependence=dependence.dependence,
        lapses=lapses.lapses,
        expenses=expenses.expenses,
        groups=groups,
    )
    return Portfolio(book, assumptions)


def _revalued(
    new: Job, on_the_way: dict[Step, Portfolio], forward_prices: np.ndarray, was_in_old: np.ndarray
) -> Stops:
    """Return the new policies' stops."""

    def reserves(portfolio: Portfolio, prices: np.ndarray) -> np.ndarray:
        (values,) = gross_values(portfolio, [Weighting(prices)], new.thread_count)
        _require_premiums(new, values)
        return values

    stops = {step: reserves(portfolio, forward_prices) for step, portfolio in on_the_way.items()}
    stops[Step.EXPERIENCE] = np.where(was_in_old, stops[Step.NEW_BUSINESS], 0)
    stops[Step.RATES] = stops[Step.CLOSING] = reserves(new.portfolio, _prices(new))
    return stops


def _prices(job: Job, months: int = 0) -> np.ndarray:
    """Return a job's bond prices, or else its mean discount factors, by month from its date.

    They reach as far as the job's policies need, and for so many `months` at least.
    """
    # A monthly grid would draw other paths than `cirsim run` does, and so give another mean.
    # So a sampled mean keeps the book's grid, and is interpolated to months.
    is_sampled = job.source.is_simulated and not job.source.has_bond_prices
    per_year = job.book.steps_per_year if is_sampled else 12
    years = max(math.ceil(months / 12), job.source.years)
    source = path_source(job.rates, job.simulation, years, per_year)
    if 12 * source.years < months:
        raise InputError(
            f"The scenarios of {job.name} run for {source.years} years. They must also cover the "
            f"new policies, which end {math.ceil(months / 12)} years from its date."
        )
    on_grid = expected_discount(source, job.thread_count)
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


def _cautions(old: Job, new: Job, turnover: Turnover) -> list[Caution]:
    found = list(turnover.warnings)
    for job in (old, new):
        of_job = cautions(job.portfolio, whole_life=False)
        found += _named(job, of_job + job.rates.cautions(job.book.calendar.today))
    if bool(old.booked) != bool(new.booked):
        has_it, lacks_it = (old, new) if old.booked else (new, old)
        said = (
            f"{has_it.name} has [booked] and {lacks_it.name} does not, so this movement is of the "
            'best estimate alone. If that is what the other booked, give it floor = "none".'
        )
        found.append(Caution(said))
    return found


def _named(job: Job, of_job: list[Caution]) -> list[Caution]:
    return [Caution(f"{job.name}: {message}", effect) for message, effect in of_job]


def _issued(found: list[Caution], earlier: list[Caution]) -> list[str]:
    """Issue those that were `found`, and return all. The others came as the files were read."""
    for caution in found:
        warn(*caution)
    return [caution.message for caution in largest_first(found + earlier)]
