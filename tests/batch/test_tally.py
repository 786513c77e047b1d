import numpy as np
import pytest
from pytest import approx

from cirsim.batch.tally import Bins, Tally
from cirsim.common.quantiles import QUANTILES, STATISTICS

LEVELS = np.array(list(QUANTILES.values()))
LAWS = {
    "normal": lambda rng, n: 3e6 + 3e5 * rng.standard_normal(n),
    "narrow": lambda rng, n: 1e8 + 1e-3 * rng.standard_normal(n),
    "lognormal": lambda rng, n: -rng.lognormal(0, 2, n),
    "pareto": lambda rng, n: rng.pareto(1.5, n),
    "student": lambda rng, n: rng.standard_t(2, n),
}


def summary(values, groups=1):
    tally = Tally.empty(Bins.around(values[None, :4096], 256, groups))
    tally.add(values[None], 0)
    return dict(zip(STATISTICS, tally.statistics()[0], strict=True)), tally


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("size", [7, 1000, 2**20])
def test_statistics_are_numpys_within_the_stated_bound(law, size):
    values = LAWS[law](np.random.default_rng(1), size)
    found, tally = summary(values)
    assert (found["mean"], found["std"]) == approx((values.mean(), values.std(ddof=1)), rel=1e-7)
    assert found["std_error"] == approx(found["std"] / np.sqrt(size))
    exact, centre, scale = np.quantile(values, LEVELS), tally.bins.centre, tally.bins.scale
    errors = np.abs([found[name] for name in QUANTILES] - exact)
    assert (errors <= (scale + np.abs(exact - centre)) / 4096).all()
    if size > 7:
        lowest, *_, highest = np.array_split(np.sort(values), [round(size / 20), -round(size / 20)])
        for name, tail in {"cte05": lowest.mean(), "cte95": highest.mean()}.items():
            assert abs(found[name] - tail) <= (scale + abs(tail - centre)) / 4096
    if size > 1000:
        reach = 3 * np.sqrt(LEVELS * (1 - LEVELS) / size)
        sampling = (np.quantile(values, LEVELS + reach) - np.quantile(values, LEVELS - reach)) / 6
        assert (errors < sampling / 4).all()


def test_values_far_beyond_the_pilot_still_count():
    values = np.random.default_rng(1).standard_normal(100_000)
    values[-3:] = [1e6, -1e6, 5e7]
    found, _ = summary(values)
    assert found["mean"] == approx(values.mean())
    assert found["cte95"] == approx(np.sort(values)[-5000:].mean(), rel=1e-6)
    assert found["cte05"] == approx(np.sort(values)[:5000].mean(), rel=1e-6)


@pytest.mark.parametrize("wild", [np.nan, np.inf, -np.inf, 1.7e308])
def test_a_wild_value_in_the_pilot_voids_its_own_column_alone(wild):
    values = np.random.default_rng(1).standard_normal((2, 5000))
    values[0, 5] = wild
    tally = Tally.empty(Bins.around(values[:, :4096], 256, 1))
    tally.add(values, 0)
    voided, healthy = tally.statistics()
    assert np.isnan(voided).all()
    assert healthy.tolist() == list(summary(values[1])[0].values())


def test_a_constant_is_exact():
    found, _ = summary(np.full(70_000, 0.1))
    assert found == dict.fromkeys(STATISTICS, 0.1) | {"std": 0, "std_error": 0}


def test_grouped_paths_take_their_error_from_the_groups():
    values = np.random.default_rng(1).standard_normal((3, 16, 256)) + np.arange(16)[:, None]
    found, _ = summary(values.ravel(), groups=16)
    assert found["std_error"] == approx(values.mean(axis=(0, 2)).std(ddof=1) / 4)


def test_histogram():
    values = np.random.default_rng(1).standard_normal(100_000)
    lower, upper, share = summary(values)[1].histogram(0).T
    assert share == approx(np.histogram(values, np.r_[lower, upper[-1]])[0] / 100_000, abs=1e-4)


def test_columns_and_merged_parts_get_the_statistics_that_each_would_alone():
    rng = np.random.default_rng(1)
    values = np.array([law(rng, 20_000) for law in LAWS.values()] + [np.zeros(20_000)] * 2)
    values[-1, 15_000] = np.nan
    bins = Bins.around(values[:, :4096], 256, 1)
    assert len(set(bins.doublings)) > 3
    tally, rest = Tally.empty(bins), Tally.empty(bins)
    tally.add(values[:, :5120].copy(), 0)
    rest.add(values[:2, 5120:].copy(), 5120)
    rest.add(values[2:, 5120:].copy(), 5120, first_column=2)
    tally.merge(rest)
    alone = [list(summary(column)[0].values()) for column in values]
    np.testing.assert_array_equal(tally.statistics(), alone)
    assert np.isnan(alone[-1]).all()
    assert tally.negatives.tolist() == (values < 0).sum(axis=1).tolist()
