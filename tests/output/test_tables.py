"""Every declared table is put through the same checks, unasked."""

from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from helpers import ROOT, SAMPLES

import cirsim
from cirsim.output.folder import Folder
from cirsim.output.memory import Memory
from cirsim.output.result import has_table, table_of
from cirsim.output.tables import TABLES

RUN = """
policy = [{ lives = [{ sex = "male", age = 45 }], term = 3, sum_assured = 9, technical_rate = 0 }]
simulation.paths = 20
valuation = { methods = "gpv", bases = "realized" }
"""
ASKING_FOR_THE_REST = (
    {
        "risk.level": 0.5,
        "assets.file": SAMPLES / "risk/obligasi.csv",
        "valuation.date": "2025-12-31",
    },
    {"profit.hurdle_rate": 0.1},
    {"options.dividend_share": 0.9},
    {"booked.floor": "zero"},
)


def test_each_is_written_read_and_replaced_as_it_is_declared(write, tmp_path):
    run_file, out, written = write("run.toml", RUN), tmp_path / "out", set()
    for settings in ASKING_FOR_THE_REST:
        result = cirsim.run(
            run_file, out=out, settings=settings, overwrite=True, report=False, excel=True
        )
        present = [table for table in TABLES.values() if has_table(result, table.name)]
        others = {file.name for file in out.iterdir()} - {table.file for table in present}
        assert others <= {"run.json", "summary.xlsx", ".lock"}
        assert all(len(table_of(result, table.name)) for table in present)
        sheets = [
            title.lower() for title in openpyxl.load_workbook(out / "summary.xlsx").sheetnames
        ]
        sheets = sheets[1:] if "booked" in result.info else sheets  # its first is for reading
        assert sheets[:-1] == [one.name.replace("_", " ") for one in present if one.has_a_sheet]
        for name in TABLES.keys() - {table.name for table in present}:
            with pytest.raises(cirsim.InputError, match="This run"):  # and not that it is missing
                table_of(result, name)
        written |= {table.name for table in present}
    assert written == TABLES.keys()


@pytest.mark.parametrize("name", TABLES)
def test_each_is_in_the_manual(name):
    assert TABLES[name].file in (ROOT / "docs/outputs.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("store", [Memory(), Folder(Path("never made"), False, False)])
def test_a_table_that_is_not_declared_cannot_be_written(store):
    with pytest.raises((KeyError, AssertionError), match="riders"):
        store.write_table("riders", pa.schema([]), [])
