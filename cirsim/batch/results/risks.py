"""A run's assets and its one-year loss.

The stages keep only statistics, but the loss's tail is read from every path's figures. So the loss
is simulated after the stages, and is not saved as it goes: a resumed run simulates it again.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from cirsim.batch.balance import balance_of
from cirsim.batch.job import Job
from cirsim.batch.results import balance_tables
from cirsim.batch.results.part import ByValuer, Findings, Part
from cirsim.batch.results.path_checks import check_of_mean_loss
from cirsim.batch.results.rows import write_whole
from cirsim.batch.workers import Workers
from cirsim.common import limits
from cirsim.errors import MOVES_ALL, MOVES_LITTLE, MOVES_SOME, Caution, InputError
from cirsim.estimate.yearly_moves import doubt_of_a_year
from cirsim.output.memory import Store
from cirsim.paths.chunk import LANES, spans
from cirsim.paths.simulated import SimulatedPaths
from cirsim.paths.source import DEFAULT_PATHS, path_source
from cirsim.risk.balance import Balance
from cirsim.risk.death_losses import DeathLosses
from cirsim.risk.mortality_losses import MortalityLosses, factors_to_value
from cirsim.risk.one_year import OneYear
from cirsim.risk.rate_losses import RateLosses
from cirsim.risk.request import TOTAL_WITH, LossSource, Risk, check_enough_paths
from cirsim.risk.revaluation import revalue
from cirsim.risk.tail import error_of_mean, histogram, measures
from cirsim.valuation.today.book_flows import BookFlows

_TASK_PATHS = 63 * LANES
_WITHOUT_OPTIONS = (
    "The surplus, the key rates and any hedge or one-year loss leave out the options. Dividends "
    "and extra lapses follow the rates, so the real surplus is smaller, and its risk is different."
)
_NO_INTEREST_RISK = (
    "These rates are certain, so the one-year loss has no interest risk in it: its total is of "
    'deaths and mortality alone. For that risk, use a random model, such as model = "g2".'
)


class Risks(Part):
    def __init__(self, job: Job, flows: BookFlows) -> None:
        """What needs no paths is done here, so that any fault in it stops the run at once."""
        super().__init__(job, flows)
        check_risk(job)
        self._balance = balance_of(job, flows)
        self._year = job.risk and _one_year(job, job.risk, flows, self._balance)

    @staticmethod
    def is_wanted(job: Job) -> bool:
        return bool(job.assets or job.risk)

    @staticmethod
    def columns_kept_of_book(job: Job) -> int:
        return len(LossSource) if job.risk else 0

    def finish(self, store: Store, workers: Workers, of_book: ByValuer, found: Findings) -> None:
        job, balance = self._job, self._balance
        if len(balance.holdings.bonds):
            write_whole(store, "bonds", balance_tables.bonds_table(balance))
        write_whole(store, "key_rates", balance_tables.key_rates_table(balance))
        found.entries["balance"] = balance_tables.balance_record(balance)
        found.warnings += balance.values.cautions()
        if job.assumptions.has_options:
            found.warnings.append(Caution(_WITHOUT_OPTIONS, MOVES_SOME))
        if job.risk and self._year:
            _write_risk(job, job.risk, self._year, store, workers, found)


def check_risk(job: Job) -> None:
    """Refuse a one-year loss that the job's rates or paths cannot give."""
    if not job.risk:
        return
    if not job.source.has_bond_prices:
        raise InputError(
            "The one-year loss needs bond prices in a year's time, which scenarios and annual "
            "discounting do not give. Use another rate model."
        )
    if job.rates.at_estimates() is not job.rates:
        raise InputError(
            "The one-year loss cannot take parameter_uncertainty: each draw of the parameters is "
            "a different world today, and not something that a year brings. Leave it out."
        )
    check_enough_paths(_path_count(job), job.risk.level)


def _path_count(job: Job) -> int:
    """Deaths need paths even where the rates have only one."""
    return min(_paths_asked_for(job), limits.RISK_PATHS)


def _paths_asked_for(job: Job) -> int:
    return job.source.size if job.source.is_simulated else job.simulation.paths or DEFAULT_PATHS


