"""Premiums, and each reserve method as weights on the legs.

With P the level premium, a modified method takes α in the first year and β to year m. Its
allowance E is the value at issue of β − α over the first year, so β = P + E/ä(0, m) and

    V(t) = V_net(t) − E·ä(t, m)/ä(0, m)    for t ≥ 1.

A rule is arithmetic on one `Prices`, and gives three weights. `weights.py` compiles it into a loop,
over paths for one policy or over policies for one set of bond prices.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cirsim.machine.jit import inline

Three = tuple[float, float, float]


class Prices(NamedTuple):
    """A policy's own figures, and then each leg's value at issue."""

    sum_assured: float
    annuity_amount: float
    size: float
    premium_term: float
    zillmer_rate: float
    net_charged: float  # the contract's premium, or NaN to use the computed one
    gross_charged: float

    sum: float
    annuity: float
    premium: float
    premium_20: float
    premium_zillmer: float
    first_sum: float
    first_annuity: float
    first_premium: float
    life_sum: float
    life_premium: float
    life_premium_20: float
    older_sum: float
    older_premium: float
    older_premium_19: float
    gross_deaths: float
    gross_maturities: float
    gross_annuity: float
    gross_premium: float
    commissions: float
    collection: float
    expenses: float
    costs: float
    surrenders: float


@inline
def _single_premium(p: Prices) -> float:
    return p.sum_assured * p.sum + p.annuity_amount * p.annuity


@inline
def _gross_premium(p: Prices) -> float:
    outgo = p.sum_assured * (p.gross_deaths + p.gross_maturities + p.expenses) + p.costs
    outgo += p.annuity_amount * p.gross_annuity + p.size * p.surrenders
    kept = p.gross_premium - p.commissions - p.collection
    return outgo / kept if kept > 0 else np.nan


@inline
def _level(p: Prices) -> float:
    """P."""
    return _single_premium(p) / p.premium if np.isnan(p.net_charged) else p.net_charged


@inline
def _first_year_cost(p: Prices) -> float:
    """c."""
    return p.sum_assured * p.first_sum + p.annuity_amount * p.first_annuity


@inline
def _share(amount: float, annuity: float) -> float:
    # Over no premiums at all there is nothing to spread.
    return amount / annuity if annuity > 1e-13 else 0.0


@inline
def _whole_life(p: Prices, benefit: float, premiums: float) -> float:
    """W, W20, W' or W19', by the legs given."""
    return _share(p.sum_assured * benefit, premiums)


@inline
def _excess(p: Prices, premium: float) -> float:
    """What a first year's premiums at this rate leave over its cost."""
    return premium * p.first_premium - _first_year_cost(p)


@inline
def _preliminary_term(p: Prices, premium: float, annuity: float) -> float:
    """E, when the first year takes only its cost out of premiums at this rate."""
    return _share(_excess(p, premium) * annuity, annuity - p.first_premium)


@inline
def _modified(p: Prices, to_term: float, to_m: float, annuity: float) -> Three:
    """From the allowances recovered over the premium term, and over the method's own `annuity`."""
    if p.premium - p.first_premium <= 1e-13 or p.net_charged == 0:  # no renewals can recover them
        to_term = to_m = 0.0
    return -_level(p) - to_term / p.premium, (to_term + to_m) / p.first_premium, -to_m / annuity


def _net(p: Prices) -> Three:
    return -_level(p), 0.0, 0.0


def _new_jersey(p: Prices) -> Three:
    return _modified(p, 0.0, _preliminary_term(p, _level(p), p.premium_20), p.premium_20)


def _fpt(p: Prices) -> Three:
    return _modified(p, _preliminary_term(p, _level(p), p.premium), 0.0, 1.0)


def _crvm(p: Prices) -> Three:
    cap = _excess(p, _whole_life(p, p.older_sum, p.older_premium_19))
    return _modified(p, min(_preliminary_term(p, _level(p), p.premium), cap), 0.0, 1.0)


