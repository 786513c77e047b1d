"""What stops a book from being projected, and what a reader should know about its cash flows."""

from collections.abc import Iterator

import numpy as np

from cirsim.cashflows.assumptions import GROSS, Experience
from cirsim.cashflows.dependence import Copula
from cirsim.cashflows.projector import Portfolio
from cirsim.errors import (
    MOVES_ALL,
    MOVES_LITTLE,
    MOVES_NOTHING,
    MOVES_SOME,
    Caution,
    InputError,
    suggestion,
)
from cirsim.mortality.table import EITHER_SEX
from cirsim.policies.book import Book
from cirsim.policies.covers import NO_LIFE
from cirsim.policies.life_tables import LifeTables, by_table_and_sex
from cirsim.products.outline import are_for_savings, product_has

_LARGEST_LIKELY_RESERVE = 2  # times the sum assured


def check_book(portfolio: Portfolio) -> None:
    """Refuse a book that its assumptions cannot be applied to."""
    book, contracts = portfolio.book, portfolio.book.contracts

    def refuse(wrong_contracts: np.ndarray, cause: str) -> None:
        if wrong_contracts.any():
            wrong = wrong_contracts[book.contract_of]
            count, name = book.example(wrong)
            others = f" and {count - 1:,} more" if count > 1 else ""
            raise InputError(f"{book.place_in_file(wrong)}policy '{name}'{others}: {cause}")

    for label in portfolio.assumptions.groups.keys() - {*book.groups, *book.empty_groups}:
        known = list(filter(None, book.groups))
        hint = suggestion(label, known) if known else "None has a `group`."
        raise InputError(f"No policy is in the group '{label}'. {hint}")
    has_options = portfolio.by_contract(lambda experience: experience.uses_options)
    has_values = portfolio.by_contract(lambda experience: np.any(experience.lapses.surrender_value))
    has_values &= ~contracts.plans.has("cash_values")[contracts.plan]
    mend = "need a technical_rate, at which it was priced (a column, or --technical-rate)."
    refuse(has_values & ~contracts.has_technical_rate, f"surrender values {mend}")
    refuse(has_options & ~contracts.has_technical_rate, f"options {mend}")
    if portfolio.assumptions.profit and (method := portfolio.profit.method):
        refuse(
            ~contracts.has_technical_rate,
            f'a profit test\'s {method} reserves {mend} Or set `profit.reserves` to "none", or '
            "to shares of the sum assured.",
        )
    has_annuity = product_has(contracts.plans.product, lambda kind: kind.has_annuity)
    refuse(
        has_options & has_annuity[contracts.plan],
        "options are for products with no annuity. Put it in a group without them.",
    )
    if (since_birth := portfolio.by_contract(_is_since_birth) & (contracts.lives > 1)).any():
        couples = contracts.life_rows[:2]
        starts_later = np.isnan(book.lives.from_birth[couples])
        if book.priced:
            starts_later |= np.isnan(book.priced.lives.from_birth[book.priced.rows(couples)])
        refuse(
            since_birth & starts_later.any(axis=0),
            'since = "birth" needs a mortality table that starts at age 0.',
        )


def _is_since_birth(experience: Experience) -> bool:
    return isinstance(experience.dependence, Copula) and experience.dependence.since == "birth"


def cautions(portfolio: Portfolio, whole_life: bool) -> list[Caution]:
    """Return warnings about the book's cash flows.

    `whole_life` says that the methods look to the end of the table, whatever a policy's term.
    """
    book = portfolio.book
    found = [
        *_ended_or_unissued(portfolio),
        *_of_underpaid_lapses(portfolio),
        *(Caution(said, MOVES_LITTLE) for said in _closed_tables(portfolio, whole_life)),
    ]
    for lives in [book.lives, book.priced.lives] if book.priced else [book.lives]:
        found += [Caution(said, MOVES_SOME) for said in _rates_of_the_other_sex(lives)]
    is_dependent = portfolio.by_contract(lambda experience: bool(experience.dependence))
    if is_dependent.any() and (book.contracts.plans.lives < 2).all():
        found.append(
            Caution("dependence has no effect, as no policy has two lives.", MOVES_NOTHING)
        )
    return list(dict.fromkeys(found)) + _repriced(book)


