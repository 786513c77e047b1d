"""Plans: the terms that say what a policy pays, such as "20-year endowment, monthly premiums"."""

from dataclasses import dataclass
from typing import Any, Self

DEATH_TIMINGS = ("end_of_year", "end_of_month", "immediate")
ANNUITY_TIMINGS = ("due", "immediate")
FREQUENCIES = (1, 2, 4, 12)
FOR_LIFE = 1000  # years: a term that no life outlasts


@dataclass(frozen=True, eq=False)
class Plans:
    """Each field is an array with a value for each plan. A choice is its place in its list."""

    product: Any  # among PRODUCTS
    lives: Any  # how many
    status: Any  # how many lives must be alive for the cover to go on
    premium_status: Any  # and for premiums to go on
    premium_frequency: Any
    annuity_frequency: Any
    annuity_timing: Any  # among ANNUITY_TIMINGS
    death_timing: Any  # among DEATH_TIMINGS
    term: Any  # in years, like the next two
    deferral: Any
    premium_term: Any
    # Its months in force were rounded up to the day of an annuity payment in arrears, so a payment
    # on the valuation date is in truth still to come.
    awaits_arrears: Any

    def __len__(self) -> int:
        return len(self.product)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(**{name: values[which] for name, values in vars(self).items()})

    @property
    def term_months(self) -> Any:
        return 12 * self.term

    @property
    def deferral_months(self) -> Any:
        return 12 * self.deferral

    @property
    def end_month(self) -> Any:
        """The policy month in which the term ends. It runs from the end of any deferral."""
        return self.deferral_months + self.term_months

    @property
    def pays_in_arrears(self) -> Any:
        return self.annuity_timing == ANNUITY_TIMINGS.index("immediate")
