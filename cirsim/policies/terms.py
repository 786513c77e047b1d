"""The terms of each policy in a table: defaults filled in, and every rule checked by column."""

import functools

import numpy as np

from cirsim.common import limits
from cirsim.files.table import key
from cirsim.policies.columns import BLANK, PolicyColumns
from cirsim.policies.cover import ANNUITY_TIMINGS, DEATH_TIMINGS, FOR_LIFE, FREQUENCIES, PRODUCTS

# The choices that are held as their place in a list.
CODED = {
    "product": list(PRODUCTS),
    "annuity_timing": list(ANNUITY_TIMINGS),
    "death_timing": list(DEATH_TIMINGS),
}
_INDONESIAN = {
    "endowment": "dwiguna",
    "term": "berjangka",
    "pure_endowment": "dwigunamurni",
    "whole_life": "seumurhidup",
    "annuity": "anuitas",
}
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


def read_terms(columns: PolicyColumns, lives: np.ndarray) -> dict[str, np.ndarray]:
    """The whole-number fields of `Covers`."""
    terms = {name: _coded(columns, name) for name in CODED}
    product = terms["product"]
    if "product" in columns:
        columns.refuse(product == BLANK, "product", "is missing")
    is_annuity, is_pension = is_product(product, "annuity"), is_product(product, "survivor_pension")
    is_whole_life, is_known = is_product(product, "whole_life"), product >= BLANK

    for name in ("status", "premium_status"):
        k = columns.choices(name, _STATUSES, ("joint", "last_survivor", _OTHER_STATUS))
        columns.refuse(k > lives, name, "needs more lives than the policy has")
        terms[name] = np.where(
            k == BLANK, terms.get("status", lives), np.where(k == _JOINT, lives, k)
        )
    outlasts = (
        ~is_pension & (terms["premium_status"] < terms["status"]) & (terms["status"] <= lives)
    )
    columns.refuse(
        outlasts, "premium_status", "would go on taking premiums after the cover has ended"
    )
    columns.refuse(is_pension & (lives != 2), "product", "covers exactly two lives")
    columns.refuse(
        is_pension & (terms["status"] != lives), "status", "is always joint for a survivor_pension"
    )

    once = dict.fromkeys(("single", "singlepremium", "sekaligus", "tunggal"), _ONCE)
    often = columns.choices("premium_frequency", _FREQUENCIES | once, (*FREQUENCIES, "single"))
    terms["premium_frequency"] = np.maximum(often, 1)
    terms["annuity_frequency"] = np.maximum(
        columns.choices("annuity_frequency", _FREQUENCIES, FREQUENCIES), 1
    )
    pays_on_death = is_product(product, "endowment", "term", "whole_life")
    # Where a timing has nothing to time, it is harmless: but it must not make the grid finer.
    terms["death_timing"] = np.maximum(terms["death_timing"], 0) * pays_on_death
    terms["annuity_timing"] = np.maximum(terms["annuity_timing"], 0) * (is_annuity | is_pension)
    terms["annuity_frequency"][~(is_annuity | is_pension)] = 1

    term, deferral = _term(columns, is_whole_life), np.maximum(columns.years("deferral"), 0)
    needs_term = is_known & ~is_annuity & ~is_whole_life
    columns.refuse(needs_term & (term == BLANK), "term", "is missing")
    columns.refuse(~is_whole_life & (term == 0), "term", "must be 1 year or more")
    columns.refuse(
        is_whole_life & (term > 0),
        "term",
        f"does not apply to whole_life: use premium_term, and a blank or {_WHOLE_LIFE_TERM} here",
    )
    columns.refuse(is_known & ~is_annuity & (deferral > 0), "deferral", "applies to annuities only")
    term = np.where(term > 0, term, FOR_LIFE)

    paying = columns.years("premium_term", or_more=is_whole_life)
    columns.refuse(
        (often == _ONCE) & (paying > 1), "premium_term", "must be 1 for a single premium"
    )
    paying = np.where(often == _ONCE, 1, paying)
    columns.refuse(paying == 0, "premium_term", "must be 1, for a single premium, or more")
    columns.refuse(paying > deferral + term, "premium_term", "is longer than the policy runs")
    paying = np.where(paying > 0, paying, np.where(is_annuity, np.maximum(deferral, 1), term))
    terms["product"] = np.maximum(product, 0)
    return terms | {"lives": lives, "term": term, "deferral": deferral, "premium_term": paying}


def _term(columns: PolicyColumns, is_whole_life: np.ndarray) -> np.ndarray:
    """Systems that need a term for whole life write 99 or 999, which is read as a blank."""
    term = columns.years("term", or_more=is_whole_life)
    return np.where(is_whole_life & (term >= _WHOLE_LIFE_TERM), BLANK, term)


def read_money(columns: PolicyColumns, terms: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    product = terms["product"]
    sums, annuities = columns.amounts("sum_assured"), columns.amounts("annuity_amount")
    is_annuity, is_pension = is_product(product, "annuity"), is_product(product, "survivor_pension")
    for name, amounts, needed in (
        ("sum_assured", sums, ~is_annuity),
        ("annuity_amount", annuities, is_annuity | is_pension),
    ):
        columns.refuse(needed & np.isnan(amounts), name, "is missing")
        columns.refuse(needed & (amounts == 0) & ~(sums + annuities > 0), name, "must be above 0")
        columns.refuse(~needed & (amounts > 0), name, "does not apply to this product")
    count, premium = columns.amounts("count"), columns.amounts("premium")
    if not np.isnan(instalment := columns.amounts("instalment")).all():
        yearly = instalment * terms["premium_frequency"]
        differs = np.abs(premium - yearly) > 1e-3 * yearly
        columns.refuse(differs, "premium", "is not the instalment times the premium frequency")
        premium = np.where(np.isnan(yearly), premium, yearly)
    return {
        "sum_assured": np.fmax(sums, 0),
        "annuity_amount": np.fmax(annuities, 0),
        "premium": premium,
        "count": np.where(np.isnan(count), 1, count),
    }


def is_product(codes: np.ndarray, *names: str) -> np.ndarray:
    """A table with no product column holds endowments, the first product."""
    codes = codes * (codes != BLANK)
    return np.logical_or.reduce([codes == PRODUCTS.index(name) for name in names])


def _coded(columns: PolicyColumns, name: str) -> np.ndarray:
    return columns.choices(name, _spellings(name), CODED[name])


@functools.cache
def _spellings(name: str) -> dict[str, int]:
    known = {key(choice): code for code, choice in enumerate(CODED[name])}
    if name == "product":
        known |= {word: known[key(choice)] for choice, word in _INDONESIAN.items()}
        forms = ("asuransi{}", "asuransijiwa{}", "{}insurance", "{}life")
        known |= {form.format(word): code for word, code in known.items() for form in forms}
    return known
