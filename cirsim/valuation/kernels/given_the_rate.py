"""Reserves valued with bond prices, given the rate model's state at the reserve's date:

    V(t) = Σ over dates s of F(t, s)·P(t, s),

where F(t, s) is the flow at s as it is expected at t, and P(t, s) the bond's price then. With
E[P(t, s)] in its place, this is the exact mean of the realized reserve too.
"""

import numpy as np

from cirsim.cashflows.kernels.streams import Streams, serves_year
from cirsim.machine.lazy import lazy_kernel


def outlooks(batches: list[Streams], years: np.ndarray, per_year: int) -> list[np.ndarray]:
    """Return each policy's F as [series, year t, date s], for its first `years`.

    Dates are on the paths' grid, of `per_year` a year.
    """
    found = {}
    for streams in batches:
        for place, policy in enumerate(streams.policies.tolist()):
            its_streams = slice(streams.starts[place], streams.starts[place + 1])
            years_paid = max(streams.years[its_streams].max(initial=0), years[policy])
            dates = (years_paid + 1) * per_year + 1  # a claim may be paid a year late
            outlook = np.zeros((streams.flows.shape[1], years[policy], dates))
            _add_outlook(streams, place, per_year, outlook)
            last_paid = np.flatnonzero(outlook.any(axis=(0, 1))).max(initial=0)
            last_reserve = (years[policy] - 1) * per_year
            found[policy] = outlook[..., : max(last_paid, last_reserve) + 1].copy()
    return [found[policy] for policy in range(len(years))]


def mean_reserves(outlook: np.ndarray, mean_prices: np.ndarray) -> np.ndarray:
    """Return E[V(t)] by [series, year], from the mean bond prices [year t, date s]."""
    _, years, dates = outlook.shape
    return np.einsum("mts,ts->mt", outlook, mean_prices[:years, :dates])


def _steps_to_add(streams: Streams, place: int, per_year: int, out: np.ndarray) -> float:
    its_streams = streams.starts[place + 1] - streams.starts[place]
    return its_streams * out.size


@lazy_kernel(_steps_to_add)
def _add_outlook(streams: Streams, place: int, per_year: int, out: np.ndarray) -> None:
    """Add to `out` [series, year t, date s] the flows of the policy at `place`, as seen from t."""
    dates_per_delay = per_year // streams.per_year
    for stream in range(streams.starts[place], streams.starts[place + 1]):
        first_row, serves = streams.table[stream].first_row, streams.table[stream].serves
        for series in range(out.shape[0]):
            for seen_from in range(out.shape[1]):
                if not serves_year(serves, seen_from):
                    continue
                chance = 1.0  # of reaching `year` from then
                for year in range(seen_from, streams.years[stream, series]):
                    flows = streams.flows[first_row + year, series]
                    for delay in range(streams.delays[stream, series]):
                        date = year * per_year + delay * dates_per_delay
                        out[series, seen_from, date] += chance * flows[delay]
                    chance *= streams.survival[first_row + year, series]
