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
from cirsim.output.folder import DATASETS, FORMAT_VERSION, RECORD

_SHOWN_POLICIES = 10
_ROWS_WORTH_THREADS = 10_000  # for fewer, waking them takes longer than the work
_WHY_ABSENT = {
    **{name: f"This run did not keep {name}: it needs pathwise set to true." for name in DATASETS},
    **{
        name: f"This run has no {name}.parquet, which release 1.0 did not write. Run it again."
        for name in ("policy_values", "cashflows")
    },
    "options": "This run has no options.",
    **dict.fromkeys(("profit", "profit_summary"), "This run has no profit test."),
    "path_profits": "This run did not keep path_profits: it needs a profit test and pathwise.",
}


class Result:
    """A finished run, whose `info` is run.json.

    Each table is the Parquet file of its name, read when first used.
    """

    def __init__(self, record: bytes, place: Path | dict[str, pa.Table]) -> None:
        self._record = record
        self._place = place
        self.info: dict[str, Any] = json.loads(record)

    @cached_property
    def premiums(self) -> pd.DataFrame:
        return self._frame("premiums")

    @cached_property
    def reserves(self) -> pd.DataFrame:
        return self._frame("reserves")

    @cached_property
    def totals(self) -> pd.DataFrame:
        return self._frame("totals")

    @cached_property
    def policy_values(self) -> pd.DataFrame:
        return self._frame("policy_values")

    @cached_property
    def cashflows(self) -> pd.DataFrame:
        return self._frame("cashflows")

    @cached_property
    def options(self) -> pd.DataFrame:
        return self._frame("options")

    @cached_property
    def profit(self) -> pd.DataFrame:
        return self._frame("profit")

    @cached_property
    def profit_summary(self) -> pd.DataFrame:
        return self._frame("profit_summary")

    @cached_property
    def pathwise(self) -> pd.DataFrame:
        return self._frame("pathwise")

    @cached_property
    def path_totals(self) -> pd.DataFrame:
        return self._frame("path_totals")

    @cached_property
    def path_profits(self) -> pd.DataFrame:
        return self._frame("path_profits")

    @property
    def warnings(self) -> list[str]:
        return self.info["warnings"]

    def _frame(
        self,
        name: str,
        policies: list[str] | None = None,
        most: int | None = None,
        columns: list[str] | None = None,
    ) -> pd.DataFrame:
        """Return a table; or, without reading the rest, some policies' rows or the first rows."""
        if not self._has(name):
            self._check_unchanged()
            raise InputError(
                _WHY_ABSENT.get(name, f"{name}.parquet is missing from the run's folder.")
            )
        names = None if policies is None else pa.array(policies, pa.string())
        wanted = None if names is None else pc.field("policy_id").isin(names)
        if isinstance(self._place, dict):
            table = self._place[name]
            table = (table if wanted is None else table.filter(wanted))[:most]
            table = table.select(columns or table.column_names)
            return table.to_pandas(use_threads=len(table) >= _ROWS_WORTH_THREADS)
        try:
            found = _read(_path(self._place, name), columns, wanted, most)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{_path(self._place, name)} is damaged: {error}") from None
        finally:
            self._check_unchanged()
        return found.to_pandas()

    def _has(self, name: str) -> bool:
        return (
            name in self._place
            if isinstance(self._place, dict)
            else _path(self._place, name).exists()
        )

    def _check_unchanged(self) -> None:
        if isinstance(self._place, dict):
            return
        if not ((file := self._place / RECORD).is_file() and file.read_bytes() == self._record):
            raise InputError(
                f"The run in {self._place} has been replaced or removed since this result was "
                "opened. cirsim.read_run opens what is there now."
            )

    def _headline(self) -> tuple[str, pd.DataFrame]:
        policies = self.info["inputs"]["policies"]["count"]
        paths = self.info["paths"]
        noun = "policy" if policies == 1 else "policies"
        title = f"{policies:,} {noun} on {paths:,} {'paths' if paths > 1 else 'path'}"
        columns = ["policy_id", "single_premium", "net_premium"]
        if paths > 1 and self.info["inputs"]["output"]["per_policy"]:
            columns += ["pathwise_q05", "pathwise_q50", "pathwise_q95"]
        return title, self._frame("premiums", most=_SHOWN_POLICIES)[columns]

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


def _path(folder: Path, name: str) -> Path:
    return folder / (name if name in DATASETS else f"{name}.parquet")
