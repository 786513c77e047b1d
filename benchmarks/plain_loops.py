"""A simple book valued by plain compiled loops: the least that a valuation of it can cost.

The book has term and endowment cover on one life or a couple's joint life, with monthly premiums
that are given. The loops work out each policy's gross premium reserve, and the book's cash flows by
month. Unlike cirsim, they check nothing, price nothing and know no other product.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
import pandas as pd

from benchmarks.common import GROSS, THREADS

RATE = 0.06
LAPSES = GROSS["lapses"]
EXPENSES = {
    key: GROSS["expenses"][key] for key in ("maintenance_amount", "inflation", "commission")
}

_TABLE = Path(__file__).parents[1] / "data/mortality/tmi2019.csv"
_LONGEST_TERM, _OLDEST_AGE = 30, 59
_MONTHS = np.arange(12 * _LONGEST_TERM + 1)
_IMMORTAL = -1  # the last row of the survival table, for a policy with no second life


class _Tables(NamedTuple):
    """The first four run by month from issue, and the last two by month from today."""

    survival: np.ndarray  # [life, month]
    lapse: np.ndarray
    surrender_share: np.ndarray
    commission: np.ndarray
    maintenance: np.ndarray
    discount: np.ndarray


class CashFlows(NamedTuple):
    """Each runs by month from today."""

    premiums: np.ndarray
    costs: np.ndarray
    benefits: np.ndarray
    surrenders: np.ndarray


def simple_book(size: int, seed: int = 1) -> pd.DataFrame:
    """Return policies in force, of which three in ten are on a couple."""
    rng = np.random.default_rng(seed)
    ages = rng.integers(20, _OLDEST_AGE + 1, (2, size))
    is_single = rng.random(size) >= 0.3
    term = rng.integers(5, _LONGEST_TERM + 1, size)
    amount = 1e6 * rng.integers(10, 2000, size)
    return pd.DataFrame(
        {
            "product": rng.choice(["term", "endowment"], size),
            "term": term,
            "duration_months": rng.integers(1, 12 * term),
            "sex1": rng.choice(["male", "female"], size),
            "age1": ages[0],
            "sex2": np.where(is_single, None, "female"),
            "age2": np.where(is_single, np.nan, ages[1]),
            "sum_assured": amount,
            "premium": amount / term,
            "premium_frequency": 12,
            "technical_rate": rng.choice([0.045, 0.05, 0.055], size),
        }
    )


def value(book: pd.DataFrame) -> tuple[np.ndarray, CashFlows]:
    """Return each policy's reserve, and the book's cash flows."""
    first_woman = _OLDEST_AGE + 1
    fields = {
        "life": book.age1 + first_woman * (book.sex1 == "female"),
        "spouse": (book.age2 + first_woman).fillna(_IMMORTAL).astype(int),
        "today": book.duration_months,
        "end": 12 * book.term,
        "at_maturity": 1.0 * (book["product"] == "endowment"),
        "sum_assured": book.sum_assured,
        "instalment": book.premium / 12,
        "technical_rate": book.technical_rate,
    }
    policies, tables = np.rec.fromarrays(list(fields.values()), names=list(fields)), _tables()

    def value_share(share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        flows = np.zeros((len(CashFlows._fields), _MONTHS.size))
        return _reserves(share, tables, CashFlows(*flows)), flows

    with ThreadPoolExecutor(THREADS) as pool:
        shares = pool.map(value_share, np.array_split(policies, THREADS))
        reserves, flows = zip(*shares, strict=True)
    return np.concatenate(reserves), CashFlows(*sum(flows))


def _tables() -> _Tables:
    year, part_of_year = _MONTHS // 12, _MONTHS % 12 / 12
    table = pd.read_csv(_TABLE)
    ages = np.add.outer(np.arange(_OLDEST_AGE + 1), year)
    q = np.vstack([table.male.to_numpy()[ages], table.female.to_numpy()[ages], 0 * year])

    def by_month(by_year: list[float]) -> np.ndarray:
        return np.take(by_year, year, mode="clip").astype(float)

    prices = (1 + EXPENSES["inflation"]) ** (_MONTHS / 12)
    return _Tables(
        survival=(1 - q * (part_of_year + 1 / 12)) / (1 - q * part_of_year),  # uniform deaths
        lapse=1 - (1 - by_month(LAPSES["rates"])) ** (1 / 12),
        surrender_share=by_month(LAPSES["surrender_value"]),
        commission=by_month(EXPENSES["commission"]),
        maintenance=prices * EXPENSES["maintenance_amount"] / 12,
        discount=(1 + RATE) ** (-_MONTHS / 12),
    )


@numba.njit(nogil=True)
def _reserves(policies: np.ndarray, tables: _Tables, flows: CashFlows) -> np.ndarray:
    """Return the policies' reserves, and add to `flows`."""
    reserves = np.empty(len(policies))
    assurance, annuity = np.empty(_MONTHS.size), np.empty(_MONTHS.size)
    for i in range(len(policies)):
        _fill_technical_values(policies[i], tables, assurance, annuity)
        reserves[i] = _project(policies[i], tables, assurance, annuity, flows)
    return reserves


@numba.njit(error_model="numpy")
def _fill_technical_values(
    policy: Any, tables: _Tables, assurance: np.ndarray, annuity: np.ndarray
) -> None:
    """Fill A and ä at the technical rate, by month from issue."""
    life, spouse = tables.survival[policy.life], tables.survival[policy.spouse]
    v = (1 + policy.technical_rate) ** (-1 / 12)
    benefits, premiums = policy.at_maturity, 0.0
    assurance[policy.end], annuity[policy.end] = benefits, premiums
    for year in range(policy.end // 12 - 1, -1, -1):
        claim = 1.0  # which is paid at the year's end
        for month in range(12 * year + 11, 12 * year - 1, -1):
            survives = life[month] * spouse[month]
            claim *= v
            benefits = claim * (1 - survives) + v * survives * benefits
            premiums = 1 + v * survives * premiums
            assurance[month], annuity[month] = benefits, premiums


@numba.njit(error_model="numpy")
def _project(
    policy: Any, tables: _Tables, assurance: np.ndarray, annuity: np.ndarray, flows: CashFlows
) -> float:
    """Add a policy's expected payments to `flows`, and return its reserve."""
    life, spouse = tables.survival[policy.life], tables.survival[policy.spouse]
    net_premium, discount = assurance[0] / annuity[0], tables.discount
    reserve, in_force = 0.0, 1.0
    for month in range(policy.today, policy.end):
        date = month - policy.today
        premium = policy.instalment * in_force
        cost = tables.commission[month] * premium + tables.maintenance[date] * in_force
        flows.premiums[date] += premium
        flows.costs[date] += cost
        reserve += discount[date] * (cost - premium)

        survivors = in_force * life[month] * spouse[month]
        claim, anniversary = policy.sum_assured * (in_force - survivors), date + 12 - month % 12
        flows.benefits[anniversary] += claim
        reserve += discount[anniversary] * claim

        lapsing = survivors * tables.lapse[month] if month < policy.end - 1 else 0.0
        held = max(assurance[month + 1] - net_premium * annuity[month + 1], 0.0)
        surrender = policy.sum_assured * tables.surrender_share[month] * held * lapsing
        flows.surrenders[date + 1] += surrender
        reserve += discount[date + 1] * surrender
        in_force = survivors - lapsing

    maturity = policy.sum_assured * policy.at_maturity * in_force
    flows.benefits[policy.end - policy.today] += maturity
    return reserve + discount[policy.end - policy.today] * maturity
