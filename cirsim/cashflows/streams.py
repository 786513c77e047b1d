"""Some policies' flows as streams, which `kernels.streams` explains."""

from collections.abc import Mapping, Sequence

import numpy as np

from cirsim.cashflows.kernels.streams import Request, Streams, streams_of_batch
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projector import Projector
from cirsim.common.arrays import Floats

Series = Mapping[Leg, Floats]  # each leg's weight: one number, or one for each policy


def streams_of(
    projector: Projector, policies: np.ndarray, series: Sequence[Series], years: np.ndarray
) -> list[Streams]:
    """Return the streams of these policies, in batches, for reserves at their first `years`."""
    covers = projector.cover_of[policies]
    weights = np.zeros((len(policies), len(series), len(projector.legs)))
    for place, terms in enumerate(series):
        for leg, weight in terms.items():
            weights[:, place, projector.legs.index(leg)] = weight
    with_lapses = np.array(
        [any(leg.cash_flow.allows_for_lapses for leg in terms) for terms in series], bool
    )
    years_with_flows = projector.horizons.years_with_flows[covers]
    streams = []
    for per_year, on_grid in projector.by_grid(covers):
        for batch in projector.batches(covers[on_grid], per_year, years[on_grid]):
            places = on_grid[batch.covers]
            request = Request(weights[places], with_lapses, years_with_flows[places], years[places])
            streams.append(streams_of_batch(batch.inputs, request, places))
    return streams