def _ended_or_unissued(portfolio: Portfolio) -> Iterator[Caution]:
    book, horizons = portfolio.book, portfolio.horizons
    for marked, what, outcome in (
        (
            horizons.has_died_out[book.cover_of],
            "Deaths have ended {} of the policies",
            "have no benefits left to pay",
        ),
        (horizons.is_over[book.cover_of], "{} of the policies are past their end", "are worth 0"),
        (book.is_unissued, "{} of the policies are not yet issued", "are valued from their issue"),
    ):
        if marked.any():
            count, name = book.example(marked)
            said = f"{what.format(f'{count:,}')}, such as '{name}'. They {outcome}."
            yield Caution(said, book.share_of(marked))


def has_cash_values(portfolio: Portfolio) -> np.ndarray:
    """Mark the contracts that have a table of cash values, or a surrender value."""
    contracts = portfolio.book.contracts
    has_share = portfolio.by_contract(lambda experience: np.any(experience.lapses.surrender_value))
    return has_share | contracts.plans.has("cash_values")[contracts.plan]


def _of_underpaid_lapses(portfolio: Portfolio) -> Iterator[Caution]:
    book = portfolio.book
    has_lapses = portfolio.by_contract(lambda experience: experience.lapses.are_assumed)
    if not has_lapses.any():
        return
    for policies, what in underpaid_lapses(portfolio, has_lapses):
        count, name = book.example(policies)
        said = f"{count:,} of the policies, such as '{name}', {what}"
        yield Caution(said, MOVES_SOME * book.share_of(policies))


def underpaid_lapses(portfolio: Portfolio, among: np.ndarray) -> Iterator[tuple[np.ndarray, str]]:
    """Mark the policies whose lapse is paid less than a contract is likely to, and say how.

    Only the contracts that are marked `among` count.
    """
    book, contracts, covers = portfolio.book, portfolio.book.contracts, portfolio.book.covers
    plans, plan = contracts.plans, covers.plan
    can_lapse = among[covers.contract] & (covers.months < contracts.outline.vesting_month[plan])
    has_table = plans.has("cash_values")[plan]
    gets_nothing = are_for_savings(plans)[plan] & ~has_cash_values(portfolio)[covers.contract]
    stopped_early = plans.is_paid_up[plan] & (covers.months < plans.premium_months[plan])
    gets_too_little = stopped_early & has_table & ~contracts.has_technical_rate[covers.contract]
    for marked, what in (
        (
            gets_nothing,
            "build up savings, but are paid nothing when they lapse. That lowers their gross "
            "premiums and reserves. Give their cash_values, or lapses.surrender_value.",
        ),
        (
            gets_too_little,
            "are paid up, but a lapse pays only their cash_values, which count on more premiums. "
            "Give their technical_rate, and it will pay the technical reserve where that is more.",
        ),
    ):
        if (policies := (marked & can_lapse)[book.cover_of]).any():
            yield policies, what


def _closed_tables(portfolio: Portfolio, whole_life: bool) -> Iterator[str]:
    lives, horizons = portfolio.book.lives, portfolio.horizons
    if not lives.lifetimes.forced.any():
        return
    rows, years = portfolio.book.contracts.life_rows, lives.lifetimes.years
    reach = horizons.whole_life_years if whole_life else horizons.cover_years
    reaches_the_end = (rows != NO_LIFE) & lives.lifetimes.forced[rows] & (years[rows] <= reach)
    for row in np.unique(rows[reaches_the_end]):
        yield (
            f"The mortality table {lives.table_of(row).name} ends before q reaches 1, so it was "
            f"closed: everyone who reaches {lives.age_of(row) + years[row] - 1} dies in that year."
        )


