"""A run's summary tables."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from cirsim.batch.job import Job
from cirsim.batch.tally import HISTOGRAM_BINS, STATISTICS
from cirsim.common.quantiles import QUANTILES
from cirsim.output.folder import Summary
from cirsim.paths.source import PathSource
from cirsim.valuation.book_flows import CASH_FLOWS, BookFlows
from cirsim.valuation.options import OPTIONS

_PIECE_ROWS = 2**18
_KEYS = [("method", pa.string()), ("basis", pa.string()), ("year", pa.int64())]
_TOTALS = pa.schema(_KEYS + [(name, pa.float64()) for name in (*STATISTICS, "expected")])
RESERVES = _TOTALS.insert(0, pa.field("policy_id", pa.string()))


def totals_table(job: Job, summary: Summary, count: int) -> pa.Table:
    """From the first `count` columns of the first stage."""
    order, keys = _by_method(job.assumptions.methods, job.total_bases, np.array([count]))
    columns = [*_statistics(summary.statistics, order, 1), _with_nulls(summary.expected[order])]
    return pa.table([*keys, *columns], schema=_TOTALS)


def reserve_pieces(job: Job, summaries: Iterable[Summary]) -> Iterator[pa.Table]:
    """A few at a time, so that a large book's reserves are never all in memory."""
    waiting: list[pa.Table] = []
    for summary in summaries:
        for piece in _reserves_of(job, summary):
            waiting.append(piece)
            if sum(map(len, waiting)) >= _PIECE_ROWS:
                yield pa.concat_tables(waiting)
                waiting = []
    if waiting:
        yield pa.concat_tables(waiting)


