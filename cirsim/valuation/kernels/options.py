"""The gross premium reserve with dividends and rate-driven lapses, along each path.

With i the technical rate and y(t) the path's yield, the dividend's rate and the extra lapses are

    d(t) = max(0, share·y(t) − i),        w(t) = min(cap, sensitivity·max(0, y(t) − i − threshold)).

In one stream, let F be year t's flows valued at its start, v its discount factor, p the chance of
staying through it, and B what a dividend is paid on. L is what its end would cost if every policy
lapsed then: their cash values, and whatever matures, since that cannot lapse. Then

    V(t) = F + v·(d(t)·B + (1 − w(t + 1))·p·V(t + 1) + w(t + 1)·L).

The recursion is run four ways at once: with no option, with each, and with both.
"""

from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from cirsim.cashflows.kernels.streams import Streams, first_year_served, serves_year
from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import Record, add, copy, fill, inline, inner, kernel
from cirsim.paths.chunk import LANES
from cirsim.valuation.kernels.backwards import (
    Block,
    Factors,
    back_a_year,
    block_at,
    rows_for_a_block,
    value_at_start,
)
from cirsim.valuation.kernels.discounting import delays_to_value, years_of


class OptionSeries(IntEnum):
    """The series of the options' streams."""

    RESERVE = 0
    DIVIDEND_BASE = 1
    CASH_VALUES = 2
    MATURING = 3


class Holder(Record):
    """The options of one policy, or of one class of policies, and where its results go."""

    technical_rate: float
    reference_years: float
    dividend_share: float
    lapse_sensitivity: float
    lapse_threshold: float
    lapse_cap: float
    first_lapse_year: int  # the first anniversary of the valuation date after its issue
    is_total: bool
    years: int  # of reserves
    reserve_column: int  # of year 0
    without_column: int
    dividends_column: int
    lapses_column: int
    both_column: int


class Market(NamedTuple):
    factors: Factors
    yields: np.ndarray  # [year, path]: y, at every year's start and at the last one's end
    reference_years: float  # the length of those yields


class _Year(NamedTuple):
    """The figures of one year of a stream that are the same on every path."""

    number: int
    dividend_base: float  # B
    survival: float  # p
    if_all_lapse: float  # L


class _Room(NamedTuple):
    """The last axis of each is the path."""

    flows: np.ndarray  # F
    spare: np.ndarray
    without: np.ndarray  # V, and likewise the next three
    with_dividends: np.ndarray
    with_lapses: np.ndarray
    with_both: np.ndarray
    not_lapsed: np.ndarray
    by_year: np.ndarray  # [year, path]: V with both

    @classmethod
    def of(cls, market: Market) -> Self:
        years, paths = market.yields.shape

        def row() -> np.ndarray:
            return rows_for_a_block(1, paths)[0]

        return cls(
            flows=row(),
            spare=row(),
            without=row(),
            with_dividends=row(),
            with_lapses=row(),
            with_both=row(),
            not_lapsed=row(),
            by_year=rows_for_a_block(years, paths),
        )


def add_reserves(streams: Streams, holders: np.ndarray, market: Market, out: np.ndarray) -> None:
    """Add to `out` [column, path] the results of those `holders` who follow the market's yields."""
    _add_reserves(streams, holders, market, _Room.of(market), out)


@kernel
def _add_reserves(
    streams: Streams, holders: np.ndarray, market: Market, room: _Room, out: np.ndarray
) -> None:
    for start in range(0, out.shape[1], LANES):
        block = block_at(market.factors, start)
        for place, policy in enumerate(streams.policies):
            holder = holders[policy]
            if holder.reference_years != market.reference_years:
                continue
            for stream in range(streams.starts[place], streams.starts[place + 1]):
                years = _run_backwards(streams, stream, holder, market, block, room)
                serves = streams.table[stream].serves
                if serves_year(serves, 0):
                    _add_todays_costs(holder, block, room, out)
                if holder.is_total:
                    _add_total(streams, stream, years, holder, market, block, room, out)
                else:
                    _add_policy(serves, years, holder, block, room, out)


@inline
def _run_backwards(
    streams: Streams, stream: int, holder: Holder, market: Market, block: Block, room: _Room
) -> int:
    """Fill `room` with the stream's V at its first year, and by year. Return its years."""
    years = years_of(streams, stream, stream + 1)
    for value in (room.without, room.with_dividends, room.with_lapses, room.with_both):
        fill(value[: block.size], 0.0)
    first_year = first_year_served(streams.table[stream].serves)
    delays = delays_to_value(streams, stream, OptionSeries.RESERVE.value)
    for number in range(years - 1, first_year - 1, -1):
        flows = streams.flows[streams.table[stream].first_row + number, OptionSeries.RESERVE.value]
        fill(room.flows[: block.size], 0.0)
        back_a_year(flows[:delays], 0.0, block, number, room.flows[: block.size], room.spare)
        _step(_year_of(streams, stream, number, years), holder, market, block, room)
        copy(room.with_both, room.by_year[number, : block.size])
    return years


