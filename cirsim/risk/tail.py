"""A sample of losses in a few figures, with their standard errors. It knows no policies."""

import math
from typing import NamedTuple

import numpy as np

from cirsim.common.quantiles import HISTOGRAM_BINS

_RANKS_REACHED = 8  # standard deviations of the quantile's rank, beyond which a path has no weight


class Measures(NamedTuple):
    """These are the columns of risk.parquet."""

    mean: float
    std: float
    value_at_risk: float
    value_at_risk_error: float
    cte: float
    cte_error: float


def measures(losses: np.ndarray, level: float, group_of: np.ndarray | None = None) -> Measures:
    """Return the measures at this level. `group_of` is as `error_of_mean` takes it.

    The CTE is the mean of the worst 1 − level of the paths. That is the mean of
    Q + max(loss − Q, 0)/(1 − level), where Q is the loss that they start at. An error in Q changes
    it only to the second order, so its error is that of a mean (Manistre and Hancock, 2005).
    """
    ordered = np.sort(losses)
    if ordered[0] == ordered[-1]:
        certain = ordered[0]
        return Measures(
            mean=certain,
            std=0.0,
            value_at_risk=certain,
            value_at_risk_error=0.0,
            cte=certain,
            cte_error=0.0,
        )
    value_at_risk = float(np.quantile(ordered, level))
    tails_start = ordered[math.floor(level * len(ordered))]
    beyond = np.maximum(losses - tails_start, 0) / (1 - level)

    quantile_error = _error_of_quantile(ordered, level)
    is_beyond = (losses > value_at_risk).astype(float)
    if group_of is not None and is_beyond.any():
        # Evenly spread paths sharpen a quantile as they do the share of the paths beyond it.
        quantile_error *= error_of_mean(is_beyond, group_of) / error_of_mean(is_beyond)
    return Measures(
        mean=float(losses.mean()),
        std=float(losses.std(ddof=1)),
        value_at_risk=value_at_risk,
        value_at_risk_error=quantile_error,
        cte=float(tails_start + beyond.mean()),
        cte_error=error_of_mean(beyond, group_of),
    )


def error_of_mean(values: np.ndarray, group_of: np.ndarray | None = None) -> float:
    """Return a mean's standard error. With `group_of`, only the groups are independent."""
    if group_of is None:
        return float(values.std(ddof=1) / math.sqrt(len(values)))
    by_group = np.bincount(group_of, values - values.mean())
    groups = len(by_group)
    return float(np.sqrt((by_group**2).sum() * groups / (groups - 1)) / len(values))


def _error_of_quantile(ordered: np.ndarray, level: float) -> float:
    """Return the spread that the quantile would have over resamplings of these losses.

    That is Maritz and Jarrett's estimate. It needs no density, so it suits losses that come in
    lumps, as a few large claims do.
    """
    from scipy.special import betainc

    count = len(ordered)
    rank = round(level * (count - 1)) + 1
    reach = math.ceil(_RANKS_REACHED * math.sqrt(count * level * (1 - level)))
    first, stop = max(rank - reach, 0), min(rank + reach, count)
    chances = np.diff(betainc(rank, count - rank + 1, np.arange(first, stop + 1) / count))
    gaps = ordered[first:stop] - ordered[rank - 1]
    mean_gap = np.average(gaps, weights=chances)
    return math.sqrt(np.average((gaps - mean_gap) ** 2, weights=chances))


def histogram(losses: np.ndarray, like: np.ndarray) -> list[list[float]]:
    """Return [bin, (lower edge, upper edge, share of paths)]. It is empty if `like` is certain.

    The bins hold all but the outer thousandths of `like`, or all of it if those are all that vary.
    """
    low, high = np.quantile(like, [0.001, 0.999])
    if low == high:
        low, high = like.min(), like.max()
    if low == high:
        return []
    edges = np.linspace(low, high, HISTOGRAM_BINS + 1)
    counts, _ = np.histogram(losses, edges)
    return np.column_stack([edges[:-1], edges[1:], counts / len(losses)]).tolist()
