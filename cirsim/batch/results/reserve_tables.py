"""The tables of premiums, reserves and options."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from cirsim.batch.job import Job
from cirsim.batch.results.rows import rows_by_policy, statistics_of, with_nulls
from cirsim.batch.task import POLICIES
from cirsim.common.quantiles import HISTOGRAM_BINS, STATISTICS
from cirsim.output.summary import Figures, Summary
from cirsim.valuation.on_paths.layout import OPTIONS, Layout, ReserveRows

CHARTED_POLICIES = 100  # the first so many get a histogram of their premium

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
