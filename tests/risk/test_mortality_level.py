"""The loss from the level of mortality, against runs on a table times a factor."""

import numpy as np
import pytest
from helpers import EXPENSES, LAPSES, policy
from pytest import approx
from risk_books import by_source, one_year, sample_job
from scipy import stats

import cirsim
from cirsim.risk.mortality_losses import MortalityLosses, factors_to_value
from cirsim.risk.revaluation import revalue
from cirsim.valuation.today.book_flows import book_flows

AS_PRICED = {"duration_months": 30, "technical_rate": 0.05, "technical_table": "tmi2019"}
COVER = policy("m55 f50", product="whole_life", premium=2.5e6, count=100, **AS_PRICED)
ANNUITY = policy("f65", product="annuity", annuity_amount=1e7, count=70, **AS_PRICED)
BASIS = {"rates": cirsim.ConstantRate(0.06), "expenses": EXPENSES, "lapses": LAPSES}
BASIS |= {"dependence": cirsim.Copula(family="frank", tau=0.3)}


def test_the_sample_books_loss_at_its_quantile():
    job = sample_job()
    reserves = book_flows(job.pricing, job.pricing, 1).gross_reserves
    _, *changes = revalue(job.pricing, reserves, factors_to_value(0.1), threads=1)
    z = stats.norm.ppf([0.995])
    assert MortalityLosses.of(0.1, *changes).on(z, z) == approx([5208.41e6], rel=1e-4)


def change_at(cover, volatility, z):
    def reserve(factor):
        mortality = cirsim.load_mortality(multiplier=factor)
        values = cirsim.value(cover, mortality=mortality, methods="gpv", **BASIS).policy_values
        return values.premium_sufficiency @ values["count"]

    return reserve(np.exp(volatility * z - volatility**2 / 2)) - reserve(1)


@pytest.mark.parametrize("volatility", [0.02, 0.1, 0.25, 0.5])
@pytest.mark.parametrize(("cover", "worse"), [(COVER, 1), (ANNUITY, -1)])
def test_every_quantile_is_a_run_on_a_scaled_table(cover, worse, volatility):
    """The same seed draws the same Zs, so a tiny volatility shows each path's."""
    tiny, losses = (
        one_year(cover, volatility=one, pathwise=True, **BASIS).path_risks.mortality.to_numpy()
        for one in (1e-7, volatility)
    )
    z = tiny / (change_at(cover, 1e-7, 1) - change_at(cover, 1e-7, 0))
    assert stats.kstest(z, "norm").pvalue > 1e-4 and np.sign(losses @ z) == worse
    chosen = np.argsort(z)[[0, 20, 1000, -1000, -20, -1]]
    expected = [change_at(cover, volatility, z[path]) for path in chosen]
    assert losses[chosen] == approx(expected, abs=1e-3 * losses.std())


def test_annuities_offset_life_cover_only_in_part():
    cover, annuity, both = (
        one_year(book, volatility=0.02, paths=100_000, pathwise=True, **BASIS).path_risks.mortality
        for book in (COVER, ANNUITY, [COVER, ANNUITY])
    )
    assert both.to_numpy() == approx(cover + annuity, abs=1e-2)
    assert np.corrcoef(cover, annuity)[0, 1] == approx(-0.25, abs=4 / np.sqrt(100_000))


def test_with_no_volatility_there_is_no_loss():
    assert not by_source(one_year(COVER, **BASIS)).loc["mortality"].any()
