"""Plans: the terms that say what a policy pays, such as "20-year endowment, monthly premiums"."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

DEATH_TIMINGS = ("end_of_year", "end_of_month", "immediate")
ANNUITY_TIMINGS = ("due", "immediate")
FOR_LIFE = 12_000  # months: a term that no life outlasts

# The keys that change what a product pays. docs/products.md says what each means.
LIST_KEYS = ("death_benefit", "survival_benefits", "cash_values")
NUMBER_KEYS = (
    "loan_rate",
    "maturity_benefit",
    "escalation",
    "refund_on_death",
    "refund_at_maturity",
    "guarantee_years",
    "reversion",
)
BENEFIT_KEYS = (*LIST_KEYS, *NUMBER_KEYS)


@dataclass(frozen=True, eq=False)
class Plans:
    """Each field but the last is an array with a value for each plan.

    A choice is its place in its list.
    """

    product: Any  # among PRODUCTS
    lives: Any  # how many
    status: Any  # how many lives must be alive for the cover to go on
    premium_status: Any  # and for premiums to go on
    premium_frequency: Any
    annuity_frequency: Any
    annuity_timing: Any  # among ANNUITY_TIMINGS
    death_timing: Any  # among DEATH_TIMINGS
    term_months: Any
    deferral_months: Any
    premium_months: Any
    # Its months in force were rounded up to the day of an annuity payment in arrears, so a payment
    # on the valuation date is in truth still to come.
    awaits_arrears: Any
    is_paid_up: Any  # its premiums have been stopped. Like the last, this was not so at issue

    # Each of BENEFIT_KEYS is NaN for a plan that lacks it, or None if they all do.
    loan_rate: Any = None
    maturity_benefit: Any = None
    escalation: Any = None
    refund_on_death: Any = None
    refund_at_maturity: Any = None
    guarantee_years: Any = None
    reversion: Any = None
    # These three hold a plan's row of `lists`, as a float so that it can be NaN. Use `listed`.
    death_benefit: Any = None
    survival_benefits: Any = None  # by anniversary
    cash_values: Any = None
    # Its refunds are of a contractual premium. It is None if no plan has refunds.
    refunds_known_premium: Any = None

    lists: np.ndarray | None = None  # [row, policy year]: shares, of which the last carries on

    def __len__(self) -> int:
        return len(self.product)

    def __getitem__(self, which: Any) -> Self:
        return replace(self, **{name: values[which] for name, values in self.columns.items()})

    @property
    def columns(self) -> dict[str, Any]:
        """The fields that have a value for each plan."""
        return {
            name: values
            for name, values in vars(self).items()
            if values is not None and name != "lists"
        }

    @property
    def keys_in_use(self) -> list[str]:
        """Those of BENEFIT_KEYS that are not None."""
        return [key for key in BENEFIT_KEYS if getattr(self, key) is not None]

    def has(self, key: str) -> Any:
        """Return whether each plan has this one of BENEFIT_KEYS."""
        values = getattr(self, key)
        return np.zeros(np.shape(self.product), bool) if values is None else ~np.isnan(values)

    @property
    def has_refunds(self) -> Any:
        return self.has("refund_on_death") | self.has("refund_at_maturity")

    def listed(self, key: str, year: Any) -> Any:
        """Return each plan's entry for a year, in its list for this one of LIST_KEYS."""
        assert self.lists is not None
        last_year = self.lists.shape[1] - 1
        return self.lists[getattr(self, key).astype(int), np.minimum(year, last_year)]

    @property
    def end_month(self) -> Any:
        """The policy month in which the term ends. It runs from the end of any deferral."""
        return self.deferral_months + self.term_months

    @property
    def pays_in_arrears(self) -> Any:
        return self.annuity_timing == ANNUITY_TIMINGS.index("immediate")