def _reserves_of(job: Job, summary: Summary) -> Iterator[pa.Table]:
    first, assumptions = summary.first_cell, job.assumptions
    if not (count := len(summary.offsets) - 1):
        return
    years = job.planner.horizons.reserves[job.book.cover_of[job.cells.first[first : first + count]]]
    sizes = (years + 1) * len(assumptions.methods) * len(assumptions.bases)
    order, keys = _by_method(assumptions.methods, assumptions.bases, sizes)
    order += np.repeat(summary.offsets[:-1] + 1, sizes)  # each cell's first column is its premium
    members, starts = job.cells.members(first, first + count), np.cumsum(sizes) - sizes
    step = max(_PIECE_ROWS // sizes.max(), 1)
    for start in range(0, len(members), step):
        policies = members[start : start + step]
        cells = job.cells.of[policies] - first
        own = sizes[cells]
        rows = np.arange(own.sum()) + np.repeat(starts[cells] - np.cumsum(own) + own, own)
        scale, columns = np.repeat(job.cells.scale[policies], own), order[rows]
        yield pa.table(
            [
                job.book.ids.take(np.repeat(policies, own)),
                *(key.take(rows) for key in keys),
                *_statistics(summary.statistics, columns, scale),
                _with_nulls(summary.expected[columns] * scale),
            ],
            schema=RESERVES,
        )


def _statistics(statistics: np.ndarray, rows: np.ndarray, scale: Any) -> list[np.ndarray]:
    """STATISTICS. One path has no spread, and its value is each of the others."""
    if statistics.shape[1] > 1:
        return [column[rows] * scale for column in statistics.T]
    value, none = statistics[:, 0][rows] * scale, np.zeros(len(rows))
    return [none if name in ("std", "std_error") else value for name in STATISTICS]


def _with_nulls(values: np.ndarray) -> pa.Array:
    is_null = np.isnan(values)
    if is_null.all():
        return pa.nulls(len(values), pa.float64())
    return pa.array(values, mask=is_null if is_null.any() else None)


def _by_method(
    methods: tuple[str, ...], bases: tuple[str, ...], sizes: np.ndarray
) -> tuple[np.ndarray, list[pa.Array]]:
    """Valuers give columns by basis first; tables list them by method first. For runs of these
    sizes, end to end: each row's place in its own run, and its method, basis and year."""
    method, basis = np.divmod(np.tile(np.arange(len(methods) * len(bases)), len(sizes)), len(bases))
    years = np.repeat(sizes // (len(methods) * len(bases)), len(methods) * len(bases))
    year = np.arange(sizes.sum()) - np.repeat(np.cumsum(years) - years, years)
    keys = [
        pa.array(names).take(np.repeat(own, years))
        for names, own in ((methods, method), (bases, basis))
    ]
    return np.repeat((basis * len(methods) + method) * years, years) + year, [*keys, pa.array(year)]


def premiums_table(
    job: Job,
    closed_form: dict[str, np.ndarray],
    by_cell: np.ndarray | None,
    others: dict[str, np.ndarray],
) -> pa.Table:
    """`by_cell` has the statistics of the path-wise premium, if any. `others` come last."""
    columns = {"policy_id": job.book.ids} | {
        name: _with_nulls(own) for name, own in closed_form.items()
    }
    columns["new_jersey_eligible"] = columns["new_jersey_eligible"].cast(pa.bool_())
    later = {name: columns.pop(name) for name in closed_form if name.startswith("technical")}
    statistics = [pa.nulls(job.book.size, pa.float64())] * len(STATISTICS)
    if by_cell is not None:
        statistics = _statistics(by_cell, job.cells.of, job.cells.scale)
    columns |= {f"pathwise_{name}": own for name, own in zip(STATISTICS, statistics, strict=True)}
    return pa.table(columns | others | later)


def policy_values_table(job: Job, flows: BookFlows) -> pa.Table:
    book = job.book
    groups = pa.array(book.groups).take(book.covers.group[book.cover_of])
    keys = {"policy_id": book.ids, "group": groups, "count": book.money["count"]}
    return pa.table(keys | flows.policy_values())


def cashflows_table(job: Job, flows: BookFlows) -> pa.Table:
    """Each group runs to the end of its longest policy."""
    book, per_year = job.book, job.book.steps_per_year
    months = np.zeros(len(book.groups), int)
    np.maximum.at(months, book.covers.group, job.planner.horizons.months_left)
    counts = months * per_year // 12 + 1
    steps = np.concatenate([np.arange(count) for count in counts])
    columns = np.hstack([flows.by_group[group][:, :count] for group, count in enumerate(counts)])
    keys = {
        "group": pa.array(book.groups).take(np.repeat(np.arange(len(counts)), counts)),
        "time": steps / per_year,
    }
    discount = {"discount_factor": job.pricing.discount[steps]}
    return pa.table(keys | dict(zip(CASH_FLOWS, columns, strict=True)) | discount)


def options_table(job: Job, summaries: list[Summary], total_columns: int) -> pa.Table:
    """The book's rows, and then each policy's. Their columns come last among their valuers'."""
    book, count = job.book, len(OPTIONS)
    ids = pa.concat_arrays([pa.nulls(1, pa.string()), book.ids[: book.size * job.per_policy]])
    figures: np.ndarray = np.zeros((3, len(ids), count))  # value, std_error, intrinsic
    if job.assumptions.has_options:
        parts = []
        for summary in summaries:
            ends = np.r_[[total_columns] * int(summary.stage == 0), summary.offsets[1:]].astype(int)
            rows = (ends[:, None] - np.arange(count, 0, -1)).ravel()
            own = _statistics(summary.statistics, rows, 1)
            parts.append([own[0], own[STATISTICS.index("std_error")], summary.expected[rows]])
        figures = np.hstack(parts).reshape(3, -1, count)
        if job.per_policy:
            figures = figures[:, np.r_[0, job.cells.of + 1]] * np.r_[1, job.cells.scale][:, None]
    value, error, intrinsic = figures.reshape(3, -1)
    keys = {"policy_id": ids.take(np.arange(len(ids)).repeat(count)), "option": OPTIONS * len(ids)}
    return pa.table(
        keys
        | {
            "value": value,
            "std_error": error,
            "intrinsic": intrinsic,
            "time_value": value - intrinsic,
        }
    )


def histogram_table(job: Job, histograms: np.ndarray, most_policies: int) -> pa.Table:
    policies = np.arange(min(job.book.size, most_policies) if len(histograms) else 0)
    rows = histograms
    if len(policies):
        rows = histograms[job.cells.of[policies]]
        rows[:, :, :2] *= job.cells.scale[policies, None, None]
    ids = job.book.ids.take(policies.repeat(HISTOGRAM_BINS))
    return pa.table([ids, *rows.reshape(-1, 3).T], names=["policy_id", "lower", "upper", "share"])


def rate_fan_table(source: PathSource, years: int) -> pa.Table:
    quantiles = source.rate_quantiles(years, list(QUANTILES.values()))
    return pa.table(
        {"year": np.arange(quantiles.shape[1]), **dict(zip(QUANTILES, quantiles, strict=True))}
    )