def _illinois(p: Prices) -> Three:
    is_dear = _level(p) > _whole_life(p, p.life_sum, p.life_premium_20)
    to_20 = _excess(p, _whole_life(p, p.older_sum, p.older_premium_19)) if is_dear else 0.0
    to_term = 0.0 if is_dear else _preliminary_term(p, _level(p), p.premium)
    return _modified(p, to_term, to_20, p.premium_20)


def _ohio(p: Prices) -> Three:
    allowance = _preliminary_term(p, _level(p), p.premium)
    if p.premium_term < 20 and _level(p) > _whole_life(p, p.life_sum, p.life_premium):
        allowance = _excess(p, _whole_life(p, p.older_sum, p.older_premium))
    return _modified(p, allowance, 0.0, 1.0)


def _canadian(p: Prices) -> Three:
    lesser = min(_level(p), _whole_life(p, p.life_sum, p.life_premium))
    return _modified(p, _preliminary_term(p, lesser, p.premium), 0.0, 1.0)


def _zillmer(p: Prices) -> Three:
    return _modified(p, 0.0, p.zillmer_rate * p.sum_assured, p.premium_zillmer)


def _premium_sufficiency(p: Prices) -> Three:
    premium = _gross_premium(p) if np.isnan(p.gross_charged) else p.gross_charged
    return -premium, premium, 0.0


def _premiums(p: Prices) -> Three:
    return _single_premium(p), _single_premium(p) / p.premium, _gross_premium(p)


def _eligibility(p: Prices) -> Three:
    return _whole_life(p, p.life_sum, p.life_premium_20), _first_year_cost(p), p.first_premium


class Rule(NamedTuple):
    weights: Callable[[Prices], Three]
    reads: tuple[str, ...] = ()  # the legs whose values at issue it needs, besides the net ones
    terms: dict[str, str | int] = {}  # noqa: RUF012 - each leg's weight: an amount, or one of its own


_NET: dict[str, str | int] = {"sum": "sum_assured", "annuity": "annuity_amount", "premium": 0}
_MODIFIED = _NET | {"first_premium": 1}
_FIRST = ("first_sum", "first_annuity", "first_premium")
_LIFE, _TWENTY_PAY = ("life_sum", "life_premium"), ("life_sum", "life_premium_20")
_NINETEEN_PAY = ("older_sum", "older_premium_19")
_GROSS: dict[str, str | int] = {
    **dict.fromkeys(("gross_deaths", "gross_maturities", "expenses"), "sum_assured"),
    **{"gross_annuity": "annuity_amount", "surrenders": "size", "costs": "one"},
    **{"gross_premium": 0, "commissions": 1, "collection": 1},
}

METHODS = {
    "net": Rule(_net, (), _NET),
    "new_jersey": Rule(_new_jersey, (*_FIRST, "premium_20"), _MODIFIED | {"premium_20": 2}),
    "fpt": Rule(_fpt, _FIRST, _MODIFIED),
    "crvm": Rule(_crvm, _FIRST + _NINETEEN_PAY, _MODIFIED),
    "illinois": Rule(
        _illinois,
        (*_FIRST, "premium_20", *_TWENTY_PAY, *_NINETEEN_PAY),
        _MODIFIED | {"premium_20": 2},
    ),
    "ohio": Rule(_ohio, (*_FIRST, *_LIFE, "older_sum", "older_premium"), _MODIFIED),
    "canadian": Rule(_canadian, _FIRST + _LIFE, _MODIFIED),
    "zillmer": Rule(
        _zillmer, ("first_premium", "premium_zillmer"), _MODIFIED | {"premium_zillmer": 2}
    ),
    "premium_sufficiency": Rule(_premium_sufficiency, tuple(_GROSS), _GROSS),
}
# With the two that premiums.parquet is made from.
RULES = METHODS | {
    "premiums": Rule(_premiums, tuple(_GROSS)),
    "eligibility": Rule(_eligibility, _FIRST + _TWENTY_PAY),
}
