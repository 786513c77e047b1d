"""Fackler's forward recursion: the reserve as what the premiums have built up.

    V(t + 1) = (V(t) − the year's benefits less premiums, valued at t) / (v·p)

Where cover goes on after a death, the fund must also set up the survivors' reserves; those parts
are valued prospectively. Rounding grows as 1/(v·p) compounds, so the last years of a table drift.
"""

import numpy as np

from cirsim.cashflows.streams import Streams
from cirsim.machine.jit import kernel
from cirsim.paths.chunk import Chunk
from cirsim.valuation.along_paths import along_paths
from cirsim.valuation.kernel import Outputs, unless_noise


def retrospective(
    streams: Streams, outputs: Outputs, is_new: np.ndarray, chunk: Chunk, out: np.ndarray
) -> None:
    """A policy in force starts from its prospective reserve; a new one from nothing."""
    one_year, survivors = streams.table.copy(), streams.table.copy()
    is_everyone = streams.table["is_everyone"] > 0
    one_year["carries"], one_year["last"][~is_everyone], survivors["last"][is_everyone] = 0, -1, -1
    exact = outputs._replace(noise=np.zeros_like(outputs.noise))
    opening, outgo = np.empty_like(out), np.empty_like(out)
    along_paths(streams, exact._replace(years=np.ones_like(outputs.years)), chunk, opening)
    along_paths(streams._replace(table=one_year), exact, chunk, outgo)
    along_paths(streams._replace(table=survivors), exact, chunk, out)
    _roll_forward(streams, outputs, is_new, chunk.on_grid(1), opening, outgo, out)


@kernel
def _roll_forward(
    streams: Streams,
    outputs: Outputs,
    is_new: np.ndarray,
    discount: np.ndarray,
    opening: np.ndarray,
    outgo: np.ndarray,
    out: np.ndarray,
) -> None:
    """`out` holds the survivors' reserves, and gets the fund added."""
    for cover in range(len(is_new)):
        for output in range(outputs.terms[-1, 0] + 1):
            row, everyone = outputs.columns[cover] + output * outputs.stride[cover], -1
            for s in range(streams.starts[cover], streams.starts[cover + 1]):
                for term in outputs.terms:
                    is_used = (
                        term[0] == output and streams.legs[cover, term[1]] == streams.table[s].leg
                    )
                    everyone = s if is_used and streams.table[s].is_everyone else everyone
            fund = opening[row]
            for i in range(fund.size):
                fund[i] = (
                    (0.0 if is_new[cover] else fund[i]) - out[row, i] if everyone >= 0 else 0.0
                )
            for year in range(outputs.years[cover]):
                alive = 0.0
                if everyone >= 0 and year + 1 < outputs.years[cover]:
                    stream = streams.table[everyone]
                    alive = streams.flows[stream.start + (year + 1) * stream.width - 1]
                for i in range(fund.size):
                    out[row + year, i] = unless_noise(
                        out[row + year, i] + fund[i], outputs.noise[cover]
                    )
                    # Past a certain death nobody holds a fund, and there is nothing to share out.
                    if alive > 0:
                        fund[i] = (fund[i] - outgo[row + year, i]) / max(
                            discount[year, i] * alive, 1e-300
                        )
                    else:
                        fund[i] = 0.0
