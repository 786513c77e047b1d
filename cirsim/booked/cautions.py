"""What stops a reserve from being booked, and what its reader should know."""

from collections.abc import Iterator

import numpy as np

from cirsim.booked.request import Booked, Floor, sizes_to_try
from cirsim.booked.reserve import Booking
from cirsim.cashflows.cautions import has_cash_values, underpaid_lapses
from cirsim.cashflows.projector import Portfolio
from cirsim.errors import MOVES_ALL, MOVES_NOTHING, MOVES_SOME, Caution, InputError
from cirsim.valuation.shocks import SHOCKS

_LARGEST_LIKELY_SHARE = 0.5
_LARGEST_LIKELY_SHIFT = 0.03


def check_floor(asked: Booked, portfolio: Portfolio) -> None:
    if asked.floor == Floor.CASH_VALUE and not has_cash_values(portfolio).any():
        raise InputError(
            "The floor is at cash values, but no policy has any. Give the policies' cash_values, "
            "or `lapses.surrender_value`. To keep each reserve from being negative, the floor is "
            '"zero".'
        )


def booking_cautions(asked: Booked, portfolio: Portfolio, booking: Booking) -> list[Caution]:
    found = [*_idle_margins(asked, booking), *_unlikely_margins(asked)]
    if asked.floor == Floor.CASH_VALUE:
        every_contract = np.ones(len(portfolio.book.contracts), bool)
        for marked, _ in underpaid_lapses(portfolio, every_contract):
            count, name = portfolio.book.example(marked)
            said = (
                f"The floor may be too low for {count:,} of the policies, such as '{name}'. They "
                "build up savings, but have no cash value, or are paid up with no technical_rate."
            )
            found.append(Caution(said, MOVES_SOME * portfolio.book.share_of(marked)))
    return list(dict.fromkeys(found))


def _idle_margins(asked: Booked, booking: Booking) -> Iterator[Caution]:
    alone = booking.margins.alone
    for name, (_, *sizes) in sizes_to_try(asked).items():
        if sizes and name not in alone:
            said = f"The margin for {name} has no effect, as the run assumes no {name}."
            yield Caution(said, MOVES_NOTHING)
        elif sizes and not alone[name]:
            said = f"The margin for {name} raises no policy's reserve by itself."
            if len(sizes) == 1:
                both = sorted([sizes[0], -sizes[0]])
                said += f" Its sign may be wrong: [{both[0]:g}, {both[1]:g}] tries both ways."
            yield Caution(said, MOVES_SOME)


def _unlikely_margins(asked: Booked) -> Iterator[Caution]:
    """Yield a warning for a margin that looks like a factor, or like a rate and not its change."""
    for name, sizes in sizes_to_try(asked).items():
        if not SHOCKS[name].is_a_share:
            if abs(shift := max(sizes, key=abs)) > _LARGEST_LIKELY_SHIFT:
                said = (
                    f"The margin for {name} moves them all by {100 * shift:+g} points. For "
                    f"{10 * shift:+g}, write {shift / 10:g}."
                )
                yield Caution(said, MOVES_ALL)
        elif (share := max(sizes)) > _LARGEST_LIKELY_SHARE:
            said = (
                f"The margin for {name} multiplies by {1 + share:g}. To multiply by {share:g}, "
                f"write {share - 1:g}."
            )
            yield Caution(said, MOVES_ALL)
