"""A working as plain text: its premiums, and a row for each year."""

import pandas as pd

from cirsim.common.money import money_format
from cirsim.common.text_tables import pairs, titled
from cirsim.report.wording import METHOD_NAMES
from cirsim.working import prose
from cirsim.working.build import Papers
from cirsim.working.cells.sheets import Column, Look, NamedCell
from cirsim.working.summary import descriptions


def describe_working(papers: Papers) -> str:
    basis = [f"{remark.label}: {remark.text}" for remark in descriptions(papers.request).values()]
    parts = ["\n".join(basis), *_premiums(papers), *_reserves(papers)]
    if papers.reserves.conditional_means:
        parts.append(prose.WHY_CONDITIONAL_DIFFERS)
    return "\n\n".join(parts)


def _premiums(papers: Papers) -> list[str]:
    money = money_format([papers.size])

    def shown(cell: NamedCell) -> str:
        if isinstance(cell.value, str):
            return cell.value
        return money(cell.value) if cell.look is Look.MONEY else f"{cell.value:.8f}"

    return [
        title
        + "\n"
        + pairs({f"  {one.label}": shown(one) for one in lines if isinstance(one, NamedCell)})
        for title, lines in papers.premiums.sections.items()
    ]


def _reserves(papers: Papers) -> list[str]:
    reserves, years = papers.reserves, papers.reserves.years
    money = money_format([papers.size])

    def table(title: str, columns: dict[str, Column], rows: list[int]) -> str:
        cells = {"Year": list(map(str, rows))}
        for name, column in columns.items():
            is_money = column.heading.look is Look.MONEY
            cells[name] = [money(one) if is_money else f"{one:.8f}" for one in column.values[rows]]
        return titled(title, pd.DataFrame(cells), text_columns=0)

    tables = []
    for state in years.years_of:
        columns = {METHOD_NAMES[method]: of[state] for method, of in reserves.by_method.items()}
        title = "Reserves" if years.has_one_state else f"Reserves if {state.status.words}"
        if state == years.today:
            chances = {"In force": reserves.survival, "Discount": reserves.discount}
            columns = chances | {"A(t)": reserves.benefits, "ä(t)": reserves.annuity} | columns
            title += f", {prose.reserves_are(papers.request)}"
        tables.append(table(title, columns, reserves.values.years_of(state)))
    if means := reserves.conditional_means:
        columns = {METHOD_NAMES[method]: column for method, column in means.items()}
        tables.append(table("Conditional means", columns, reserves.values.years_of(years.today)))
    return tables
