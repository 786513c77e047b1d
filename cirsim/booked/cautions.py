"""What stops a reserve from being booked, and what its reader should know."""

from collections.abc import Iterator

import numpy as np

from cirsim.booked.margins import Margins
from cirsim.booked.request import Booked, Floor, sizes_to_try
from cirsim.booked.reserve import Booking
from cirsim.cashflows.cautions import has_cash_values, underpaid_lapses
from cirsim.cashflows.projector import Portfolio
from cirsim.common.money import in_words
from cirsim.errors import MOVES_ALL, MOVES_NOTHING, MOVES_SOME, Caution, InputError
from cirsim.policies.book import Book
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
    found = [*_idle_margins(asked, booking.margins), *_unlikely_margins(asked)]
    found += _issued_today(portfolio.book)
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


def _idle_margins(asked: Booked, margins: Margins) -> Iterator[Caution]:
    for name, (_, *sizes) in sizes_to_try(asked).items():
        if not sizes:
            continue
        if name not in margins.alone:
            said = f"The margin for {name} has no effect, as the run assumes no {name}."
            yield Caution(said, MOVES_NOTHING)
            continue
        has_one_sign = min(sizes) > 0 or max(sizes) < 0
        _unshocked, net, *_others = margins.net_changes[name]  # `net` is that of the first size
        if has_one_sign and net < 0:
            size = abs(sizes[0])
            said = (
                f"The margin for {name} would lower the book's best estimate, by {in_words(-net)}, "
                f"so its sign may be wrong. [{-size:g}, {size:g}] tries both ways."
            )
            yield Caution(said, MOVES_SOME)
        elif not margins.alone[name]:
            said = f"The margin for {name} raises no policy's reserve by itself."
            yield Caution(said, MOVES_NOTHING)


def _issued_today(book: Book) -> Iterator[Caution]:
    """Warn of those that start today: in a book in force, they have most likely paid already."""
    months = book.covers.months[book.cover_of]
    has_premiums = ~book.covers.is_paid_up[book.cover_of]
    is_new = (months == 0) & ~book.is_unissued & has_premiums
    if is_new.any() and ((months > 0).any() or book.has_issue_date.any()):
        count, name = book.example(is_new)
        said = (
            f"{count:,} of the policies, such as '{name}', start on the valuation date, so they "
            "are booked as if no premium had been paid. For a single premium that is far too "
            "little. If the accounts have it as received, give an issue_date a day earlier."
        )
        yield Caution(said, book.share_of(is_new))


def _unlikely_margins(asked: Booked) -> Iterator[Caution]:
    """Yield a warning for a margin that looks like a factor, or like a rate and not its change."""
    for name, sizes in sizes_to_try(asked).items():
        if not SHOCKS[name].is_a_share:
            if abs(shift := max(sizes, key=abs)) > _LARGEST_LIKELY_SHIFT:
                likelier = shift / 10
                said = (
                    f"The margin for {name} moves them all by {100 * shift:+g} points. For "
                    f"{100 * likelier:+g}, write {likelier:g}."
                )
                yield Caution(said, MOVES_ALL)
        elif (share := max(sizes)) > _LARGEST_LIKELY_SHARE:
            said = (
                f"The margin for {name} multiplies by {1 + share:g}. To multiply by {share:g}, "
                f"write {share - 1:g}."
            )
            yield Caution(said, MOVES_ALL)