def _rates_of_the_other_sex(lives: LifeTables) -> Iterator[str]:
    for table, sex, _ in by_table_and_sex(lives.tables, lives.rows.table, lives.rows.sex):
        if sex == EITHER_SEX:
            continue
        if table.named_for not in (None, sex):
            yield (
                f"{sex.capitalize()} lives are valued on rates of {table.name} that are named "
                f"for {table.named_for} lives. Give each sex its own: with `columns`, or as "
                "table = { male = ..., female = ... }."
            )
        if table.improvement and (scale := table.scale(sex)) and scale.named_for not in (None, sex):
            yield (
                f"{sex.capitalize()} lives improve by a scale for {scale.named_for} lives, from "
                f"{table.improvement.name}. Give each its own: {{ male = ..., female = ... }}."
            )


def _repriced(book: Book) -> list[Caution]:
    """A multiplier is usually meant as experience, but also prices what has no technical table."""
    multipliers = [table.multiplier for table in book.lives.tables]
    if set(multipliers) == {1}:
        return []
    multiplies = np.array(multipliers + [1] * len(book.technical_tables)) != 1
    rows, tables = book.contracts.life_rows, book.lives.rows.table
    if book.priced:
        tables = book.priced.lives.rows.table[book.priced.row_of]
    is_multiplied = (rows != NO_LIFE) & multiplies[tables][rows]
    marked = is_multiplied.any(axis=0) & book.contracts.has_technical_rate
    if not marked.any():
        return []
    count, name = book.example(is_repriced := marked[book.contract_of])
    said = (
        f"The mortality multiplier also reprices {count:,} of the policies, such as '{name}'. "
        "Their technical premiums, surrender values and dividends come from the multiplied table, "
        "and so may not be the contract's. Give the table that they were priced on as "
        "technical_table."
    )
    return [Caution(said, MOVES_SOME * book.share_of(is_repriced))]


def unused(portfolio: Portfolio) -> list[Caution]:
    """Return warnings about what was given, and changes none of the reserves asked for."""
    assumptions = portfolio.assumptions
    has_lapses = any(experience.lapses.are_assumed for experience in assumptions.experiences)
    if GROSS in assumptions.methods or assumptions.profit or not has_lapses:
        return []
    said = (
        "Lapses change the gross premium and the cash flows, but none of these reserves. "
        "For a gross premium valuation, add gpv to the methods."
    )
    return [Caution(said, MOVES_NOTHING)]


def large_reserves(portfolio: Portfolio) -> list[Caution]:
    """Return a warning if a profit test's listed reserves look like percentages."""
    profit = portfolio.assumptions.profit
    largest = max(profit.shares, default=0) if profit else 0
    if largest <= _LARGEST_LIKELY_RESERVE or not portfolio.book.money.sum_assured.any():
        return []
    said = (
        f"The profit test holds a reserve of {largest:g} times the sum assured. For {largest:g}% "
        f"of it, write {largest / 100:g}."
    )
    return [Caution(said, MOVES_ALL)]


def mixed_premiums(portfolio: Portfolio) -> list[Caution]:
    """Return a warning if the net reserves take credit for more than one kind of premium."""
    book, covers = portfolio.book, portfolio.book.covers
    if portfolio.assumptions.methods == (GROSS,) or book.size == 1:
        return []
    is_in_premium_term = covers.months < book.contracts.plans.premium_months[covers.plan]
    still_pays = (is_in_premium_term & ~covers.is_paid_up)[book.cover_of]
    has_rate = book.contracts.has_technical_rate[book.contract_of]
    has_premium = ~np.isnan(book.money.premium)
    kinds = {
        "the net premium at the technical rate": has_rate,
        "the whole of the contract's premium": has_premium & ~has_rate,
        "a net premium at today's rates": ~has_premium & ~has_rate,
    }
    counts = {kind: np.count_nonzero(marked & still_pays) for kind, marked in kinds.items()}
    said = [f"{kind} for {count:,}" for kind, count in counts.items() if count]
    if len(said) < 2:
        return []
    doubt = (
        "The net reserves do not mean the same for every policy that still pays. They take credit "
        f"for {'; '.join(said)}. Give every policy a technical_rate to put them on one footing."
    )
    return [Caution(doubt, MOVES_SOME)]
