"""Plans: the terms that say what a policy pays, such as "20-year endowment, monthly premiums"."""

from dataclasses import dataclass, field

import numpy as np

from cirsim.common.columns import SHARED, Columns
from cirsim.keys.policy import BENEFIT_KEYS, POLICY_KEYS

DEATH_TIMINGS = tuple(POLICY_KEYS["death_timing"].setting.choices.split())
ANNUITY_TIMINGS = tuple(POLICY_KEYS["annuity_timing"].setting.choices.split())
FOR_LIFE = 12_000  # months: a term that no life outlasts


@dataclass(frozen=True, eq=False)
class Plans(Columns):
    """A choice is held as its place in its list."""

    product: np.ndarray  # among PRODUCTS
    lives: np.ndarray  # how many
    status: np.ndarray  # how many lives must be alive for the cover to go on
    premium_status: np.ndarray  # and for premiums to go on
    premium_frequency: np.ndarray
    annuity_frequency: np.ndarray
    annuity_timing: np.ndarray  # among ANNUITY_TIMINGS
    death_timing: np.ndarray  # among DEATH_TIMINGS
    term_months: np.ndarray
    deferral_months: np.ndarray
    premium_months: np.ndarray
    # Its months in force were rounded up to the day of an annuity payment in arrears, so a payment
    # on the valuation date is in truth still to come.
    awaits_arrears: np.ndarray
    is_paid_up: np.ndarray  # its premiums have been stopped since issue
    # Those of BENEFIT_KEYS that any plan has. Each is NaN for a plan that lacks it. One of
    # LIST_KEYS holds the plan's row of `lists`: use `listed`.
    keys: dict[str, np.ndarray] = field(default_factory=dict)
    # Its refunds are of a contractual premium. It is None if no plan has refunds.
    refunds_known_premium: np.ndarray | None = None
    # [row, policy year]: shares, of which the last carries on
    lists: np.ndarray | None = field(default=None, metadata=SHARED)

    def uses(self, key: str) -> bool:
        """Return whether any plan has this one of BENEFIT_KEYS."""
        if key not in BENEFIT_KEYS:
            raise KeyError(f"{key} is not declared as a benefit.")
        return key in self.keys

    def has(self, key: str) -> np.ndarray:
        """Return whether each plan has it."""
        return ~np.isnan(self.keys[key]) if self.uses(key) else np.zeros(self.product.shape, bool)

    @property
    def has_refunds(self) -> np.ndarray:
        return self.has("refund_on_death") | self.has("refund_at_maturity")

    def listed(self, key: str, year: np.ndarray) -> np.ndarray:
        """Return each plan's entry for a year, in its list for this one of LIST_KEYS."""
        assert self.lists is not None
        last_year = self.lists.shape[1] - 1
        return self.lists[self.keys[key].astype(int), np.minimum(year, last_year)]

    @property
    def end_month(self) -> np.ndarray:
        """The policy month in which the term ends. It runs from the end of any deferral."""
        return self.deferral_months + self.term_months

    @property
    def pays_in_arrears(self) -> np.ndarray:
        return self.annuity_timing == ANNUITY_TIMINGS.index("immediate")
