"""The closed-form columns of premiums.parquet, and what they say of contractual premiums."""

import numpy as np

from cirsim.cashflows.definitions import NET_PREMIUMS, CashFlow
from cirsim.cashflows.projector import View
from cirsim.common.arrays import Floats
from cirsim.errors import MOVES_ALL, VOIDS_IT, Caution
from cirsim.machine.threads import in_threads, pieces
from cirsim.policies.book import Book
from cirsim.valuation.methods import METHODS
from cirsim.valuation.prices import PolicyFacts
from cirsim.valuation.today.pricing import Pricing

POLICIES_AT_ONCE = 2**16  # with fewer, threads spend their time waiting for the GIL
_ROUNDING = 1e-12  # a 20-pay whole-life policy's premium is not below itself


def premium_table(pricing: Pricing, threads: int) -> dict[str, np.ndarray]:
    """Return each column by policy, with NaN for what is not known."""
    size = pricing.portfolio.book.size
    table: dict[str, np.ndarray] = {}

    def fill(policies: slice) -> None:
        for name, values in _columns(pricing, policies).items():
            if name not in table:  # the first piece is done before any other starts
                table[name] = np.empty(size)
            table[name][policies] = values

    list(in_threads(fill, pieces(size, POLICIES_AT_ONCE), threads))
    return table


def _columns(pricing: Pricing, policies: slice) -> dict[str, Floats]:
    portfolio = pricing.portfolio
    book, contract = portfolio.book, portfolio.book.contract_of[policies]
    facts = PolicyFacts.of(portfolio, policies)
    prices = pricing.prices(policies, facts, as_sold=False)
    gross_premium = prices.gross_premium()
    new_jersey = METHODS["new_jersey"].premiums(prices)

    whole_life_steps = portfolio.horizons.whole_life_years[contract] * book.steps_per_year
    rates_stop_short = whole_life_steps >= len(pricing.discount)
    twenty_pay = prices.whole_life_premium(View.WHOLE_LIFE, to_year_20=True)
    charged = book.money.premium[policies]
    charged = np.where(np.isnan(charged), gross_premium, charged)
    first_year_income = charged * prices.annuity(CashFlow.FIRST_YEAR_PREMIUMS)
    is_below_twenty_pay = prices.net_premium < twenty_pay * (1 - _ROUNDING)
    is_eligible = is_below_twenty_pay & (first_year_income > 1.5 * prices.first_year_cost())

    has_rate = ~np.isnan(book.contracts.technical_rate[contract])
    as_sold = pricing.prices(policies, facts, as_sold=True) if has_rate.any() else prices
    return {
        "single_premium": prices.money(CashFlow.BENEFITS, premium=prices.net_premium),
        "annuity_due": prices.annuity(*NET_PREMIUMS),
        "net_premium": prices.net_premium,
        "gross_premium": gross_premium,
        "new_jersey_eligible": np.where(rates_stop_short, np.nan, is_eligible),
        "new_jersey_alpha": new_jersey.of(CashFlow.FIRST_YEAR_PREMIUMS),
        "new_jersey_beta": new_jersey.of(CashFlow.RENEWALS_TO_20),
        "twenty_pay_premium": np.where(rates_stop_short, np.nan, twenty_pay),
        "technical_net_premium": np.where(has_rate, as_sold.net_premium, np.nan),
        "technical_gross_premium": np.where(has_rate, as_sold.gross_premium(), np.nan),
    }


def unsolved_warnings(
    book: Book, table: dict[str, np.ndarray], pathwise_mean: np.ndarray | None = None
) -> list[Caution]:
    """Warn of premiums that have no solution. `pathwise_mean` is by policy, if there is one."""
    if not book.contracts.plans.has_refunds.any():
        return []
    has_refunds = book.contracts.plans.has_refunds[book.plan_of]
    has_rate = book.contracts.has_technical_rate[book.contract_of]
    is_null = {
        "net premium": np.isnan(table["net_premium"]),
        "gross premium": np.isnan(table["gross_premium"]),
        "technical net premium": has_rate & np.isnan(table["technical_net_premium"]),
        "technical gross premium": has_rate & np.isnan(table["technical_gross_premium"]),
    }
    if pathwise_mean is not None:
        is_null["premium on some paths"] = np.isnan(pathwise_mean) & ~is_null["net premium"]
    lacking = {name: marked for name, marked in is_null.items() if (marked & has_refunds).any()}
    if not lacking:
        return []
    count, name = book.example(has_refunds & np.any(list(lacking.values()), axis=0))
    said = (
        f"{count:,} of the policies, such as '{name}', have no {' or '.join(lacking)}: the refunds "
        "would be worth all that is left of any premium. That premium is null, and so is every "
        "reserve and total that needs it. Give the contract's `premium`, or lower the refunds."
    )
    return [Caution(said, VOIDS_IT)]


def premium_warnings(book: Book, table: dict[str, np.ndarray]) -> list[Caution]:
    """Warn of contractual premiums that are too far from the computed ones to be a year's."""
    # A premium of 0 has a warning of its own, and a paid-up policy's was for a larger sum.
    premium = np.where(book.covers.is_paid_up[book.cover_of], np.nan, book.money.premium)
    net, gross = table["net_premium"], table["gross_premium"]
    if (has_rate := ~np.isnan(table["technical_net_premium"])).any():
        net = np.where(has_rate, table["technical_net_premium"], net)
        gross = np.where(has_rate, table["technical_gross_premium"], gross)
    is_high = premium > 6 * gross
    if not ((premium < 0.8 * net) | is_high).any():
        return []
    share = premium / np.where(net > 0, net, np.nan)
    frequency = book.contracts.plans.premium_frequency[book.plan_of]
    as_instalment = share * np.where(frequency > 1, frequency, 12)
    is_low = (share < 0.5) | ((share < 0.8) & (frequency == 2))
    is_instalment = is_low & (as_instalment > 0.8) & (as_instalment < 6)
    doubts = [
        (
            is_instalment,
            "are small enough to be one payment",
            "`premium` is a year's total: for one payment, `instalment` may be meant, with its "
            "`premium_frequency`.",
        ),
        (
            ~is_instalment & (is_low | is_high),
            "are far from the computed ones",
            "They are used as given. Check their units, products and terms.",
        ),
    ]
    warnings = []
    for is_wrong, doubt, mend in doubts:
        if is_wrong.any():
            count, name = book.example(is_wrong)
            times = share[is_wrong.argmax()]
            said = (
                f"{count:,} contractual premium(s) {doubt}: that of '{name}' is "
                f"{times:,.0%} of the net premium. {mend}"
            )
            # One that is many times too high weighs as much as that many policies.
            effect = book.share_of(is_wrong) * np.fmax(times, 1)
            warnings.append(Caution(said, min(effect, MOVES_ALL)))
    return warnings
