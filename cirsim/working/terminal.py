"""A working as plain text: its premiums, and a row for each year."""

from collections.abc import Callable, Iterable, Iterator

import pandas as pd

from cirsim.cashflows.assumptions import GROSS
from cirsim.common.money import money_format
from cirsim.common.text_tables import pairs, titled
from cirsim.report.wording import METHOD_NAMES
from cirsim.working.cells.sheets import Column, Look, NamedCell, Remark
from cirsim.working.papers import Papers
from cirsim.working.reserves.sheet import WHY_CONDITIONAL_DIFFERS
from cirsim.working.summary import TWO_BASES, has_two_bases

Written = Callable[[float | str, Look], str]


def describe_working(papers: Papers, described: Iterable[Remark]) -> str:
    money = money_format([papers.size])

    def written(value: float | str, look: Look) -> str:
        if isinstance(value, str):
            return value
        return money(value) if look is Look.MONEY or pd.isna(value) else f"{value:.8f}"

    basis = [f"{remark.label}: {remark.text}" for remark in described]
    parts = ["\n".join(basis), *_premiums(papers, written), *_reserves(papers, written)]
    if papers.reserves.conditional_means:
        parts.append(WHY_CONDITIONAL_DIFFERS)
    if has_two_bases(papers):
        parts.append(TWO_BASES)
    return "\n\n".join(parts)


def _premiums(papers: Papers, written: Written) -> Iterator[str]:
    for title, lines in papers.premiums.form.sections.items():
        cells = (line for line in lines if isinstance(line, NamedCell))
        yield (
            title + "\n" + pairs({f"  {one.label}": written(one.value, one.look) for one in cells})
        )


def _reserves(papers: Papers, written: Written) -> Iterator[str]:
    reserves, years = papers.reserves, papers.reserves.years

    def table(title: str, columns: dict[str, Column], rows: list[int]) -> str:
        cells = {
            name: [written(value, column.heading.look) for value in column.values[rows]]
            for name, column in columns.items()
        }
        return titled(title, pd.DataFrame({"Year": list(map(str, rows))} | cells), text_columns=0)

    for state in years.possible_years:
        columns = {METHOD_NAMES[method]: of[state] for method, of in reserves.by_method.items()}
        title = "Reserves" if years.has_one_state else f"Reserves if {state.status.words}"
        if state == years.today:
            chances = {"Survival": years.survival, "Discount": years.discount}
            columns = chances | {"A(t)": reserves.benefits, "ä(t)": reserves.annuity} | columns
            title += f", {papers.request.in_words}"
        yield table(title, columns, reserves.values.years_with_values(state))
    if (gross := papers.recipes.get(GROSS)) and gross.outgo != papers.flows.benefits:
        columns = {"Not lapsed": years.not_lapsed} if gross.with_lapses else {}
        columns |= {one.symbol: reserves.values.of(years.today, one) for one in gross.portions}
        title = f"The gross premium reserve is {gross.in_symbols}"
        yield table(title, columns, reserves.todays_years)
    if means := reserves.conditional_means:
        columns = {METHOD_NAMES[method]: column for method, column in means.items()}
        yield table("Conditional means", columns, reserves.todays_years)
