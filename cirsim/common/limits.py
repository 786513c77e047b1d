"""The largest inputs that cirsim accepts. docs/limits.md lists them for users."""

from cirsim.errors import InputError

FILE_BYTES = 2 * 2**30  # also a workbook's unpacked size
UNPACKED_BYTES = 4 * 10**9  # of a Parquet file
ROWS = 10_000_000
SCENARIO_ROWS = 100_000_000
COLUMNS = 16_384  # Excel's
LIVES = 6
GROUPS = 10_000
BREAKDOWN_ROWS = 10_000
MARGIN_COMBINATIONS = 1_000
BONDS = 100_000
HEDGED_BONDS = 1_000
AGE = 150
YEARS = 150
FREQUENCIES = (1, 2, 4, 12)  # payments a year
STEPS_PER_YEAR = 366
AMOUNT = 1e18
PATHS = 2_000_000_000  # quantile counts are 32-bit
TOLERANCE_PATHS = 2**28
RISK_PATHS = 10_000_000  # the one-year loss keeps up to six figures for each
SEED = 2**63 - 1
THREADS = 1_024


def check_shape(name: str, rows: int, columns: int, most_rows: int) -> None:
    if rows > most_rows:
        raise InputError(f"{name} has {rows:,} rows; the limit is {most_rows:,}. Split it.")
    if columns > COLUMNS:
        raise InputError(f"{name} has {columns:,} columns; the limit is {COLUMNS:,}.")
