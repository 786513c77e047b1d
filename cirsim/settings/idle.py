"""Warnings about settings that change nothing, because of what else is or is not set."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cirsim.batch.job import Job
from cirsim.errors import MOVES_NOTHING, warn
from cirsim.keys.sections import CURVE_KEYS, FIT_KEYS, QUOTE_KEYS, SECTIONS, matches
from cirsim.policies.book import Book
from cirsim.products.outline import product_has
from cirsim.rates.g2 import G2_PARAMETERS
from cirsim.rates.short_rate import PARAMETERS
from cirsim.settings.run_file import Settings

OF_A_FIT = [f"rates.{name}" for name in FIT_KEYS]
OF_QUOTES = [f"rates.{name}" for name in QUOTE_KEYS]
OF_A_MODEL = [
    f"rates.{name}" for name in {"model", *PARAMETERS, *G2_PARAMETERS, "parameter_uncertainty"}
]


class _Need(NamedTuple):
    """Some keys have no effect unless the book, or some group, sets one of some others."""

    keys: list[str]
    needed: list[str]
    also_met_by: Sequence[str] = ()  # which the warning does not offer


_OF_LAPSING = ["lapses.rates", "options.lapse_sensitivity"]
_OF_BOOKING = [f"booked.{name}" for name in SECTIONS["booked"]]
_NEEDS = [
    _Need([f"rates.{name}" for name in CURVE_KEYS], ["rates.curve"]),
    _Need(["mortality.base_year"], ["mortality.improvement"]),
    _Need(["valuation.zillmer_years"], ["valuation.zillmer_rate"]),
    _Need(["expenses.inflation"], ["expenses.maintenance_amount", "expenses.claim_amount"]),
    _Need(["lapses.surrender_value"], _OF_LAPSING, also_met_by=_OF_BOOKING),
    _Need(["policy.cash_values"], _OF_LAPSING, also_met_by=_OF_BOOKING),
    _Need(["options.lapse_threshold", "options.lapse_cap"], ["options.lapse_sensitivity"]),
    _Need(["options.reference_years"], ["options.dividend_share", "options.lapse_sensitivity"]),
]


def warn_of_idle(given: Iterable[str], patterns: Iterable[str], reason: str) -> None:
    """Warn of those of the `given` keys that match. `reason` completes "has no effect, as"."""
    if idle := [place for place in given if matches(place, patterns)]:
        verb = "has" if len(idle) == 1 else "have"
        warn(f"{', '.join(idle)} {verb} no effect, as {reason}.", MOVES_NOTHING)


def warn_of_unmet_needs(keys: Settings, *sections: str) -> None:
    """Warn of those keys of these sections that depend on one which is not set."""
    given = [place for place in keys.places if place.startswith(sections)]
    for need in _NEEDS:
        if not {*need.needed, *need.also_met_by} & set(keys.places):
            warn_of_idle(given, need.keys, f"{' or '.join(need.needed)} is not set")


def warn_of_what_no_policy_has(keys: Settings, book: Book) -> None:
    """Warn of the keys that are about something which none of these policies has."""
    columns_read = " ".join(book.origin["columns"].values())
    plans, outline = book.contracts.plans, book.contracts.outline
    if book.steps_per_year == 1 and not book.covers.part_month.any():
        warn_of_idle(keys.places, ["mortality.fractional_ages"], "only whole years are projected")
    if "birth_date" not in columns_read:
        warn_of_idle(keys.places, ["valuation.age_basis"], "no life has a date of birth")
    if (outline.fewest_alive == plans.lives).all():
        warn_of_idle(keys.places, ["dependence.widowed"], "every policy ends at the first death")
    if not product_has(plans.product, lambda kind: kind.has_annuity).any():
        warn_of_idle(keys.places, ["policy.annuity_*"], "the product has no annuity")


def warn_of_exact_values(given: Iterable[str], job: Job) -> None:
    """Warn of keys that matter only to paths, for a command that needs only bond prices."""
    if not job.source.is_simulated or not job.source.has_bond_prices:
        return
    warn_of_idle(given, ["simulation.*"], "these figures come from bond prices, and are exact")
    if curve := job.rates.files().get("curve"):
        of_history = OF_QUOTES if curve["bundled"] else []  # they never describe a bundled curve
        idle = [*OF_A_FIT, *OF_A_MODEL, *of_history]
        warn_of_idle(given, idle, "these figures come from the curve alone")


def warn_of_other_groups(given: Iterable[str], job: Job) -> None:
    """Warn of the keys of any group that has none of the job's policies."""
    of_its_groups = tuple(f"groups.{label}." for label in job.book.groups)
    others = [place for place in given if not f"{place}.".startswith(of_its_groups)]
    warn_of_idle(others, ["groups.*"], "the policy is not in that group. Give its --group")
