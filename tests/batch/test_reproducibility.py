from dataclasses import replace

import pandas as pd
import pytest
from helpers import FELLER_FAILS, assert_same_numbers, policy, two_factor, year_end_curve

import cirsim
from cirsim.batch import stages, task
from cirsim.cashflows import projector
from cirsim.paths import drawn
from cirsim.paths.one_factor.source import OneFactorPaths

OPTIONS = {"bases": ["pathwise", "realized", "conditional"], "pathwise": True}


@pytest.mark.parametrize("case", ["fit", "sobol", "feller", "uncertain", "curve", "g2", "g2 sobol"])
def test_threads_chunks_and_tasks_change_nothing(fitted, monkeypatch, case):
    uncertain = cirsim.fit_cir().uncertain_model
    models = {"feller": FELLER_FAILS, "uncertain": uncertain, "g2": two_factor()}
    models["curve"] = replace(uncertain, curve=year_end_curve())
    options = OPTIONS | {
        "rates": models.get(case.removesuffix(" sobol"), fitted),
        "paths": 20_001,
        "sampling": "sobol" if "sobol" in case else "random",
    }
    expected = cirsim.value(policy(term=8), threads=1, **options)
    assert_same_numbers(cirsim.value(policy(term=8), threads=2, **options), expected)
    monkeypatch.setattr(stages, "_TASK_WORK", 500_000)
    for size in (256, 5120):
        monkeypatch.setattr(task, "chunk_size", lambda _, size=size: size)
        assert_same_numbers(cirsim.value(policy(term=8), threads=2, **options), expected)


def noting_later_chunks(monkeypatch, model):
    """Return a list that gets the years of each chunk of this model, but for those from path 0."""
    years_drawn, take = [], OneFactorPaths.take

    def noting(self, first, count, years, with_state=False):
        if first and self.model is model:
            years_drawn.append(years)
        return take(self, first, count, years, with_state)

    monkeypatch.setattr(OneFactorPaths, "take", noting)
    return years_drawn


@pytest.mark.parametrize("is_uncertain", [False, True])
def test_stages_share_paths_that_fit_in_memory_and_get_the_same_numbers(monkeypatch, is_uncertain):
    fit = cirsim.fit_cir()
    # The longest is priced for more years than it has left.
    duration_by_term = {6: 0, 3: 0, 8: 2, 5: 0}
    book = [
        policy(term=term, duration=duration, premium_frequency=12)
        for term, duration in duration_by_term.items()
    ]
    options = OPTIONS | {"paths": 9000, "threads": 1}
    options["rates"] = fit.uncertain_model if is_uncertain else fit.model
    monkeypatch.setattr(stages, "_STAGE_COLUMNS", 16)
    years_drawn = noting_later_chunks(monkeypatch, options["rates"])
    shared = cirsim.value(book, **options)
    assert years_drawn == [8]
    assert_same_numbers(cirsim.value(book, **options | {"threads": 3}), shared)
    monkeypatch.setattr(drawn, "_MOST_BYTES", 10**6)
    assert_same_numbers(cirsim.value(book, **options), shared)
    assert years_drawn[-4:] == [6, 3, 8, 5]


@pytest.mark.parametrize(("basis", "years"), [("pathwise", 82), ("realized", 5)])
def test_shared_paths_run_for_life_only_if_a_paths_own_premium_needs_that(
    fitted, monkeypatch, basis, years
):
    book = [policy(f"m{age}", term=5) for age in (60, 45, 30)]
    monkeypatch.setattr(stages, "_STAGE_COLUMNS", 8)
    years_drawn = noting_later_chunks(monkeypatch, fitted)
    cirsim.value(book, rates=fitted, methods="crvm", bases=basis, paths=9000, threads=1)
    assert years_drawn == [years]


def test_batches_of_technical_reserves_change_nothing(fitted, monkeypatch):
    book = [
        policy(id=f"{term}-{months}", term=term, duration_months=months, technical_rate=rate)
        for term, rate in zip(range(4, 9), [0.05, 0.04, 0.05, 0.06, 0.04], strict=True)
        for months in (0, 17)
    ]
    options = {
        "rates": fitted,
        "paths": 300,
        "methods": "gpv",
        "bases": "realized",
        "lapses": cirsim.Lapses(rates=0.1, surrender_value=1),
        "options": cirsim.Options(dividend_share=1),
    }
    expected = cirsim.value(book, **options)
    assert (expected.policy_values.surrenders > 0).all()
    monkeypatch.setattr(projector, "_RESERVES_AT_ONCE", 2)
    names = ("premiums", "reserves", "totals", "policy_values", "cashflows", "options")
    assert_same_numbers(cirsim.value(book, **options), expected, names)


def test_a_short_run_starts_a_long_one(fitted):
    short, long = (cirsim.value(policy(), rates=fitted, paths=n, **OPTIONS) for n in (1000, 30_000))
    pd.testing.assert_frame_equal(short.pathwise, long.pathwise.head(1000), check_exact=True)
    assert long.pathwise.net_premium.is_unique
