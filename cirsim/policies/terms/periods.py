"""How long each policy's deferral, term and premiums run: from years, months, dates or ages.

A time that is blank or refused is BLANK or UNKNOWN. Both are negative, so `> 0` marks a real one.
"""

from typing import NamedTuple

import numpy as np

from cirsim.common import limits
from cirsim.policies.extract.columns import BLANK, UNKNOWN, PolicyColumns
from cirsim.policies.terms.dates import months_to_maturity
from cirsim.products.outline import product_has
from cirsim.products.plans import FOR_LIFE

_TERM_KEYS = ("term", "term_months", "maturity_date", "end_age")
_WHOLE_LIFE = 99  # systems that need a term or an end age for whole life write this, or more
_NO_END_AGE = 999  # the age that they write for no end


class Periods(NamedTuple):
    """Each is in months, by policy. One with no end is FOR_LIFE."""

    deferral: np.ndarray
    term: np.ndarray
    premium_term: np.ndarray


def read_periods(
    columns: PolicyColumns,
    product: np.ndarray,
    is_known: np.ndarray,
    first_age: np.ndarray,
    is_single: np.ndarray,
    is_paid_up: np.ndarray,
) -> Periods:
    """`is_known` marks the known products, and `is_single` the frequencies that say "single"."""
    deferral = 12 * np.maximum(columns.years("deferral"), 0)
    can_be_deferred = product_has(product, lambda kind: kind.can_be_deferred)
    cannot_defer = is_known & ~can_be_deferred
    columns.refuse(cannot_defer & (deferral > 0), "deferral", "applies to annuities only")

    is_whole_life = product_has(product, lambda kind: kind.term == "none")
    term = _agreed(columns, _terms_given(columns, is_whole_life, first_age, deferral))
    needs_term = is_known & product_has(product, lambda kind: kind.term == "needed")
    column = next(filter(columns.__contains__, _TERM_KEYS), "term")
    if columns.is_given("maturity_date"):
        needs_term &= ~_check_dates_have_a_start(columns, is_whole_life | (term != BLANK))
        never = columns.is_filled("maturity_date") & np.isnat(columns.dates("maturity_date"))
        cause = "means that it never ends, which only whole_life and an annuity can do"
        columns.refuse(needs_term & (term == BLANK) & never, "maturity_date", cause)
        needs_term &= ~never
    columns.refuse(needs_term & (term == BLANK), column, "is missing")
    term = np.where(term > 0, term, FOR_LIFE)

    written = columns.months("premium_term", or_more=is_whole_life)
    stated = {"premium_term": np.where(is_paid_up & (written == 0), BLANK, written)}
    if columns.is_given("premium_end_age"):
        stated["premium_end_age"] = _months_to_age(columns, "premium_end_age", first_age)
    by_default = np.where(can_be_deferred, np.maximum(deferral, 12), term)
    paying = _premium_term(columns, stated, is_single, end=deferral + term)
    return Periods(deferral, term, np.where(paying > 0, paying, by_default))


def _check_dates_have_a_start(columns: PolicyColumns, has_a_term: np.ndarray) -> np.ndarray:
    """Mark the rows with a maturity date but no issue date. Refuse those with no other term."""
    is_adrift = ~np.isnat(columns.dates("maturity_date")) & np.isnat(columns.dates("issue_date"))
    columns.refuse(is_adrift & ~has_a_term, "maturity_date", "needs an issue_date to count from")
    columns.warn_of(is_adrift & has_a_term, "a maturity_date but no issue_date, so it is not used.")
    return is_adrift


