"""The summary tables of an output folder."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cirsim.batch.job import Job
from cirsim.batch.tally import HISTOGRAM_BINS, QUANTILES, STATISTICS
from cirsim.output.folder import Folder, Summary
from cirsim.paths.source import PathSource

_PIECE_ROWS = 2**18
_KEYS = [("method", pa.string()), ("basis", pa.string()), ("year", pa.int64())]
_TOTALS = pa.schema(_KEYS + [(name, pa.float64()) for name in STATISTICS])
_RESERVES = _TOTALS.insert(0, pa.field("policy_id", pa.string()))


def write_table(folder: Folder, name: str, table: pa.Table) -> None:
    with folder.landing(folder.new / f"{name}.parquet") as file:
        pq.write_table(table, file, use_dictionary=["method", "basis"])


def totals_table(
    methods: tuple[str, ...], bases: tuple[str, ...], statistics: np.ndarray
) -> pa.Table:
    order, keys = _by_method(methods, bases, np.array([len(statistics)]))
    return pa.table([*keys, *statistics[order].T], schema=_TOTALS)


def write_reserves(folder: Folder, job: Job) -> None:
    """A stage at a time, so that a large book's reserves are never all in memory."""
    with (
        folder.landing(folder.new / "reserves.parquet") as file,
        pq.ParquetWriter(file, _RESERVES, use_dictionary=_RESERVES.names[:4]) as writer,
    ):
        waiting: list[pa.Table] = []
        for summary in folder.summaries():
            for piece in _reserve_pieces(job, summary):
                waiting.append(piece)
                if sum(map(len, waiting)) >= _PIECE_ROWS:
                    writer.write_table(pa.concat_tables(waiting))
                    waiting = []
        if waiting:
            writer.write_table(pa.concat_tables(waiting))


def _reserve_pieces(job: Job, summary: Summary) -> Iterator[pa.Table]:
    sizes = np.diff(summary.offsets) - 1  # each cell's first column is its premium
    if not sizes.size:
        return
    members = np.sort(np.concatenate(job.cells.members[summary.first_cell :][: len(sizes)]))
    step = max(_PIECE_ROWS // sizes.max(), 1)
    for start in range(0, len(members), step):
        policies = members[start : start + step]
        cells = job.cells.of[policies] - summary.first_cell
        order, keys = _by_method(job.assumptions.methods, job.assumptions.bases, sizes[cells])
        owner = np.repeat(np.arange(len(policies)), sizes[cells])
        rows = summary.offsets[cells][owner] + 1 + order
        scaled = summary.statistics[rows] * job.cells.scale[policies][owner, None]
        ids = pa.array(job.book.ids.iloc[policies].tolist(), pa.string()).take(owner)
        yield pa.table([ids, *keys, *scaled.T], schema=_RESERVES)


def _by_method(
    methods: tuple[str, ...], bases: tuple[str, ...], sizes: np.ndarray
) -> tuple[np.ndarray, list[Any]]:
    """Valuers give columns by basis first; tables list them by method first. For runs of these
    sizes, end to end: each row's place in its own run, and its method, basis and year."""
    place = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    years = np.repeat(sizes // (len(methods) * len(bases)), sizes)
    method, basis = np.divmod(place // years, len(bases))
    year = place % years
    keys = [pa.array(methods).take(method), pa.array(bases).take(basis), year]
    return (basis * len(methods) + method) * years + year, keys


def premiums_table(
    job: Job, closed_form: pd.DataFrame, by_cell: np.ndarray | None, at_fit: np.ndarray | None
) -> pa.Table:
    """`by_cell` and `at_fit` are statistics of the path-wise premium, where there are any."""

    def scaled(statistics: np.ndarray | None, name: str) -> Any:
        if statistics is None:
            return pa.nulls(job.book.size, pa.float64())
        return statistics[job.cells.of, STATISTICS.index(name)] * job.cells.scale

    columns = {name: pa.array(column, from_pandas=True) for name, column in closed_form.items()}
    columns["policy_id"] = columns["policy_id"].cast(pa.string())
    columns |= {f"pathwise_{name}": scaled(by_cell, name) for name in STATISTICS}
    if at_fit is not None:
        columns["pathwise_std_at_fit"] = scaled(at_fit, "std")
    return pa.table(columns)


def histogram_table(job: Job, histograms: np.ndarray, most_policies: int) -> pa.Table:
    policies = np.arange(min(job.book.size, most_policies) if len(histograms) else 0)
    rows = histograms
    if len(policies):
        rows = histograms[job.cells.of[policies]]
        rows[:, :, :2] *= job.cells.scale[policies, None, None]
    ids = pa.array(job.book.ids.iloc[policies.repeat(HISTOGRAM_BINS)].tolist(), pa.string())
    return pa.table([ids, *rows.reshape(-1, 3).T], names=["policy_id", "lower", "upper", "share"])


def rate_fan_table(source: PathSource, years: int) -> pa.Table:
    """The short rate's quantiles by year, from the pilot paths: enough for a chart."""
    rates = source.short_rates(years)
    quantiles = np.quantile(rates, list(QUANTILES.values()), axis=1)
    return pa.table({"year": np.arange(len(rates)), **dict(zip(QUANTILES, quantiles, strict=True))})
