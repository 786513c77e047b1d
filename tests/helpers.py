from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

import cirsim

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "samples"
FELLER_FAILS = cirsim.CIR(speed=0.1, level=0.042, volatility=0.3, initial=0.02)
EXPENSES = cirsim.Expenses(
    acquisition_amount=1_500_000,
    maintenance_amount=240_000,
    inflation=0.03,
    commission=[0.4, 0.1, 0.03],
)
LAPSES = cirsim.Lapses(rates=[0.15, 0.1, 0.07, 0.05], surrender_value=[0, 0, 0.8, 0.9, 1])
LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
MODIFIED = ["new_jersey", "fpt", "crvm", "illinois", "ohio", "canadian"]


def lives(written, dead=()):
    """From "m45 f40"."""
    sexes = {"m": "male", "f": "female"}
    return [
        cirsim.Life(sex=sexes[life[0]], age=int(life[1:]), alive=i not in dead)
        for i, life in enumerate(written.split())
    ]


def policy(written="m45 f43 m20", dead=(), **terms):
    defaults = {"term": 20, "sum_assured": 100_000_000}
    if terms.get("product") in ("whole_life", "annuity"):
        del defaults["term"]
    if terms.get("product") == "annuity":
        defaults = {"annuity_amount": 1}
    return cirsim.Policy(lives=lives(written, dead), **defaults | terms)


def at_rate(rate, policies, **options):
    return cirsim.value(policies, rates=cirsim.ConstantRate(rate), **options)


def term_cover(life, years, mortality, column="single_premium"):
    """Of 1,000,000 at 5%."""
    cover = policy(life, product="term", term=years, sum_assured=1_000_000)
    return at_rate(0.05, cover, mortality=mortality).premiums[column][0]


def reserves(result, method="net", basis="pathwise", column="mean"):
    rows = result.reserves
    return rows[(rows.method == method) & (rows.basis == basis)][column].to_numpy()


def table(*q):
    return cirsim.load_mortality(pd.DataFrame({"age": range(len(q)), "qx": q}))


def published(name):
    return pd.read_csv(ROOT / "tests" / "published" / f"{name}.csv")


def scenarios(discount_factors, steps_per_year=1):
    """From [path, time], starting at time 0."""
    path, step = np.indices(np.shape(discount_factors)).reshape(2, -1)
    columns = {"path": path, "time": step / steps_per_year}
    return cirsim.load_scenarios(
        pd.DataFrame(columns | {"discount_factor": np.ravel(discount_factors)})
    )


def to_rounding(expected, at_stake=100_000_000):
    """Equal to the expected amounts, but for what rounding does to the amounts at stake.

    A reserve is a difference of large sums and may be near zero, so its error is not a share of
    itself. How it rounds depends on the processor.
    """
    return approx(np.asarray(expected, float), rel=0, abs=1e-11 * at_stake, nan_ok=True)


def assert_same_amounts(found, expected, at_stake=100_000_000):
    """Two tables have the same labels, and the same amounts to rounding."""
    assert list(found) == list(expected)
    amounts = expected.select_dtypes(float).columns
    pd.testing.assert_frame_equal(found.drop(columns=amounts), expected.drop(columns=amounts))
    assert found[amounts].to_numpy() == to_rounding(expected[amounts], at_stake)


def assert_within_errors(sample, expected, errors=4):
    sample = np.asarray(sample)
    allowed = errors * sample.std(axis=0, ddof=1) / np.sqrt(len(sample))
    np.testing.assert_array_less(np.abs(sample.mean(axis=0) - expected), allowed + 1e-12)


def assert_same_numbers(
    one, other, names=("premiums", "reserves", "totals", "pathwise", "path_totals")
):
    for name in names:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def year_end_curve():
    return cirsim.load_curve("idr_curve", date="2025-12-31")


def two_factor(**changes):
    """A model near the fit to idr_yields, on the curve of 2025-12-31."""
    sample = {"speed": 0.54, "volatility": 0.019, "speed2": 0.053, "volatility2": 0.016}
    return cirsim.G2(**sample | {"correlation": -0.68, "curve": year_end_curve()} | changes)


def flat_curve(rate, **reading):
    return cirsim.load_curve(pd.DataFrame({"years": [1, 30], "rate": rate}), **reading)
