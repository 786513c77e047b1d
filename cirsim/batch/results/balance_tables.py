"""What a run writes of its bonds, its key rates and any hedge."""

from typing import Any

import numpy as np
import pyarrow as pa

from cirsim.assets.hedge import DUST
from cirsim.assets.key_rates import KEY_TENORS, mismatch
from cirsim.batch.results.rows import with_nulls
from cirsim.risk.balance import Balance, DatedFlows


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
    in_bonds, cash = balance.in_bonds, balance.holdings.cash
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
    budget = balance.holdings.cash + balance.in_bonds
    cash_left = balance.holdings.cash - float(trades.sum())
    return {
        "mismatch": mismatch(balance.gaps(nominals)),
        "bought": float(np.maximum(trades, 0).sum()),
        "sold": float(np.maximum(-trades, 0).sum()),
        "cash": cash_left if cash_left > DUST * len(nominals) * budget else 0.0,
        "bonds_by_year": _by_year(balance.bond_flows(nominals)),
    }


def _by_year(flows: DatedFlows) -> list[float]:
    """Return the amounts by the whole years before each is paid, up to the last that has any."""
    is_paid = flows.amounts != 0
    years = np.floor(flows.times[is_paid] + 1e-9).astype(int)
    return np.bincount(years, flows.amounts[is_paid]).tolist()