def _terms_given(
    columns: PolicyColumns, is_whole_life: np.ndarray, first_age: np.ndarray, deferral: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the term in months by each key that gives it. Whole life's is BLANK."""
    terms = {"term": columns.months("term", or_more=is_whole_life)}
    if columns.is_given("term_months"):
        terms["term_months"] = columns.months("term_months", or_more=is_whole_life)
    if len(terms) > 1:  # an extract with both has 0 in the one that a row does not use
        is_given = (terms["term"] > 0) | (terms["term_months"] > 0)
        terms = {name: np.where(is_given & (one == 0), BLANK, one) for name, one in terms.items()}
    to_old_age = 12 * (_WHOLE_LIFE - first_age)
    for name, months in terms.items():
        unit = "year" if name == "term" else "month"
        columns.refuse(~is_whole_life & (months == 0), name, f"must be 1 {unit} or more")
        columns.refuse(
            is_whole_life & (months > 0) & (months < to_old_age),
            name,
            f"does not apply to whole_life: use premium_term, and a blank or {_WHOLE_LIFE}"
            f"{' years' if unit == 'month' else ''} here",
        )

    ends = {}  # in months from issue
    if columns.is_given("maturity_date"):
        ends["maturity_date"] = months_to_maturity(columns, or_more=is_whole_life)
    if columns.is_given("end_age"):
        ends["end_age"] = _months_to_age(columns, "end_age", first_age)
    for name, months in ends.items():
        columns.refuse(
            # That birthday may come before the anniversary at that age.
            is_whole_life & (months > 0) & (months <= to_old_age - 12),
            name,
            f"would end whole_life before age {_WHOLE_LIFE}. Leave it blank, or make it term cover",
        )
        columns.refuse(
            (months > 0) & (months <= deferral), name, "must be when the annuity ends, not starts"
        )
        terms[name] = np.where(
            months > deferral, months - deferral, np.where(months > 0, UNKNOWN, months)
        )
    return {name: np.where(is_whole_life, BLANK, months) for name, months in terms.items()}


def _months_to_age(columns: PolicyColumns, name: str, first_age: np.ndarray) -> np.ndarray:
    """Return the months from issue to the age under this key. An age of 0 is a blank."""
    written = columns.years(name, most=_NO_END_AGE)
    is_odd = (written > limits.AGE) & (written < _NO_END_AGE)
    columns.warn_of(
        is_odd, f"{name} over {limits.AGE}, so it is taken as that. It must be in years."
    )
    age = written.clip(max=limits.AGE)
    is_too_young = (age > 0) & (age <= first_age)
    columns.refuse(is_too_young, name, "is not after the first life's age at issue")
    months = np.where(is_too_young, UNKNOWN, 12 * (age - first_age))
    return np.where(age > 0, months, np.where(age == 0, BLANK, age)).astype(np.int16)


def _agreed(columns: PolicyColumns, by_key: dict[str, np.ndarray]) -> np.ndarray:
    """Return the months that some keys each give, and refuse a row in which they differ."""
    (first, agreed), *others = by_key.items()
    earlier = [first]
    for name, months in others:
        differs = (agreed > 0) & (months > 0) & (agreed != months)
        said = " or ".join(filter(columns.is_given, earlier))
        columns.refuse(differs, name, f"disagrees with {said}. Give just one of them")
        agreed = np.where(agreed == BLANK, months, agreed)
        earlier.append(name)
    return agreed


def _premium_term(
    columns: PolicyColumns, stated: dict[str, np.ndarray], is_single: np.ndarray, end: np.ndarray
) -> np.ndarray:
    """Return the months of premiums: 12 if single, or as `stated`, or BLANK; and at most `end`."""
    for name, months in stated.items():
        # Whole years of premiums may take in the term's last part of a year.
        columns.refuse(months >= end + 12, name, "is longer than the policy runs")
    months = _agreed(columns, stated)
    if (clashes := is_single & (months > 12)).any():
        # Whichever of the two the row itself states wins over a default.
        states_single = columns.is_filled("premium_frequency")
        states_term = columns.is_filled("premium_term") | columns.is_filled("premium_end_age")
        is_a_tie = states_single == states_term
        for name, its_months in stated.items():
            cause = "must be 1" if name == "premium_term" else "must be blank"
            columns.refuse(
                clashes & is_a_tie & (its_months > 12), name, f"{cause} for a single premium"
            )
        is_single = is_single & ~(clashes & states_term)
    months = np.where(is_single, 12, months)
    columns.refuse(months == 0, "premium_term", "must be 1, for a single premium, or more")
    return np.minimum(months, end)
