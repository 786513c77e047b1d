"""A run's summary tables."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from cirsim.batch.job import Job
from cirsim.batch.tally import HISTOGRAM_BINS
from cirsim.batch.task import POLICIES
from cirsim.cashflows.definitions import GROSS_COLUMNS
from cirsim.common.distinct import count_within
from cirsim.common.quantiles import QUANTILES, STATISTICS
from cirsim.machine.threads import pieces
from cirsim.output.summary import Figures, Summary
from cirsim.paths.source import PathSource
from cirsim.policies.book import Book
from cirsim.valuation.on_paths.layout import OPTIONS, Layout, ReserveRows
from cirsim.valuation.today.book_flows import CLAIMS_INCURRED, BookFlows

CHARTED_POLICIES = 100  # the first so many get a histogram of their premium

_PIECE_ROWS = 2**18
_KEYS = [("method", pa.string()), ("basis", pa.string()), ("year", pa.int64())]
_TOTALS = pa.schema(_KEYS + [(name, pa.float64()) for name in (*STATISTICS, "expected")])
RESERVES = _TOTALS.insert(0, pa.field("policy_id", pa.string()))


def _of_cells(job: Job, summaries: Iterable[Summary]) -> Iterator[tuple[range, Layout, Figures]]:
    """Yield the cells of each stage that has any, with the layout of their figures."""
    for summary in summaries:
        if cells := summary.cells:
            policies = job.cells.first[cells.start : cells.stop]
            yield cells, Layout.of_policies(job.portfolio, policies), summary.figures[POLICIES]


def premium_figures(job: Job, summaries: Iterable[Summary]) -> Figures:
    """Return the figures of the path-wise premium, with a column for each cell."""
    return Figures.joined(
        [figures.take(layout.premium) for _, layout, figures in _of_cells(job, summaries)]
    )


def totals_table(layout: Layout, figures: Figures) -> pa.Table:
    return pa.table(_reserve_columns(layout, layout.reserve_rows(), figures, 1), schema=_TOTALS)


def reserve_pieces(job: Job, summaries: Iterable[Summary]) -> Iterator[pa.Table]:
    """Yield reserves.parquet in pieces, so that a large book's is never all in memory."""
    for cells, layout, figures in _of_cells(job, summaries):
        cell_rows = layout.reserve_rows()
        for ids, rows, scale in rows_by_policy(job, cells, layout.reserve_counts):
            columns = _reserve_columns(layout, cell_rows.take(rows), figures, scale)
            yield pa.table({"policy_id": ids} | columns, schema=RESERVES)


