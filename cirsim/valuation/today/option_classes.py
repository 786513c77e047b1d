"""Which covers have options, and which have the same ones. Those are added up as one *class*."""

import numpy as np

from cirsim.cashflows.assumptions import Options
from cirsim.cashflows.projector import Portfolio
from cirsim.common.arrays import Which
from cirsim.common.distinct import distinct_rows

NO_OPTIONS = -1  # in place of a class


def has_options(portfolio: Portfolio, covers: Which) -> np.ndarray:
    """Return whether each of these covers has an option."""
    experiences = portfolio.assumptions.experiences
    is_on = np.array([experience.uses_options for experience in experiences])
    return is_on[portfolio.experience_of_covers(covers)]


def option_classes(portfolio: Portfolio) -> np.ndarray:
    """Return each cover's class, which is the first cover with the same options; or NO_OPTIONS."""
    if not portfolio.assumptions.has_options:
        return np.full(len(portfolio.book.covers), NO_OPTIONS)
    every_cover = slice(None)
    alike, first = distinct_rows(list(option_terms(portfolio, every_cover).values()))
    return np.where(has_options(portfolio, every_cover), first[alike], NO_OPTIONS)


def option_terms(portfolio: Portfolio, covers: Which) -> dict[str, np.ndarray]:
    """Return the fields of Holder that say what these covers' options are."""
    book, experience = portfolio.book, portfolio.experience_of_covers(covers)
    options = [vars(given.options or Options()) for given in portfolio.assumptions.experiences]
    terms = {
        name: np.array([given[name] for given in options], float)[experience] for name in options[0]
    }
    whole_years_to_issue = np.maximum(-book.covers.months[covers] // 12, 0)
    return terms | {
        "technical_rate": book.contracts.technical_rate[book.covers.contract[covers]],
        "first_lapse_year": whole_years_to_issue + 1,
    }
