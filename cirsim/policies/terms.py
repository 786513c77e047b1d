"""The terms of each policy in a table: defaults filled in, and every rule checked by column."""

import functools
from dataclasses import dataclass

import numpy as np

from cirsim.common import limits
from cirsim.files.table import key
from cirsim.policies.columns import BLANK, UNKNOWN, PolicyColumns
from cirsim.products.catalogue import PRODUCTS
from cirsim.products.outline import product_has
from cirsim.products.plans import ANNUITY_TIMINGS, DEATH_TIMINGS, FOR_LIFE, FREQUENCIES, Plans

_WHOLE_LIFE_TERM = 99
_JOINT = 0
_STATUSES = {"joint": _JOINT, "jointlife": _JOINT, "single": _JOINT, "lastsurvivor": 1} | {
    written: k for k in range(1, limits.LIVES + 1) for written in (k, f"atleast{k}")
}
_OTHER_STATUS = (
    "a number of lives (if the column says which policies are in force, remove the others and set "
    '`columns` to { status = "" })'
)
_ONCE = 0  # in place of a frequency
_FREQUENCIES = {
    written: frequency
    for frequency, words in zip(
        FREQUENCIES,
        (
            "annual annually yearly tahunan",
            "halfyearly semiannual semiannually semesteran",
            "quarterly triwulanan kuartalan",
            "monthly bulanan",
        ),
        strict=True,
    )
    for written in (frequency, *words.split())
}


@dataclass(frozen=True)
class Money:
    """Each field has a value for each policy."""

    sum_assured: np.ndarray
    annuity_amount: np.ndarray  # a year's total
    premium: np.ndarray  # the contract's, as a year's total; NaN if it is not given
    count: np.ndarray


def read_terms(columns: PolicyColumns, lives: np.ndarray, is_rounded_up: np.ndarray) -> Plans:
    """Return a plan for each policy.

    `lives` counts its lives, and `is_rounded_up` says whether its months in force were.
    """
    product = columns.choices("product", _product_spellings(), list(PRODUCTS))
    annuity_timing = _choice(columns, "annuity_timing", ANNUITY_TIMINGS)
    death_timing = _choice(columns, "death_timing", DEATH_TIMINGS)
    if "product" in columns:
        columns.refuse(product == BLANK, "product", "is missing")
    is_known = product != UNKNOWN
    product = np.maximum(product, 0)
    status, premium_status = _statuses(columns, product, lives)

    single = dict.fromkeys(("single", "singlepremium", "sekaligus", "tunggal"), _ONCE)
    frequency = columns.choices(
        "premium_frequency", _FREQUENCIES | single, (*FREQUENCIES, "single")
    )
    annuity_frequency = columns.choices("annuity_frequency", _FREQUENCIES, FREQUENCIES)
    term, deferral = _term_and_deferral(columns, product, is_known)

    # A timing with nothing to time is harmless, but it must not tell plans apart.
    has_annuity = product_has(product, lambda kind: kind.has_annuity)
    pays_on_death = product_has(product, lambda kind: kind.pays_on_death)
    annuity_timing = np.where(has_annuity, annuity_timing, 0)
    return Plans(
        product=product,
        lives=lives,
        status=status,
        premium_status=premium_status,
        premium_frequency=np.maximum(frequency, 1),
        annuity_frequency=np.where(has_annuity, np.maximum(annuity_frequency, 1), 1),
        annuity_timing=annuity_timing,
        death_timing=np.where(pays_on_death, death_timing, 0),
        term=term,
        deferral=deferral,
        premium_term=_premium_term(columns, product, term, deferral, frequency == _ONCE),
        awaits_arrears=is_rounded_up & (annuity_timing == ANNUITY_TIMINGS.index("immediate")),
    )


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
    outlasts = ~is_for_a_survivor & (premium_status < status) & (status <= lives)
    columns.refuse(
        outlasts, "premium_status", "would go on taking premiums after the cover has ended"
    )
    columns.refuse(is_for_a_survivor & (lives != 2), "product", "covers exactly two lives")
    names = " or ".join(name for name, kind in PRODUCTS.items() if kind.is_for_a_survivor)
    columns.refuse(
        is_for_a_survivor & (status != lives), "status", f"is always joint for a {names}"
    )
    return status, premium_status


