"""A run's summary tables as a workbook."""

import io
from typing import Any

import pandas as pd

from cirsim.errors import MOVES_NOTHING, warn
from cirsim.output.inputs import describe_inputs
from cirsim.output.result import Result, has_table, table_of
from cirsim.output.tables import TABLES
from cirsim.report.balance_cards import cards
from cirsim.report.overview import Overview, overview_of
from cirsim.report.readable_sheet import ReadableSheet
from cirsim.report.spreadsheet import new_workbook, write_data_sheet

_MOST_ROWS = 1_048_575  # Excel's, under a header


def summary_workbook(result: Result) -> bytes:
    """Return summary.xlsx. With a breakdown it opens on a summary, and omits what is empty."""
    about, overview = describe_inputs(result.info), overview_of(result)
    notes = [(card.title, card.text) for card in cards(result)]
    notes += [*about.items(), *(("Warning", message) for message in result.warnings)]
    sheets = [name for name in TABLES if TABLES[name].has_a_sheet and has_table(result, name)]
    with new_workbook(packed := io.BytesIO()) as book:
        if overview:
            _write_summary(book, overview, result)
        for name in sheets:
            table = table_of(result, name, most=_MOST_ROWS + 1)
            if overview:
                table = table.loc[:, (table.notna() & (table != "")).any()]
                if table.empty:
                    continue
            if len(table) > _MOST_ROWS:
                cut = f"The {name} sheet stops at Excel's last row; {name}.parquet has them all."
                notes.append(("Warning", cut))
                warn(cut, MOVES_NOTHING)
            write_data_sheet(book, name.capitalize().replace("_", " "), table.head(_MOST_ROWS))
        write_data_sheet(book, "Notes", pd.DataFrame(notes, columns=["about", "note"]))
    return packed.getvalue()


def _write_summary(book: Any, overview: Overview, result: Result) -> None:
    sheet = ReadableSheet(book, "Summary", overview.tables)
    sheet.title(overview.card.title)
    sheet.figure(f"{overview.card.figure} {overview.card.label}")
    sheet.paragraphs(overview.card.notes)
    for table in overview.tables:
        sheet.table(table)
    sheet.pairs("Beside the assets", {card.title: card.text for card in cards(result)})
    sheet.warnings(result.warnings)
    sheet.pairs("Assumptions", overview.assumptions)
    sheet.pairs("Checks", overview.checks)
