"""A run's liabilities beside its assets: the bonds' values, the key rates and any hedge."""

from typing import Any

import numpy as np
import pyarrow as pa

from cirsim.assets.bonds import Bonds
from cirsim.assets.holdings import Holdings
from cirsim.assets.key_rates import KEY_TENORS, mismatch
from cirsim.assets.values import BondValues
from cirsim.batch.job import Job
from cirsim.batch.results.rows import with_nulls
from cirsim.cashflows.kernels.timing import by_date
from cirsim.errors import InputError
from cirsim.paths.source import prices_at
from cirsim.risk.balance import Balance, Flows
from cirsim.valuation.today.book_flows import BookFlows


def balance_of(job: Job, flows: BookFlows) -> Balance:
    if (has_none := np.isnan(flows.gross_reserves())).any():
        _, name = job.book.example(has_none)
        raise InputError(
            f"Policy '{name}' has no gross premium, so it has no cash flows to set beside assets "
            "or to put at risk. Give its contractual premium."
        )
    amounts = by_date(flows.gross)
    dates = np.flatnonzero(amounts)
    liabilities = Flows(
        times=dates / job.book.steps_per_year,
        amounts=amounts[dates],
        present_values=amounts[dates] * job.pricing.discount[dates],
    )
    holdings = job.assets or Holdings(Bonds.none(job.book.calendar.today), 0.0, is_hedged=False)
    return Balance(liabilities, holdings, value_bonds(job, holdings.bonds))


def value_bonds(job: Job, bonds: Bonds) -> BondValues:
    payments = bonds.payments
    times, place = np.unique(payments.time, return_inverse=True)
    prices = prices_at(times, job.rates, job.simulation, job.thread_count) if len(times) else times
    if (has_none := ~np.isfinite(prices[place])).any():
        bond = payments.bond[has_none.argmax()]
        raise InputError(
            f"Bond '{bonds.ids[bond]}' runs to {bonds.maturity[bond]}, and the rates give no price "
            "so far ahead. Use longer scenarios, or another rate model."
        )
    return BondValues.of(bonds, prices[place])


def bonds_table(balance: Balance) -> pa.Table:
    bonds, values = balance.holdings.bonds, balance.values
    columns = {
        "id": pa.array(bonds.ids, pa.string()),
        "nominal": bonds.nominal,
        "value": bonds.nominal * values.value,
        "accrued": bonds.nominal * bonds.accrued,
        "spread": values.spread,
        "duration": with_nulls(values.duration),
    }
    if balance.hedged_nominals is not None:
        columns["hedged_nominal"] = balance.hedged_nominals
    return pa.table(columns)


def key_rates_table(balance: Balance) -> pa.Table:
    columns = {
        "tenor": KEY_TENORS,
        "liabilities": balance.liability_key_rates,
        "assets": balance.values.key_rates @ balance.nominals,
        "gap": balance.gaps(balance.nominals),
    }
    if balance.hedged_nominals is not None:
        columns["hedged_gap"] = balance.gaps(balance.hedged_nominals)
    return pa.table(columns)


def balance_record(balance: Balance) -> dict[str, Any]:
    """Return run.json's `balance`."""
    in_bonds, cash = float(balance.values.value @ balance.nominals), balance.holdings.cash
    return {
        "reserve": balance.reserve,
        "bonds": in_bonds,
        "cash": cash,
        "surplus": in_bonds + cash - balance.reserve,
        "mismatch": mismatch(balance.gaps(balance.nominals)),
        "liabilities_by_year": _by_year(balance.liabilities),
        "bonds_by_year": _by_year(balance.bond_flows(balance.nominals)),
        "hedge": _hedge_record(balance),
    }


def _hedge_record(balance: Balance) -> dict[str, Any] | None:
    if (nominals := balance.hedged_nominals) is None:
        return None
    trades = balance.values.value * (nominals - balance.nominals)
    return {
        "mismatch": mismatch(balance.gaps(nominals)),
        "bought": float(np.maximum(trades, 0).sum()),
        "sold": float(np.maximum(-trades, 0).sum()),
        "cash": max(balance.holdings.cash - float(trades.sum()), 0.0),
        "bonds_by_year": _by_year(balance.bond_flows(nominals)),
    }


def _by_year(flows: Flows) -> list[float]:
    """Return the amounts by the whole years before each is paid, up to the last that has any."""
    is_paid = flows.amounts != 0
    years = np.floor(flows.times[is_paid] + 1e-9).astype(int)
    return np.bincount(years, flows.amounts[is_paid]).tolist()