def _term_and_deferral(
    columns: PolicyColumns, product: np.ndarray, is_known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return both in years. A policy with no term gets FOR_LIFE."""
    is_whole_life = product_has(product, lambda kind: kind.term == "none")
    term = columns.years("term", or_more=is_whole_life)
    # Systems that need a term for whole life write 99 or 999.
    term = np.where(is_whole_life & (term >= _WHOLE_LIFE_TERM), BLANK, term)
    deferral = np.maximum(columns.years("deferral"), 0)

    needs_term = is_known & product_has(product, lambda kind: kind.term == "needed")
    columns.refuse(needs_term & (term == BLANK), "term", "is missing")
    columns.refuse(~is_whole_life & (term == 0), "term", "must be 1 year or more")
    columns.refuse(
        is_whole_life & (term > 0),
        "term",
        f"does not apply to whole_life: use premium_term, and a blank or {_WHOLE_LIFE_TERM} here",
    )
    cannot_defer = is_known & product_has(product, lambda kind: not kind.can_be_deferred)
    columns.refuse(cannot_defer & (deferral > 0), "deferral", "applies to annuities only")
    return np.where(term > 0, term, FOR_LIFE), deferral


def _premium_term(
    columns: PolicyColumns,
    product: np.ndarray,
    term: np.ndarray,
    deferral: np.ndarray,
    is_single: np.ndarray,
) -> np.ndarray:
    """Return the years of premiums. By default they last the term, or an annuity's deferral."""
    is_whole_life = product_has(product, lambda kind: kind.term == "none")
    years = columns.years("premium_term", or_more=is_whole_life)
    columns.refuse(is_single & (years > 1), "premium_term", "must be 1 for a single premium")
    years = np.where(is_single, 1, years)
    columns.refuse(years == 0, "premium_term", "must be 1, for a single premium, or more")
    columns.refuse(years > deferral + term, "premium_term", "is longer than the policy runs")
    can_be_deferred = product_has(product, lambda kind: kind.can_be_deferred)
    by_default = np.where(can_be_deferred, np.maximum(deferral, 1), term)
    return np.where(years > 0, years, by_default)


def read_money(columns: PolicyColumns, plans: Plans) -> Money:
    """Return each policy's amounts. `plans` has one for each policy."""
    sums, annuities = columns.amounts("sum_assured"), columns.amounts("annuity_amount")
    for name, amounts, needed in (
        ("sum_assured", sums, product_has(plans.product, lambda kind: kind.has_sum_assured)),
        ("annuity_amount", annuities, product_has(plans.product, lambda kind: kind.has_annuity)),
    ):
        columns.refuse(needed & np.isnan(amounts), name, "is missing")
        columns.refuse(needed & (amounts == 0) & ~(sums + annuities > 0), name, "must be above 0")
        columns.refuse(~needed & (amounts > 0), name, "does not apply to this product")
    count, premium = columns.amounts("count"), columns.amounts("premium")
    if not np.isnan(instalment := columns.amounts("instalment")).all():
        yearly = instalment * plans.premium_frequency
        differs = np.abs(premium - yearly) > 1e-3 * yearly
        columns.refuse(differs, "premium", "is not the instalment times the premium frequency")
        premium = np.where(np.isnan(yearly), premium, yearly)
    return Money(
        sum_assured=np.fmax(sums, 0),
        annuity_amount=np.fmax(annuities, 0),
        premium=premium,
        count=np.where(np.isnan(count), 1, count),
    )


def _choice(columns: PolicyColumns, name: str, choices: tuple[str, ...]) -> np.ndarray:
    """Return each row's place among the choices. A blank is the first."""
    spellings = {key(choice): place for place, choice in enumerate(choices)}
    return np.maximum(columns.choices(name, spellings, list(choices)), 0)


@functools.cache
def _product_spellings() -> dict[str, int]:
    """Return the place in PRODUCTS of each way to write a product's name."""
    known = {}
    for place, (name, product) in enumerate(PRODUCTS.items()):
        for word in filter(None, [key(name), product.indonesian]):
            for form in ("{}", "asuransi{}", "asuransijiwa{}", "{}insurance", "{}life"):
                known[form.format(word)] = place
    return known
