"""A movement for people: its sentences and its tables."""

import math

import pandas as pd

from cirsim.common.money import in_words, money_column
from cirsim.common.text_tables import text_table
from cirsim.output.inputs import describe_inputs
from cirsim.report.book_tables import has_groups, largest_groups
from cirsim.report.breakdown_tables import describe_names, describe_rows_left_out, with_a_total
from cirsim.report.units import AmountTable, Unit
from cirsim.report.wording import describe_date
from cirsim.studies.movement_steps import BEST_ESTIMATES, Movement, Step

STEP_TITLES = {step: step.replace("_", " ").capitalize() for step in Step} | {
    Step.MORTALITY: "Mortality assumed",
    Step.LAPSES: "Lapses assumed",
    Step.EXPENSES: "Expenses assumed",
    Step.RATES: "Change in rates",
    Step.OPENING_BOOKED: "Opening, booked",
    Step.CLOSING_BOOKED: "Closing, booked",
}
_CAUSES = {  # each is the subject of a sentence
    Step.EXPECTED_CASH_FLOWS: "The period's expected premiums, less its expected claims and costs,",
    Step.INTEREST: "Interest, at the rates that the old valuation expected,",
    Step.EXPERIENCE: "Deaths, lapses and changes to policies, beyond those expected,",
    Step.NEW_BUSINESS: "The policies that are new in the period",
    Step.MORTALITY: "Changes to the mortality assumed",
    Step.LAPSES: "Changes to the lapses and surrender values assumed",
    Step.EXPENSES: "Changes to the expenses assumed, beyond their inflation,",
    Step.RATES: "The new interest rates, in place of those expected,",
    Step.MARGINS_AND_FLOOR: "The change in the margins, and in the top-up to the floor,",
}
_EASILY_MISREAD = {
    Step.EXPERIENCE: (
        "Experience is reserve that was released or set up, and not a profit or a loss: it leaves "
        "out the claims and surrender values that were really paid."
    ),
    Step.NEW_BUSINESS: (
        "New business is the new policies' reserve at the close, and not the value of selling "
        "them: it leaves out the premiums and costs that they have already paid."
    ),
}
_SAME_RATES = (
    "Both valuations have the same rate inputs. The change in rates is not 0 because the old one "
    "expected rates to have moved by now, and the new one starts from the same point again."
)


def headline(movement: Movement) -> str:
    opening, closing = movement.of_book[movement.ends]
    name = "booked reserve" if movement.is_booked else "gross premium reserve"
    old, new = (describe_date(job.book.calendar.date) for job in (movement.old, movement.new))
    currency = movement.new.book.currency
    if math.isclose(opening, closing, rel_tol=1e-12):
        return f"The {name} stayed at {in_words(opening, currency)}, from {old} to {new}."
    change = in_words(abs(closing - opening), currency)
    return (
        f"The {name} {'rose' if closing > opening else 'fell'} by {change}, from "
        f"{in_words(opening)} at {old} to {in_words(closing)} at {new}."
    )


def sentences(movement: Movement) -> dict[str, str]:
    """Return what each step did to the book's reserve, by its title."""
    amounts = movement.of_book
    return {
        STEP_TITLES[step]: f"{cause} {_effect(amounts[step])}."
        for step, cause in _CAUSES.items()
        if step in amounts
    }


def caveats(movement: Movement) -> list[str]:
    """Return what a reader may take the book's steps for, wrongly."""
    amounts = movement.of_book
    said = [caveat for step, caveat in _EASILY_MISREAD.items() if amounts[step]]
    if movement.is_booked:
        opening, closing = map(in_words, amounts[BEST_ESTIMATES])
        said.insert(
            0,
            f"Each step but the last is a change in the best estimate, which went from {opening} "
            f"to {closing}. Where a policy is at its floor, the last step takes that change back. "
            "It also has the margins and the floor of new business.",
        )
    has_same_rates = movement.old.rates.inputs() == movement.new.rates.inputs()
    if has_same_rates and amounts[Step.RATES]:
        said.append(_SAME_RATES)
    return said


