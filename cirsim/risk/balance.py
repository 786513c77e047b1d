"""The liabilities beside the assets, on today's prices."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cirsim.assets.hedge import hedge
from cirsim.assets.holdings import Holdings
from cirsim.assets.key_rates import key_rates
from cirsim.assets.values import BondValues
from cirsim.valuation.prices import NOISE


class DatedFlows(NamedTuple):
    times: np.ndarray  # in years
    amounts: np.ndarray
    present_values: np.ndarray


@dataclass(frozen=True, eq=False)
class Balance:
    liabilities: DatedFlows  # the expected outgo less premiums
    holdings: Holdings
    values: BondValues

    @property
    def reserve(self) -> float:
        values = self.liabilities.present_values
        is_only_rounding = abs(values.sum()) <= NOISE * np.abs(values).sum()  # as for a new policy
        return 0.0 if is_only_rounding else float(values.sum())

    @cached_property
    def liability_key_rates(self) -> np.ndarray:
        return key_rates(self.liabilities.times, self.liabilities.present_values)

    @property
    def nominals(self) -> np.ndarray:
        return self.holdings.bonds.nominal

    @cached_property
    def hedged_nominals(self) -> np.ndarray | None:
        """Those of the hedge, if one is asked for."""
        if not self.holdings.is_hedged:
            return None
        can_be_held = ~self.holdings.bonds.has_matured
        prices = self.values.value[can_be_held]
        held = self.nominals[can_be_held] * prices
        offered = self.values.key_rates[:, can_be_held] / prices
        invested = hedge(self.liability_key_rates, offered, held, self.holdings.cash)
        nominals = np.where(can_be_held, self.nominals, 0)
        is_traded = invested != held  # the others must not change even by rounding
        nominals[np.flatnonzero(can_be_held)[is_traded]] = (invested / prices)[is_traded]
        return nominals

    @property
    def in_bonds(self) -> float:
        """The value of the bonds that are held."""
        return float(self.values.value @ self.nominals)

    def gaps(self, nominals: np.ndarray) -> np.ndarray:
        """Return the liabilities' key rates, less those of these nominals of the bonds."""
        return self.liability_key_rates - self.values.key_rates @ nominals

    def bond_flows(self, nominals: np.ndarray) -> DatedFlows:
        payments = self.holdings.bonds.payments
        held = nominals[payments.bond]
        return DatedFlows(
            payments.time, held * self.values.amounts, held * self.values.present_values
        )
