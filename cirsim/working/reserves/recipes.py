"""What each method's reserve is made of: its outgo, and the premiums that it counts on."""

from typing import NamedTuple

from cirsim.cashflows.assumptions import GROSS
from cirsim.working.cells.sheets import Cell
from cirsim.working.premiums.equivalence import PremiumSet
from cirsim.working.premiums.methods import charges_of
from cirsim.working.projection.flows import Projection
from cirsim.working.projection.portions import Portion
from cirsim.working.projection.statuses import State

INCOME, OUTGO = -1, 1  # as signs in a reserve


class Multiple(NamedTuple):
    """A portion that is for a premium of 1, with that premium."""

    premium: Cell
    symbol: str  # of the premium
    portion: Portion
    sign: int


class Recipe(NamedTuple):
    outgo: Portion
    multiples: list[Multiple]

    @property
    def portions(self) -> list[Portion]:
        return [self.outgo, *(one.portion for one in self.multiples)]

    @property
    def with_lapses(self) -> bool:
        return any(portion.with_lapses for portion in self.portions)

    def in_state(self, state: State) -> "Recipe":
        """Return it without the premiums that have stopped in a state."""
        left = [one for one in self.multiples if one.portion.can_arise_in(state)]
        return self._replace(multiples=left)

    @property
    def in_symbols(self) -> str:
        terms = [
            f"{'+' if one.sign == OUTGO else '−'} {one.symbol}·{one.portion.symbol}"
            for one in self.multiples
        ]
        return " ".join([self.outgo.symbol, *terms])


def recipe_of(method: str, flows: Projection, premiums: PremiumSet) -> Recipe:
    if method == GROSS:
        outgo, premium = flows.gross_outgo, premiums.gross_premium
        multiples = [
            Multiple(premium, "G", flows.gross_premiums, INCOME),
            Multiple(premium, "G", flows.gross_shares, OUTGO),
        ]
    else:
        outgo = flows.benefits
        multiples = [
            Multiple(charge.premium, charge.symbol, flows.premiums_of(charge.years), INCOME)
            for charge in charges_of(method, premiums)
        ]
        multiples.append(Multiple(premiums.net_premium, "P", flows.refunds, OUTGO))
    return Recipe(outgo, [one for one in multiples if one.portion.lines])
