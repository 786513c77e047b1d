"""Commutation columns, for checking spreadsheets. The valuation does not use them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cirsim.errors import check_number, warn
from cirsim.files.reader import Reading, Source
from cirsim.mortality.load import load_mortality
from cirsim.mortality.table import MortalityTable
from cirsim.policies.book import read_book
from cirsim.policies.lives import Lives
from cirsim.policies.policy import Life, Policy
from cirsim.rates.cir import ConstantRate


def commutation(
    lives: Sequence[Life],
    *,
    rate: float,
    mortality: Source | MortalityTable = "tmi2019",
    radix: float | None = None,
) -> pd.DataFrame:
    """lx, dx, D, N, C and M from the lives' ages to the first death's last chance.

    For several lives lx is the product of their own, dx is its fall over the year, and `age` is
    their mean age, at which the columns are discounted. `radix` is lx at a table's first age:
    by default the table's own if it gives lx, and otherwise 100,000.
    """
    v = 1 / (1 + ConstantRate(rate).rate)
    if radix is not None:
        check_number("radix", radix, 1e-9, 1e15)
    policy = Policy(id="commutation", product="whole_life", lives=lives, sum_assured=1)
    book = read_book(policy, load_mortality(mortality), Reading())
    for message in book.warnings(whole_life=True):
        warn(message)
    rows = book.lives.rows[:, 0]
    years = book.lives.lifetimes.years[rows].min()
    alive = np.prod([_survivors(book.lives, row, radix)[: years + 1] for row in rows], axis=0)
    age = np.mean([book.lives.age_of(row) for row in rows]) + np.arange(years)
    lx, dx = alive[:-1], alive[:-1] - alive[1:]
    d, c = v**age * lx, v ** (age + 1) * dx
    columns = {"year": np.arange(years), "age": age, "lx": lx, "dx": dx}
    return pd.DataFrame(columns | {"D": d, "N": _from_end(d), "C": c, "M": _from_end(c)})


def _survivors(lives: Lives, row: int, radix: float | None) -> np.ndarray:
    rates, q = lives.table_of(row).rates(lives.sex_of(row)), lives.lifetimes.q
    assert rates is not None
    # A select life is not one of those who entered younger, so its radix is at its own age.
    younger = 0 if rates.select.size else lives.age_of(row) - np.isnan(rates.ultimate).argmin()
    return (radix or rates.radix) * np.cumprod(np.r_[1, 1 - q[row - younger]])[younger:]


def _from_end(column: np.ndarray) -> np.ndarray:
    return np.cumsum(column[::-1])[::-1]
