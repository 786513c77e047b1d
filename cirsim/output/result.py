"""A finished run."""

import html
import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cirsim.common.money import money
from cirsim.errors import InputError
from cirsim.output.arrow_files import open_for_arrow
from cirsim.output.folder import FORMAT_VERSION, RECORD
from cirsim.output.tables import TABLES

_SHOWN_POLICIES = 10
_ROWS_WORTH_THREADS = 10_000  # for fewer, waking them takes longer than the work


def _table(name: str) -> "cached_property[pd.DataFrame]":
    return cached_property(lambda result: table_of(result, name))


class Result:
    """A finished run, whose `info` is run.json.

    Each table is the Parquet file of its name, read when first used.
    """

    premiums = _table("premiums")
    reserves = _table("reserves")
    totals = _table("totals")
    policy_values = _table("policy_values")
    breakdown = _table("breakdown")
    cashflows = _table("cashflows")
    options = _table("options")
    profit = _table("profit")
    profit_summary = _table("profit_summary")
    bonds = _table("bonds")
    key_rates = _table("key_rates")
    risk = _table("risk")
    pathwise = _table("pathwise")
    path_totals = _table("path_totals")
    path_profits = _table("path_profits")
    path_risks = _table("path_risks")

    def __init__(self, record: bytes, place: Path | dict[str, pa.Table]) -> None:
        self._record = record
        self._place = place
        self.info: dict[str, Any] = json.loads(record)

    @property
    def warnings(self) -> list[str]:
        return self.info["warnings"]

    def _headline(self) -> tuple[str, pd.DataFrame]:
        policies = self.info["inputs"]["policies"]["count"]
        paths = self.info["paths"]
        noun = "policy" if policies == 1 else "policies"
        title = f"{policies:,} {noun} on {paths:,} {'paths' if paths > 1 else 'path'}"
        columns = ["policy_id", "single_premium", "net_premium"]
        if paths > 1 and self.info["inputs"]["output"]["per_policy"]:
            columns += ["pathwise_q05", "pathwise_q50", "pathwise_q95"]
        return title, table_of(self, "premiums", most=_SHOWN_POLICIES)[columns]

    def __repr__(self) -> str:
        title, table = self._headline()
        lines = [title, table.to_string(index=False, float_format=money)]
        return "\n".join(lines + [f"Warning: {message}" for message in self.warnings])

    def _repr_html_(self) -> str:
        title, table = self._headline()
        warnings = "".join(
            f"<p><b>Warning:</b> {html.escape(message)}</p>" for message in self.warnings
        )
        return f"<p><b>{title}</b></p>{table.to_html(index=False, float_format=money)}{warnings}"


def read_run(folder: str | os.PathLike[str]) -> Result:
    """Reopen an output folder of this release or an earlier one.

    Args:
        folder: What was given as `out`.

    Returns:
        The run's `Result`, as `value` gave it.
    """
    path = Path(folder)
    if not (path / RECORD).is_file():
        if (path / ".work").exists():
            raise InputError(f"The run in {path} is not finished. Run it again with --resume.")
        raise InputError(f"{path} is not a cirsim output folder: it has no {RECORD}.")
    try:
        result = Result((path / RECORD).read_bytes(), path.resolve())
        is_newer = (version := result.info["format_version"]) > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path / RECORD} is damaged, or is not cirsim's.") from None
    if is_newer:
        raise InputError(f"{path} is in format {version}. Upgrade cirsim to read it.")
    return result


def has_table(result: Result, name: str) -> bool:
    """Return whether a run has this one of TABLES."""
    place, file = result._place, TABLES[name].file
    return name in place if isinstance(place, dict) else (place / file).exists()


def table_of(
    result: Result,
    name: str,
    policies: list[str] | None = None,
    most: int | None = None,
    columns: list[str] | None = None,
) -> pd.DataFrame:
    """Return one of TABLES; or, without reading the rest, some policies' rows or the first rows."""
    place = result._place
    if not has_table(result, name):
        _check_unchanged(result)
        raise InputError(TABLES[name].why_absent.format(name))
    names = None if policies is None else pa.array(policies, pa.string())
    wanted = None if names is None else pc.field("policy_id").isin(names)
    if isinstance(place, dict):
        table = (place[name] if wanted is None else place[name].filter(wanted))[:most]
        table = table.select(columns or table.column_names)
        return table.to_pandas(use_threads=len(table) >= _ROWS_WORTH_THREADS)
    try:
        return _read(place / TABLES[name].file, columns, wanted, most).to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{place / TABLES[name].file} is damaged: {error}") from None
    finally:
        _check_unchanged(result)


def _check_unchanged(result: Result) -> None:
    if isinstance(place := result._place, dict):
        return
    if not ((file := place / RECORD).is_file() and file.read_bytes() == result._record):
        raise InputError(
            f"The run in {place} has been replaced or removed since this result was opened. "
            "cirsim.read_run opens what is there now."
        )


def best_means(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return the best mean in each row of reserves or totals, and its standard error.

    That is the exact mean where it is known, and otherwise the simulated one.
    """
    exact = rows["expected"] if "expected" in rows else rows["mean"] * float("nan")
    return exact.fillna(rows["mean"]), rows.std_error.where(exact.isna(), 0.0)


def _read(path: Path, columns: list[str] | None, wanted: Any, most: int | None) -> pa.Table:
    """Read the rows `wanted`, or else the first `most`, from a Parquet file or a folder of them."""
    import pyarrow.dataset as ds

    pieces = []
    for file in sorted(path.glob("part-*.parquet")) if path.is_dir() else [path]:
        # Arrow closes the file when it is done with it, which may be after `head` has returned.
        part = ds.ParquetFileFormat().make_fragment(open_for_arrow(file, "rb"))
        scan = part.scanner(columns=columns, filter=wanted)
        pieces.append(scan.to_table() if most is None else scan.head(most))
    return pa.concat_tables(pieces)[:most]
