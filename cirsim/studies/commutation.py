"""Commutation columns, for checking spreadsheets. The valuation does not use them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cirsim.cashflows.assumptions import Assumptions
from cirsim.cashflows.cautions import cautions
from cirsim.cashflows.projector import Portfolio
from cirsim.errors import InputError, check_number, warn
from cirsim.files.reader import Source
from cirsim.keys.policy import Life, Policy
from cirsim.mortality.readers.load import load_mortality
from cirsim.mortality.table import MortalityTable
from cirsim.policies.life_tables import LifeTables
from cirsim.policies.terms.book import read_book
from cirsim.rates.model import ConstantRate


def commutation(
    lives: Sequence[Life],
    *,
    rate: float,
    mortality: Source | MortalityTable = "tmi2019",
    radix: float | None = None,
) -> pd.DataFrame:
    """Commutation columns, from the lives' ages to the first death's last chance.

    Args:
        lives: For several, lx is the product of their own, and `age` is their mean age.
        rate: The annual effective rate.
        mortality: A table, or what `load_mortality` takes. Default "tmi2019".
        radix: lx at a table's first age. Default: the table's own, or else 100,000.

    Returns:
        A row for each year, with the columns year, age, lx, dx, D, N, C and M.
    """
    v = 1 / (1 + ConstantRate(rate).rate)
    if radix is not None:
        check_number("radix", radix, 1e-9, 1e15)
    policy = Policy(id="commutation", product="whole_life", lives=lives, sum_assured=1)
    if (table := load_mortality(mortality)).improvement:
        raise InputError(
            "Commutation columns serve every year of issue at once, and with improvement each has "
            "its own mortality. Use `cirsim value` or `cirsim rate-card`."
        )
    book = read_book(policy, table)
    for caution in cautions(Portfolio(book, Assumptions()), whole_life=True):
        warn(*caution)
    rows = book.contracts.life_rows[:, 0]
    years = book.lives.lifetimes.years[rows].min()
    alive = np.prod([_survivors(book.lives, row, radix)[: years + 1] for row in rows], axis=0)
    age = np.mean([book.lives.age_of(row) for row in rows]) + np.arange(years)
    lx, dx = alive[:-1], alive[:-1] - alive[1:]
    d, c = v**age * lx, v ** (age + 1) * dx
    columns = {"year": np.arange(years), "age": age, "lx": lx, "dx": dx}
    return pd.DataFrame(columns | {"D": d, "N": _from_end(d), "C": c, "M": _from_end(c)})


def _survivors(lives: LifeTables, row: int, radix: float | None) -> np.ndarray:
    """Return one life's lx by policy year, from the radix at its table's first age."""
    rates = lives.table_of(row).rates(lives.sex_of(row))
    assert rates is not None
    # A select life is not one of those who entered younger, so its radix is at its own age.
    first_age = lives.age_of(row) if rates.select.size else np.isnan(rates.ultimate).argmin()
    at_issue = lives.reaching_issue_from(np.minimum(first_age, lives.rows.age))[row]
    return (radix or rates.radix) * np.cumprod(np.append(at_issue, 1 - lives.lifetimes.q[row]))


def _from_end(column: np.ndarray) -> np.ndarray:
    """Return the sum of a column from each row to its end."""
    return np.flip(np.cumsum(np.flip(column)))