def _effect(amount: float) -> str:
    if amount == 0:
        return "left it as it was"
    return f"{'raised' if amount > 0 else 'lowered'} it by {in_words(abs(amount))}"


def steps(movement: Movement) -> pd.DataFrame:
    amounts = movement.of_book[movement.from_end_to_end]
    return pd.DataFrame({"Step": amounts.index.map(STEP_TITLES), "Amount": money_column(amounts)})


def steps_by_group(movement: Movement, most: int) -> pd.DataFrame:
    """Return the steps with a column for each of the groups with the largest reserves."""
    by_group = movement.by_group[movement.from_end_to_end]
    sizes = by_group[movement.ends].abs().max(axis=1)
    rows = largest_groups(by_group.loc[sizes.sort_values(ascending=False).index], most)
    cells = [money_column(amounts, like=by_group) for _, amounts in rows.iterrows()]
    return pd.DataFrame([rows.columns.map(STEP_TITLES), *cells], index=["Step", *rows.index]).T


def steps_in_units(movement: Movement) -> AmountTable:
    amounts = movement.of_book[movement.from_end_to_end]
    labels = pd.DataFrame({"Step": amounts.index.map(STEP_TITLES)})
    unit = Unit.to_suit(amounts, movement.new.book.currency)
    return AmountTable("The steps", labels, pd.DataFrame({"Amount": amounts.to_numpy()}), unit)


def steps_by_label(movement: Movement) -> AmountTable:
    """Return the steps of each row of the breakdown, without those that are 0 in every row."""
    amounts = movement.by_label[movement.from_end_to_end]
    amounts = amounts.loc[:, amounts.any() | amounts.columns.isin(movement.ends)]
    sizes = amounts[movement.ends].abs().max(axis=1)
    labels, amounts = with_a_total(movement.labels, amounts, sizes)
    notes = [
        describe_rows_left_out(len(movement.labels), "movement_breakdown.parquet"),
        "A policy that changes its row moves its best estimate under Experience.",
    ]
    return AmountTable(
        f"The steps by {describe_names(list(movement.labels))}",
        labels,
        amounts.rename(columns=STEP_TITLES),
        Unit.to_suit(amounts, movement.new.book.currency),
        note=" ".join(filter(None, notes)),
    )


def inputs(movement: Movement) -> dict[str, tuple[str, str]]:
    """Return the old and the new inputs in words, by label."""
    old, new = (describe_inputs(job.info()) for job in (movement.old, movement.new))
    return {
        label: (old.get(label, "none"), new.get(label, "none"))
        for label in old | new
        if label not in ("Methods", "Bases", "Seed")
    }


def turnover(movement: Movement) -> pd.DataFrame:
    """Return the policies that came and went; and the rows, where a row stands for several."""
    found = movement.turnover
    counts = {
        f"Opening, at {movement.old.book.calendar.date}": found.opening,
        "Less those that reached their end": found.reached_their_end,
        "Less those that left early": found.left_early,
        "Plus new ones": found.new,
        f"Closing, at {movement.new.book.calendar.date}": found.closing,
    }
    policies = [f"{round(count.policies, 2):z,.12g}" for count in counts.values()]
    rows = [f"{count.rows:,}" for count in counts.values()]
    shown = pd.DataFrame({"": list(counts), "Policies": policies, "Rows": rows})
    return shown.drop(columns="Rows") if rows == policies else shown


def describe_movement(movement: Movement) -> str:
    parts = [headline(movement), text_table(steps(movement), text_columns=1)]
    if movement.has_breakdown:
        parts.append(steps_by_label(movement).as_text())
    if has_groups(movement.by_group):
        parts.append(text_table(steps_by_group(movement, most=4), text_columns=1))
    parts += [*caveats(movement), text_table(turnover(movement), text_columns=1)]
    of_curves = dict.fromkeys(movement.old.rates.assumes() + movement.new.rates.assumes())
    return "\n\n".join(filter(None, [*parts, "\n".join(of_curves)]))