@inline
def _year_of(streams: Streams, stream: int, number: int, years: int) -> _Year:
    row = streams.table[stream].first_row + number
    survival = streams.survival[row, OptionSeries.RESERVE.value]
    year_end = streams.per_year
    if_all_lapse = streams.flows[row, OptionSeries.CASH_VALUES.value, year_end]
    if number + 1 < years:
        if_all_lapse += survival * streams.flows[row + 1, OptionSeries.MATURING.value, 0]
    return _Year(
        number, streams.flows[row, OptionSeries.DIVIDEND_BASE.value, 0], survival, if_all_lapse
    )


@inner
def _step(year: _Year, holder: Holder, market: Market, block: Block, room: _Room) -> None:
    """Take the room's four values from V(t + 1) to V(t)."""
    if year.number + 1 == len(market.yields):  # the paths end here, and nothing comes later
        for value in (room.without, room.with_dividends, room.with_lapses, room.with_both):
            copy(room.flows, value[: block.size])
        return
    v = market.factors.by_year[year.number, block.start :]
    yield_now = market.yields[year.number, block.start :]
    yield_later = market.yields[year.number + 1, block.start :]
    share, rate = holder.dividend_share, holder.technical_rate
    rule = _lapse_rule(holder, year.number + 1)
    for i in range(block.size):
        dividend = year.dividend_base * max(share * yield_now[i] - rate, 0.0)
        flows, discount = room.flows[i], v[i]
        lapsing = _lapsing(rule, yield_later[i])
        staying, lapsed = (1 - lapsing) * year.survival, lapsing * year.if_all_lapse
        room.without[i] = value_at_start(flows, discount, 0.0, year.survival, room.without[i])
        room.with_dividends[i] = value_at_start(
            flows, discount, dividend, year.survival, room.with_dividends[i]
        )
        room.with_lapses[i] = value_at_start(flows, discount, lapsed, staying, room.with_lapses[i])
        room.with_both[i] = value_at_start(
            flows, discount, dividend + lapsed, staying, room.with_both[i]
        )


class _LapseRule(NamedTuple):
    sensitivity: float
    hurdle: float  # i + threshold
    cap: float


@inline
def _lapse_rule(holder: Holder, year: int) -> _LapseRule:
    """Return the rule at the start of a year. Nobody lapses on the day of issue, or before it."""
    sensitivity = holder.lapse_sensitivity if year >= holder.first_lapse_year else 0.0
    hurdle = holder.technical_rate + holder.lapse_threshold
    return _LapseRule(sensitivity, hurdle, holder.lapse_cap)


@inline
def _lapsing(rule: _LapseRule, market_yield: float) -> float:
    """Return w."""
    return min(rule.cap, rule.sensitivity * max(market_yield - rule.hurdle, 0.0))


@inner
def _add_todays_costs(holder: Holder, block: Block, room: _Room, out: np.ndarray) -> None:
    add(room.without, 1.0, out[holder.without_column, block.start : block.stop])
    for value, column in (
        (room.with_dividends, holder.dividends_column),
        (room.with_lapses, holder.lapses_column),
        (room.with_both, holder.both_column),
    ):
        cost = out[column, block.start : block.stop]
        for i in range(cost.size):
            cost[i] += value[i] - room.without[i]


@inner
def _add_policy(
    serves: int, years: int, holder: Holder, block: Block, room: _Room, out: np.ndarray
) -> None:
    """A policy's reserve at t is given that it is still in force then."""
    for year in range(min(years, holder.years)):
        if serves_year(serves, year):
            add(
                room.by_year[year], 1.0, out[holder.reserve_column + year, block.start : block.stop]
            )


@inline
def _add_total(
    streams: Streams,
    stream: int,
    years: int,
    holder: Holder,
    market: Market,
    block: Block,
    room: _Room,
    out: np.ndarray,
) -> None:
    """A total at t is without the extra lapses up to then, but still has what matures at t."""
    not_lapsed = room.not_lapsed[: block.size]
    fill(not_lapsed, 1.0)
    for year in range(years):
        maturing = streams.flows[
            streams.table[stream].first_row + year, OptionSeries.MATURING.value, 0
        ]
        reserve, market_yield = room.by_year[year], market.yields[year, block.start :]
        total = out[holder.reserve_column + year, block.start : block.stop]
        rule = _lapse_rule(holder, year)
        for i in range(block.size):
            lapsing = _lapsing(rule, market_yield[i])
            total[i] += not_lapsed[i] * multiply_add(lapsing, maturing - reserve[i], reserve[i])
            not_lapsed[i] *= 1 - lapsing
