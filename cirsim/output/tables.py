"""Every table that a run can write, declared once. Writing or reading any other raises.

The folder, `Result` and the workbook all go by this. One of `batch.results` makes each table.
"""

from typing import NamedTuple

_NOT_IN_RELEASE_1 = "This run has no {}.parquet, which release 1.0 did not write. Run it again."
_NOT_KEPT = "This run did not keep {}: it needs pathwise set to true."


class Table(NamedTuple):
    name: str
    why_absent: str = "{}.parquet is missing from the run's folder."  # {} is its name
    has_a_sheet: bool = True  # in the workbook
    is_by_path: bool = False  # it has every path's values, and is a folder of files
    repeats_ids: bool = False  # each policy has many rows, so its id is stored once

    @property
    def file(self) -> str:
        return self.name if self.is_by_path else f"{self.name}.parquet"


def _by_path(name: str, why_absent: str) -> Table:
    return Table(name, why_absent, has_a_sheet=False, is_by_path=True)


_IN_THE_WORKBOOKS_ORDER = (
    Table("breakdown", "This run has no breakdown: it needs `by`, or a booked reserve."),
    Table("premiums"),
    Table("reserves", repeats_ids=True),
    Table("totals"),
    Table("policy_values", _NOT_IN_RELEASE_1),
    Table("cashflows", _NOT_IN_RELEASE_1),
    Table("options", "This run has no options."),
    Table("profit", "This run has no profit test.", repeats_ids=True),
    Table("profit_summary", "This run has no profit test."),
    Table("bonds", "This run has no bonds."),
    Table("key_rates", "This run has neither assets nor a one-year risk."),
    Table("risk", "This run has no one-year risk."),
    Table("rate_fan", has_a_sheet=False),
    Table("premium_histogram", has_a_sheet=False),
    _by_path("pathwise", _NOT_KEPT),
    _by_path("path_totals", _NOT_KEPT),
    _by_path("path_profits", "This run did not keep {}: it needs a profit test and pathwise."),
    _by_path("path_risks", "This run did not keep {}: it needs a one-year risk and pathwise."),
)
TABLES = {table.name: table for table in _IN_THE_WORKBOOKS_ORDER}
DATASETS = tuple(name for name, table in TABLES.items() if table.is_by_path)
