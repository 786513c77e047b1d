"""What dividends and rate-driven lapses add to a reserve, along each path.

With F a year's flows valued at its start, v its discount factor, p the chance of staying through
it, d the dividend's rate and w the share of extra lapses,

    V(t) = F(t) + v·(d(t)·base(t) + p·((1 − w(t + 1))·V(t + 1) + w(t + 1)·(surrender + maturing))).

What matures at t + 1 cannot lapse, so the last term gives it back.
"""

from typing import Any

import numpy as np

from cirsim.cashflows.streams import EVERY_YEAR
from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import aligned, copy, fill, inner, kernel
from cirsim.paths.chunk import LANES
from cirsim.paths.vector_math import exp
from cirsim.valuation.kernel import ROW, back_a_year

# The flows of one joint status of one policy, or of a class of the book's policies.
PART = np.dtype(
    [
        *((name, np.int64) for name in ("start", "rows", "width", "year")),  # as a stream's
        *((name, np.int64) for name in ("column", "years", "extras")),  # where its results go
        ("first_lapses", np.int64),  # the first anniversary after its issue
        *((name, np.float64) for name in ("rate", "share", "sensitivity", "threshold", "cap")),
    ]
)
# After a row's flows come these, and then its chance of staying.
BASE, SURRENDER, MATURING, STAYING = range(-4, 0)
_FLOWS, _SPARE, _NONE, _DIVIDENDS, _LAPSES, _BOTH, _IN_FORCE, _BY_YEAR = range(8)


@kernel
def fill_yields(
    constants: np.ndarray,
    slopes: np.ndarray,
    factor: np.ndarray,
    first_block: int,
    lanes: int,
    out: np.ndarray,
) -> None:
    """exp(constant + slope·r) − 1 by [year, path]. Blocks of `lanes` take the draws in turn."""
    for year in range(len(out)):
        for start in range(0, out.shape[1], lanes):
            draw = (first_block + start // lanes) % len(slopes)
            _yields(
                constants[draw, year],
                slopes[draw],
                factor[year, start:],
                out[year, start : start + lanes],
            )


@inner
def _yields(constant: float, slope: float, rate: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = exp(multiply_add(slope, rate[i], constant)) - 1


@kernel
def add_options(
    flows: np.ndarray,
    parts: np.ndarray,
    is_total: bool,
    per_year: int,
    discount: np.ndarray,
    yearly: np.ndarray,
    yields: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to `out` a policy's reserves with both options, or what they change in a total; and to
    its `extras` what each and both change today. A total also loses those who lapsed earlier."""
    most = 0
    for part in parts:
        most = max(most, part.rows)
    rows = aligned(_BY_YEAR + 2 * most, ROW, np.float64)
    for start in range(0, out.shape[1], LANES):
        lanes = min(LANES, out.shape[1] - start)
        for part in parts:
            for row in range(_NONE, _BOTH + 1):
                fill(rows[row, :lanes], 0.0)
            for year in range(part.rows - 1, max(part.year, 0) - 1, -1):
                paid = flows[part.start + year * part.width :][: part.width]
                own = rows[_FLOWS, :lanes]
                fill(own, 0.0)
                back_a_year(
                    paid[:BASE],
                    0.0,
                    per_year,
                    discount[year * per_year :],
                    start,
                    own,
                    rows[_SPARE, :lanes],
                )
                later = flows[part.start + min(year + 1, part.rows - 1) * part.width :][
                    : part.width
                ]
                on_lapse = (later[SURRENDER] + later[MATURING]) * (year + 1 < part.rows)
                if year < len(yearly):
                    _step(
                        part,
                        year,
                        paid[BASE],
                        paid[STAYING],
                        on_lapse,
                        yearly,
                        yields,
                        start,
                        lanes,
                        rows,
                    )
                else:  # the last date: nothing comes later
                    for row in range(_NONE, _BOTH + 1):
                        copy(own, rows[row, :lanes])
                if year < part.years and part.year in (EVERY_YEAR, year):
                    _record(part, year, is_total, start, lanes, rows, out)
            if is_total:
                _add_total(flows, part, yields, start, lanes, rows, out)


@inner
def _step(
    part: Any,
    year: int,
    base: float,
    staying: float,
    on_lapse: float,
    yearly: np.ndarray,
    yields: np.ndarray,
    start: int,
    lanes: int,
    rows: np.ndarray,
) -> None:
    v, now, later = yearly[year, start:], yields[year, start:], yields[year + 1, start:]
    flows, share, rate = rows[_FLOWS], part.share, part.rate
    cap, hurdle = part.cap, part.rate + part.threshold
    sensitivity = part.sensitivity if year + 1 >= part.first_lapses else 0.0
    plain, sharing = rows[_NONE], rows[_DIVIDENDS]
    for i in range(lanes):
        dividend, kept = v[i] * base * max(share * now[i] - rate, 0.0), v[i] * staying
        plain[i] = multiply_add(kept, plain[i], flows[i])
        sharing[i] = multiply_add(kept, sharing[i], flows[i] + dividend)
    plain, sharing = rows[_LAPSES], rows[_BOTH]
    for i in range(lanes):
        dividend, kept = v[i] * base * max(share * now[i] - rate, 0.0), v[i] * staying
        lapsing = min(cap, sensitivity * max(later[i] - hurdle, 0.0))
        a = multiply_add(lapsing, on_lapse - plain[i], plain[i])
        b = multiply_add(lapsing, on_lapse - sharing[i], sharing[i])
        plain[i] = multiply_add(kept, a, flows[i])
        sharing[i] = multiply_add(kept, b, flows[i] + dividend)


@inner
def _record(
    part: Any, year: int, is_total: bool, start: int, lanes: int, rows: np.ndarray, out: np.ndarray
) -> None:
    none, both = rows[_NONE], rows[_BOTH]
    for option in range(3 if year == 0 else 0):
        value, today = rows[_DIVIDENDS + option], out[part.extras + option, start:]
        for i in range(lanes):
            today[i] += value[i] - none[i]
    if is_total:
        without, kept = rows[_BY_YEAR + 2 * year], rows[_BY_YEAR + 2 * year + 1]
        for i in range(lanes):
            without[i], kept[i] = none[i], both[i]
    else:
        reserve, without = out[part.column + year, start:], out[part.extras - 1, start:]
        for i in range(lanes):
            reserve[i] += both[i]
        for i in range(lanes if year == 0 else 0):
            without[i] += none[i]


@inner
def _add_total(
    flows: np.ndarray,
    part: Any,
    yields: np.ndarray,
    start: int,
    lanes: int,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    in_force, cap, hurdle = rows[_IN_FORCE, :lanes], part.cap, part.rate + part.threshold
    fill(in_force, 1.0)
    for year in range(part.rows):
        without, kept = rows[_BY_YEAR + 2 * year], rows[_BY_YEAR + 2 * year + 1]
        market, total = yields[year, start:], out[part.column + year, start:]
        maturing = flows[part.start + (year + 1) * part.width + MATURING]
        sensitivity = part.sensitivity if year >= part.first_lapses else 0.0
        for i in range(lanes):
            lapsing = min(cap, sensitivity * max(market[i] - hurdle, 0.0))
            total[i] += (
                in_force[i] * multiply_add(lapsing, maturing - kept[i], kept[i]) - without[i]
            )
            in_force[i] *= 1 - lapsing
