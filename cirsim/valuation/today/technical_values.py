"""Today's net reserves wholly on each contract's technical basis: its own rate and table."""

import numpy as np

from cirsim.cashflows.assumptions import GROSS, TECHNICAL
from cirsim.cashflows.projector import View
from cirsim.machine.threads import in_threads, pieces
from cirsim.valuation.methods import cash_flows_reserved, reserve_weights
from cirsim.valuation.prices import without_noise
from cirsim.valuation.today.premium_table import POLICIES_AT_ONCE
from cirsim.valuation.today.pricing import Interest, Pricing, value_covers


def technical_values(pricing: Pricing, threads: int) -> dict[str, np.ndarray]:
    """Return the `technical_` columns of policy_values.parquet, with NaN for no technical rate."""
    portfolio, book = pricing.portfolio, pricing.portfolio.book
    methods = tuple(method for method in portfolio.assumptions.methods if method != GROSS)
    if not (methods and book.contracts.has_technical_rate.any()):
        return {TECHNICAL + method: np.broadcast_to(np.nan, book.size) for method in methods}
    columns = {method: np.full(book.size, np.nan) for method in methods}
    projector = portfolio.as_priced.projector(View.TODAY, cash_flows_reserved(methods))
    values = value_covers(projector, [Interest.AS_SOLD], pricing.discount, threads)
    with_a_rate = np.flatnonzero(book.contracts.has_technical_rate[book.contract_of])

    def fill(piece: slice) -> None:
        policies = with_a_rate[piece]
        facts, premiums = pricing.fixed_premiums(policies, methods)
        value_of = values.by_leg(policies, Interest.AS_SOLD)
        for method in methods:
            weights = reserve_weights(projector.legs, method, facts, premiums[method])
            reserve = sum(weight * value_of[leg] for leg, weight in weights.items())
            columns[method][policies] = without_noise(reserve, facts.money)

    list(in_threads(fill, pieces(len(with_a_rate), POLICIES_AT_ONCE), threads))
    return {TECHNICAL + method: column for method, column in columns.items()}
