"""The terms of each policy in a table: defaults filled in, and every rule checked by column."""

from dataclasses import replace

import numpy as np

from cirsim.common import limits
from cirsim.common.limits import FREQUENCIES
from cirsim.files.table import key
from cirsim.files.units import FREQUENCY_NAMES
from cirsim.policies.extract.columns import BLANK, UNKNOWN, PolicyColumns
from cirsim.policies.extract.named_products import built_in_spellings
from cirsim.policies.extract.states import STATE_NAMES, STATE_WORDS, State
from cirsim.policies.terms.benefit_keys import with_benefit_keys
from cirsim.policies.terms.periods import read_periods
from cirsim.products.catalogue import PRODUCTS
from cirsim.products.outline import product_has
from cirsim.products.plans import ANNUITY_TIMINGS, DEATH_TIMINGS, Plans

_JOINT = 0
_STATUSES = {"joint": _JOINT, "jointlife": _JOINT, "single": _JOINT, "lastsurvivor": 1} | {
    written: k for k in range(1, limits.LIVES + 1) for written in (k, f"atleast{k}")
}
_OTHER_STATUS = (
    "a number of lives (if the column says which policies are in force, set `columns` to "
    '{ state = "HEADER" })'
)
_ONCE = 0  # in place of a frequency


def read_terms(
    columns: PolicyColumns, lives: np.ndarray, first_age: np.ndarray, is_rounded_up: np.ndarray
) -> Plans:
    """Return a plan for each policy.

    `lives` counts its lives, `first_age` is the first one's at issue, and `is_rounded_up` says
    whether its months in force were.
    """
    product = columns.choices("product", built_in_spellings(), [*PRODUCTS, *columns.products.keys])
    annuity_timing = _choice(columns, "annuity_timing", ANNUITY_TIMINGS)
    death_timing = _choice(columns, "death_timing", DEATH_TIMINGS)
    if "product" in columns:
        columns.refuse(product == BLANK, "product", "is missing")
    is_known = product != UNKNOWN
    product = np.maximum(product, 0)
    status, premium_status = _statuses(columns, product, lives)

    single = dict.fromkeys(("single", "singlepremium", "sekaligus", "tunggal"), _ONCE)
    frequency = columns.choices(
        "premium_frequency", FREQUENCY_NAMES | single, (*FREQUENCIES, "single")
    )
    annuity_frequency = columns.choices("annuity_frequency", FREQUENCY_NAMES, FREQUENCIES)
    is_paid_up = _are_paid_up(columns)
    periods = read_periods(columns, product, is_known, first_age, frequency == _ONCE, is_paid_up)

    # A timing with nothing to time is harmless, but it must not tell plans apart.
    has_annuity = product_has(product, lambda kind: kind.has_annuity)
    annuity_timing = np.where(has_annuity, annuity_timing, 0)
    plans = Plans(
        product=product,
        lives=lives,
        status=status,
        premium_status=premium_status,
        premium_frequency=np.maximum(frequency, 1),
        annuity_frequency=np.where(has_annuity, np.maximum(annuity_frequency, 1), 1),
        annuity_timing=annuity_timing,
        death_timing=death_timing,
        term_months=periods.term,
        deferral_months=periods.deferral,
        premium_months=periods.premium_term,
        is_paid_up=is_paid_up,
        awaits_arrears=is_rounded_up & (annuity_timing == ANNUITY_TIMINGS.index("immediate")),
    )
    plans = with_benefit_keys(columns, plans, is_known)
    _refuse_premiums_after_cover(columns, plans)
    pays_on_death = product_has(product, lambda kind: kind.pays_on_death)
    pays_on_death |= plans.has("refund_on_death")
    return replace(plans, death_timing=np.where(pays_on_death, death_timing, 0))


def _statuses(
    columns: PolicyColumns, product: np.ndarray, lives: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how many lives must be alive for the cover, and for premiums."""

    def read(name: str, if_blank: np.ndarray) -> np.ndarray:
        written = columns.choices(name, _STATUSES, ("joint", "last_survivor", _OTHER_STATUS))
        columns.refuse(written > lives, name, "needs more lives than the policy has")
        return np.where(written == BLANK, if_blank, np.where(written == _JOINT, lives, written))

    status = read("status", if_blank=lives)
    premium_status = read("premium_status", if_blank=status)
    is_for_a_survivor = product_has(product, lambda kind: kind.is_for_a_survivor)
    columns.refuse(is_for_a_survivor & (lives != 2), "product", "covers exactly two lives")
    names = " or ".join(name for name, kind in PRODUCTS.items() if kind.is_for_a_survivor)
    columns.refuse(
        is_for_a_survivor & (status != lives), "status", f"is always joint for a {names}"
    )
    return status, premium_status


def _refuse_premiums_after_cover(columns: PolicyColumns, plans: Plans) -> None:
    goes_on_for_one = product_has(plans.product, lambda kind: kind.is_for_a_survivor)
    if plans.uses("reversion"):
        goes_on_for_one |= plans.keys["reversion"] > 0
    outlasts = (plans.premium_status < plans.status) & (plans.status <= plans.lives)
    columns.refuse(
        outlasts & ~goes_on_for_one,
        "premium_status",
        "would go on taking premiums after the cover has ended",
    )


def _are_paid_up(columns: PolicyColumns) -> np.ndarray:
    """Mark the policies whose state is paid up. Those that have ended are already left out."""
    state = columns.choices("state", STATE_WORDS, STATE_NAMES)
    if columns.has_rows and not (is_blank := state == BLANK).all():
        columns.warn_of(is_blank, "no state, and are valued as in force.")
    return state == State.PAID_UP


def _choice(columns: PolicyColumns, name: str, choices: tuple[str, ...]) -> np.ndarray:
    """Return each row's place among the choices. A blank is the first."""
    spellings = {key(choice): place for place, choice in enumerate(choices)}
    return np.maximum(columns.choices(name, spellings, list(choices)), 0)