def in_large_pieces(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Yield these tables joined up, since a Parquet file of small pieces is slow to read."""
    waiting: list[pa.Table] = []
    for table in tables:
        waiting.append(table)
        if sum(map(len, waiting)) >= _PIECE_ROWS:
            yield pa.concat_tables(waiting)
            waiting = []
    if waiting:
        yield pa.concat_tables(waiting)


class PolicyRows(NamedTuple):
    """Rows of a table by policy. Each is a row of the policy's cell, times its scale."""

    ids: pa.Array
    rows: np.ndarray
    scale: np.ndarray


def rows_by_policy(job: Job, cells: range, counts: np.ndarray) -> Iterator[PolicyRows]:
    """Yield the rows of these cells' policies, in pieces. Each cell has its `counts` of rows."""
    first_rows = np.cumsum(counts) - counts
    members = job.cells.members(cells)
    for piece in pieces(len(members), max(_PIECE_ROWS // counts.max(), 1)):
        policies = members[piece]
        cell = job.cells.of[policies] - cells.start
        yield PolicyRows(
            ids=job.book.ids.take(np.repeat(policies, counts[cell])),
            rows=np.repeat(first_rows[cell], counts[cell]) + count_within(counts[cell]),
            scale=np.repeat(job.cells.scale[policies], counts[cell]),
        )


def _reserve_columns(
    layout: Layout, rows: ReserveRows, figures: Figures, scale: np.ndarray | int
) -> dict[str, pa.Array | np.ndarray]:
    return {
        "method": pa.array(layout.methods).take(rows.method),
        "basis": pa.array(layout.bases).take(rows.basis),
        "year": rows.year,
        **statistics_of(figures, rows.column, scale),
        "expected": with_nulls(figures.exact[rows.column] * scale),
    }


def statistics_of(figures: Figures, columns: np.ndarray, scale: Any) -> dict[str, Any]:
    """Return every statistic of these columns. They are null where a premium had no solution."""
    statistics = figures.all_statistics(columns, scale)
    if not np.isnan(figures.statistic("mean")).any():
        return statistics
    is_null = np.isnan(statistics["mean"])
    return {name: pa.array(values, mask=is_null) for name, values in statistics.items()}


def with_nulls(values: np.ndarray) -> pa.Array:
    is_null = np.isnan(values)
    if is_null.all():
        return pa.nulls(len(values), pa.float64())
    return pa.array(values, mask=is_null if is_null.any() else None)


def premiums_table(
    job: Job,
    closed_form: dict[str, np.ndarray],
    pathwise: Figures | None,
    spread_at_the_fit: np.ndarray | None,
) -> pa.Table:
    """Return premiums.parquet. `pathwise` is by cell, and the others are by policy."""
    columns = {name: with_nulls(values) for name, values in closed_form.items()}
    columns["new_jersey_eligible"] = columns["new_jersey_eligible"].cast(pa.bool_())
    technical = {name: columns.pop(name) for name in closed_form if name.startswith("technical")}
    statistics = dict.fromkeys(STATISTICS, pa.nulls(job.book.size, pa.float64()))
    if pathwise is not None:
        statistics = statistics_of(pathwise, job.cells.of, job.cells.scale)
    if spread_at_the_fit is not None:
        statistics["std_at_fit"] = with_nulls(spread_at_the_fit)
    columns |= {f"pathwise_{name}": values for name, values in statistics.items()}
    return pa.table({"policy_id": job.book.ids} | columns | technical)


def policy_values_table(book: Book, figures: dict[str, np.ndarray]) -> pa.Table:
    groups = pa.array(book.groups).take(book.contracts.group[book.contract_of])
    keys = {"policy_id": book.ids, "group": groups, "count": book.money.count}
    return pa.table(keys | {name: with_nulls(values) for name, values in figures.items()})


def cashflows_table(job: Job, flows: BookFlows) -> pa.Table:
    """Return cashflows.parquet, in which each group runs to the end of its longest policy."""
    book, per_year = job.book, job.book.steps_per_year
    months = np.zeros(len(book.groups), int)
    group_of_cover = book.contracts.group[book.covers.contract]
    np.maximum.at(months, group_of_cover, job.portfolio.horizons.months_left)
    dates_of_group = months * per_year // 12 + 1
    date = count_within(dates_of_group)

    def by_date(name: str) -> pa.Array:
        of_groups = [flows.by_group[group][name][:n] for group, n in enumerate(dates_of_group)]
        return with_nulls(np.concatenate(of_groups))

    return pa.table(
        {
            "group": pa.array(book.groups).take(np.arange(len(book.groups)).repeat(dates_of_group)),
            "time": date / per_year,
            **{str(column): by_date(column) for column in GROSS_COLUMNS},
            "discount_factor": job.pricing.discount[date],
            CLAIMS_INCURRED: by_date(CLAIMS_INCURRED),
        }
    )


def options_table(
    job: Job, total_layout: Layout, totals: Figures, summaries: Iterable[Summary]
) -> pa.Table:
    """Return options.parquet: the book's rows, with no id, and then each policy's."""
    ids = pa.nulls(1, pa.string())
    costs = _option_costs(total_layout, totals)
    if job.per_policy:
        ids = pa.concat_arrays([ids, job.book.ids])
        stages = [
            _option_costs(layout, figures) for _, layout, figures in _of_cells(job, summaries)
        ]
        for name, of_book in costs.items():
            by_cell = np.concatenate([stage[name] for stage in stages])
            costs[name] = np.vstack([of_book, by_cell[job.cells.of] * job.cells.scale[:, None]])
    costs["time_value"] = costs["value"] - costs["intrinsic"]
    keys = {
        "policy_id": ids.take(np.arange(len(ids)).repeat(len(OPTIONS))),
        "option": OPTIONS * len(ids),
    }
    return pa.table(keys | {name: values.ravel() for name, values in costs.items()})


def _option_costs(layout: Layout, figures: Figures) -> dict[str, np.ndarray]:
    """Return columns of options.parquet as [cell, option]. Options that are all off cost 0."""
    by_column = {
        "value": figures.statistic("mean"),
        "std_error": figures.statistic("std_error"),
        "intrinsic": figures.exact,
    }
    if not layout.has_options:
        return dict.fromkeys(by_column, np.zeros((len(layout.years), len(OPTIONS))))
    columns = np.column_stack([layout.option_cost(option) for option in OPTIONS])
    return {name: values[columns] for name, values in by_column.items()}


def histogram_table(job: Job, premiums: Figures | None) -> pa.Table:
    """Return premium_histogram.parquet. It is empty unless the premiums differ by path."""
    policies, bins = np.zeros(0, int), np.empty((0, HISTOGRAM_BINS, 3))
    scale = np.empty((0, 1))
    if premiums is not None and len(premiums.histograms):
        policies = np.arange(min(job.book.size, CHARTED_POLICIES))
        policies = policies[~np.isnan(premiums.statistic("mean")[job.cells.of[policies]])]
        bins = premiums.histograms[job.cells.of[policies]]
        scale = job.cells.scale[policies, None]
    lower, upper, share = np.moveaxis(bins, -1, 0)
    return pa.table(
        {
            "policy_id": job.book.ids.take(policies.repeat(HISTOGRAM_BINS)),
            "lower": (lower * scale).ravel(),
            "upper": (upper * scale).ravel(),
            "share": share.ravel(),
        }
    )


def rate_fan_table(source: PathSource, years: int) -> pa.Table:
    quantiles = source.rate_quantiles(years, list(QUANTILES.values()))
    return pa.table(
        {"year": np.arange(quantiles.shape[1]), **dict(zip(QUANTILES, quantiles, strict=True))}
    )
