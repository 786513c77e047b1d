"""What each product pays, written apart from cirsim for `monthly` and `direct_sum`."""

from collections.abc import Callable
from typing import NamedTuple


class Pays(NamedTuple):
    """Sums are shares of the sum assured. Each projection has its own lines for the annuities."""

    on_death: Callable[[int], float] | None = None  # given the policy month of death, from 0
    at_term: float = 0


PAYS = {
    "endowment": Pays(on_death=lambda month: 1, at_term=1),
    "term": Pays(on_death=lambda month: 1),
    "pure_endowment": Pays(at_term=1),
    "whole_life": Pays(on_death=lambda month: 1),
    "annuity": Pays(),
    "survivor_pension": Pays(at_term=1),
}