def _one_year(job: Job, risk: Risk, flows: BookFlows, balance: Balance) -> OneYear:
    volatility = risk.mortality_volatility
    factors = factors_to_value(volatility)
    revalued = revalue(job.pricing, flows.gross_reserves, factors, job.thread_count)
    paths = _paths_for(job, balance)

    def from_rates(nominals: np.ndarray) -> RateLosses | None:
        bonds = balance.bond_flows(nominals)
        return RateLosses.of(balance.liabilities, bonds, paths) if paths else None

    rates = {LossSource.RATES: from_rates(balance.nominals)}
    if balance.hedged_nominals is not None:
        rates[LossSource.HEDGED_RATES] = from_rates(balance.hedged_nominals)
    return OneYear(
        seed=job.simulation.seed,
        paths=paths,
        rates=rates,
        deaths=DeathLosses.of(revalued.jumps, job.book.money.count),
        mortality=MortalityLosses.of(volatility, revalued.of_losers, revalued.of_gainers),
    )


def _paths_for(job: Job, balance: Balance) -> SimulatedPaths | None:
    """Return the run's paths, as far as any flow goes. With bonds, they are by the month."""
    bond_times = balance.holdings.bonds.payments.time
    last = max(bond_times.max(initial=1), balance.liabilities.times.max(initial=1))
    per_year = 12 if bond_times.size else job.book.steps_per_year
    simulation = replace(job.simulation, paths=_path_count(job), tolerance=None)
    source = path_source(job.rates, simulation, math.ceil(last), per_year)
    return source if isinstance(source, SimulatedPaths) else None


def _write_risk(
    job: Job, risk: Risk, year: OneYear, store: Store, workers: Workers, found: Findings
) -> None:
    count = _path_count(job)
    losses, group_of = _simulate(year, count, workers), _groups(year.paths)
    rows = [
        {"source": str(source)} | measures(loss, risk.level, group_of)._asdict()
        for source, loss in losses.items()
    ]
    write_whole(store, "risk", pa.Table.from_pylist(rows))
    if job.pathwise:
        columns = {str(source): loss for source, loss in losses.items()}
        write_whole(store, "path_risks", pa.table({"path": np.arange(count)} | columns))

    doubt = doubt_of_a_year(job.rates, job.book.currency) if year.paths else _NO_INTEREST_RISK
    total = losses[LossSource.TOTAL]
    found.entries["risk"] = {
        "paths": count,
        "has_interest_risk": year.paths is not None,
        "doubt_of_rates": doubt,
        "worst_total": total.max(),
        "histograms": {
            source: histogram(losses[source], like=total)
            for source in TOTAL_WITH.values()
            if source in losses
        },
        "self_check": _self_check(year, losses[LossSource.RATES], group_of),
    }
    if doubt:
        found.warnings.append(Caution(doubt, MOVES_ALL))
    if count < _paths_asked_for(job):
        said = f"The one-year loss is on the first {count:,} paths, which are all that it can hold."
        found.warnings.append(Caution(said, MOVES_LITTLE))


def _simulate(year: OneYear, count: int, workers: Workers) -> dict[LossSource, np.ndarray]:
    """Return each source's loss on so many paths."""
    tasks = (range(first, first + size) for first, size in spans(0, count, _TASK_PATHS))
    losses: dict[LossSource, np.ndarray] = {}
    for numbers, done in workers.in_order(year.losses, ((task, task) for task in tasks)):
        losses = losses or {source: np.empty(count) for source in done}
        for source, loss in done.items():
            losses[source][numbers.start : numbers.stop] = loss
    return losses


def _groups(paths: SimulatedPaths | None) -> np.ndarray | None:
    """Return each path's Sobol replicate, if there are paths enough for each to have a block.

    Otherwise errors are those of random paths, which are no smaller.
    """
    if paths is None or paths.groups == 1 or paths.size < paths.groups * paths.lanes:
        return None
    return np.arange(paths.size) // paths.lanes % paths.groups


def _self_check(
    year: OneYear, from_rates: np.ndarray, group_of: np.ndarray | None
) -> dict[str, Any] | None:
    if not (year.paths and (rates := year.rates[LossSource.RATES])):
        return None
    error = error_of_mean(from_rates, group_of)
    return check_of_mean_loss(from_rates.mean(), error, rates.at_stake, year.paths)
