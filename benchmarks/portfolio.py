"""A made-up book in force: mixed in product, status and number of lives."""

import numpy as np
import pandas as pd

_PRODUCTS = ["endowment", "term", "pure_endowment", "whole_life", "annuity", "survivor_pension"]


def random_portfolio(size: int, seed: int = 1) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    product = rng.choice(_PRODUCTS, size, p=[0.35, 0.25, 0.1, 0.15, 0.1, 0.05])
    is_annuity, is_pension = product == "annuity", product == "survivor_pension"
    lives = np.where(is_pension, 2, rng.choice(6, size, p=[0.4, 0.3, 0.2, 0.06, 0.03, 0.01]) + 1)
    needed = np.where(is_pension, 2, rng.integers(1, lives + 1))
    term, amount = rng.integers(5, 31, size), rng.integers(10, 2000, size) * 1e6
    duration = rng.integers(0, term)
    table = {
        "id": [f"{number:08d}" for number in range(size)],
        "product": product,
        "status": needed,
        "term": np.where(product == "whole_life", np.nan, term),
        "deferral": np.where(is_annuity, rng.integers(0, 20, size), np.nan),
        "duration": duration,
        "sum_assured": np.where(is_annuity, np.nan, amount),
        "annuity_amount": np.where(is_annuity | is_pension, amount / 20, np.nan),
        "premium": np.where(rng.random(size) < 0.5, amount * rng.uniform(0.01, 0.05, size), np.nan),
        "count": rng.integers(1, 4, size),
    }
    for life in range(1, 7):
        present = life <= lives
        table[f"sex{life}"] = np.where(present, rng.choice(["male", "female"], size), None)
        table[f"age{life}"] = np.where(
            present, rng.integers(5 if life > 2 else 20, 61, size), np.nan
        )
        has_died = (life > needed) & (duration > 0) & (rng.random(size) < 0.1)
        table[f"alive{life}"] = np.where(present, ~has_died, None)
    return pd.DataFrame(table)


def monthly_book(size: int, seed: int = 1) -> pd.DataFrame:
    """An extract with dates: monthly premiums, one or two lives, and three technical rates."""
    rng = np.random.default_rng(seed)
    term, is_couple = rng.integers(5, 31, size), rng.random(size) < 0.3
    issued = np.datetime64("2025-12-31") - rng.integers(0, 365 * term).astype("timedelta64[D]")
    born = issued - rng.integers(365 * 20, 365 * 60, (2, size)).astype("timedelta64[D]")
    return pd.DataFrame(
        {
            "id": [f"{number:08d}" for number in range(size)],
            "product": rng.choice(_PRODUCTS[:3], size),
            "group": rng.choice(["agency", "bank"], size),
            "sex1": rng.choice(["male", "female"], size),
            "birth_date1": born[0],
            "sex2": np.where(is_couple, "female", None),
            "birth_date2": np.where(is_couple, born[1], np.datetime64("NaT", "D")),
            "issue_date": issued,
            "term": term,
            "premium_frequency": 12,
            "sum_assured": rng.integers(10, 2000, size) * 1e6,
            "technical_rate": rng.choice([0.045, 0.05, 0.055], size),
        }
    )


def loan_book(size: int, seed: int = 1) -> pd.DataFrame:
    """Credit life in force: single premiums, any term from 6 to 240 months, and 50 loan rates."""
    rng = np.random.default_rng(seed)
    term_months = rng.integers(6, 241, size)
    return pd.DataFrame(
        {
            "id": [f"{number:08d}" for number in range(size)],
            "product": "term",
            "sex1": rng.choice(["male", "female"], size),
            "age1": rng.integers(20, 61, size),
            "term_months": term_months,
            "duration_months": rng.integers(0, term_months),
            "premium_term": 1,
            "death_timing": "end_of_month",
            "sum_assured": rng.integers(10, 2000, size) * 1e6,
            "loan_rate": rng.choice(0.06 + 0.0025 * np.arange(50), size),
        }
    )


def with_ratings(book: pd.DataFrame, seed: int = 1) -> pd.DataFrame:
    """Give every first life one of 20 ratings, from 0 to 475%."""
    return book.assign(extra_mortality1=np.random.default_rng(seed).integers(0, 20, len(book)) / 4)


def improvement_scale() -> pd.DataFrame:
    """A made-up scale by age and year, which settles to 1%."""
    age, year = np.arange(20, 101), np.arange(1990, 2041)
    rates = 0.01 + 0.015 * np.outer((100 - age) / 80, (2040 - year) / 50)
    return pd.DataFrame(rates, pd.Index(age, name="age"), year.astype(str)).reset_index()


def bond_holdings(size: int, seed: int = 1) -> pd.DataFrame:
    """Made-up bonds of up to 40 years, in amounts to back a million of those monthly policies."""
    rng = np.random.default_rng(seed)
    days_left = rng.integers(30, 365 * 40, size).astype("timedelta64[D]")
    return pd.DataFrame(
        {
            "id": [f"bond-{number}" for number in range(size)],
            "coupon": rng.integers(44, 69, size) / 800,
            "maturity_date": np.datetime64("2025-12-31") + days_left,
            "nominal": rng.integers(0, 500, size) * 1e12 / size,
            "price": np.where(rng.random(size) < 0.5, rng.uniform(99, 101, size).round(3), np.nan),
        }
    )
