"""How long each contract and cover can run, given its terms and its lives' tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cirsim.policies.covers import Covers
from cirsim.policies.life_tables import LifeTables


@dataclass(frozen=True)
class Horizons:
    # By contract, from issue:
    cover_months: np.ndarray  # to the last possible payment
    whole_life_years: np.ndarray  # the same in whole years, were it whole life
    # By cover:
    months_left: np.ndarray  # from the valuation date to the last possible payment
    reserve_years: np.ndarray  # whole years from then in which the living can all be covered
    has_died_out: np.ndarray  # too few are alive for any payment
    is_over: np.ndarray  # it is past its end
    has_part_month: np.ndarray  # it has some days to run before its next monthly anniversary

    @classmethod
    def of(cls, covers: Covers, lives: LifeTables) -> Self:
        contracts = covers.contracts
        outline, plan = contracts.outline, contracts.plan
        years_left = lives.years_left(contracts.life_rows)  # [life, contract]
        lives_last = _kth_longest(years_left, np.maximum(outline.fewest_alive[plan], 1))
        while_alive = np.minimum(outline.months[plan], 12 * lives_last)
        cover_months = np.maximum(while_alive, outline.certain_months[plan])

        # Past its term, a policy goes on only for a survivor.
        last_month = cover_months[covers.contract]
        term_end = np.minimum(last_month, contracts.plans.end_month[covers.plan])
        end = np.where(covers.has_all_alive, term_end, last_month)
        is_over = covers.months > end

        # A constant force of certain death leaves nobody alive in the table's last year.
        is_constant_force = lives.is_constant_force[contracts.life_rows]
        last_month_alive = 12 * years_left - np.where(is_constant_force, 12, 1).astype(np.int16)
        for is_alive, last in zip(covers.alive, last_month_alive, strict=True):
            np.minimum(end, last[covers.contract], out=end, where=is_alive)
        living = covers.alive.sum(axis=0, dtype=np.int8)
        has_too_few = living < outline.fewest_alive[covers.plan]
        only_guaranteed = has_too_few & covers.is_under_guarantee
        guarantee_end = outline.certain_months[covers.plan[only_guaranteed]]
        end[only_guaranteed] = np.minimum(end[only_guaranteed], guarantee_end)
        has_died_out = has_too_few & ~only_guaranteed
        return cls(
            cover_months=cover_months,
            whole_life_years=np.maximum(lives_last, _in_whole_years(cover_months)),
            months_left=np.where(is_over, 0, last_month - covers.months),
            reserve_years=np.where(has_died_out, 0, np.maximum(end - covers.months, 0) // 12),
            has_died_out=has_died_out,
            is_over=is_over,
            has_part_month=(covers.part_month > 0) & ~is_over,
        )

    def stop_of(self, contracts: np.ndarray, per_year: int) -> np.ndarray:
        """Return one after the last step from issue in which these contracts have a flow."""
        return self.cover_months[contracts] * per_year // 12 + 1

    def years_from_issue(self, as_whole_life: bool) -> np.ndarray:
        """Return the years of rates that it takes to price each contract."""
        return self.whole_life_years if as_whole_life else self.cover_years

    def most_years(self, as_whole_life: bool) -> int:
        """Return the years of rates that it takes to price every contract and value every cover."""
        return int(max(self.years_from_issue(as_whole_life).max(), self.years_left.max()))

    @cached_property
    def cover_years(self) -> np.ndarray:
        """`cover_months` in years, rounded up."""
        return _in_whole_years(self.cover_months)

    @cached_property
    def years_left(self) -> np.ndarray:
        """The time that each cover has to run, in years rounded up. It needs rates for so long."""
        return _in_whole_years(np.maximum(self.months_left, self.has_part_month))

    @cached_property
    def years_with_flows(self) -> np.ndarray:
        """How many years from the valuation date have a flow, if only on their first day."""
        return self.months_left // 12 + 1


def _in_whole_years(months: np.ndarray) -> np.ndarray:
    return (months + 11) // 12


def _kth_longest(years: np.ndarray, k: np.ndarray) -> np.ndarray:
    """Return, for each contract, the years after which fewer than k of its lives can be alive."""
    longest = np.zeros(len(k), int)
    for of_one_life in years:
        lives_as_long = (years >= of_one_life).sum(axis=0, dtype=np.int8)
        np.maximum(longest, np.where(lives_as_long >= k, of_one_life, 0), out=longest)
    return longest
