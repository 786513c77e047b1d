"""A movement as a workbook: a sheet to read, and then its tables as they are in Parquet."""

import io

from cirsim.report import movement as said
from cirsim.report.readable_sheet import ReadableSheet
from cirsim.report.spreadsheet import new_workbook, write_data_sheet
from cirsim.studies.movement_steps import Movement


def movement_workbook(movement: Movement) -> bytes:
    tables = [said.steps_in_units(movement)]
    if movement.has_breakdown:
        tables.append(said.steps_by_label(movement))
    inputs = {
        label: old if old == new else f"Old: {old}. New: {new}."
        for label, (old, new) in said.inputs(movement).items()
    }
    turnover = said.turnover(movement).set_index("").Policies
    with new_workbook(packed := io.BytesIO()) as book:
        sheet = ReadableSheet(book, "Summary", tables)
        sheet.title("Why the reserve moved")
        sheet.headline(said.headline(movement))
        sheet.warnings(movement.warnings)
        for table in tables:
            sheet.table(table)
        sheet.pairs("What each step did to the reserve", said.sentences(movement))
        sheet.paragraphs(said.caveats(movement))
        sheet.pairs("Policies that came and went", turnover.to_dict())
        sheet.pairs("Inputs", inputs)
        write_data_sheet(book, "Movement", movement.table())
        if movement.has_breakdown:
            write_data_sheet(book, "Breakdown", movement.breakdown())
    return packed.getvalue()
