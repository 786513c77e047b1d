"""Valuation along simulated paths."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    FELLER_FAILS,
    MODIFIED,
    assert_within_errors,
    at_rate,
    policy,
    reserves,
    scenarios,
    to_rounding,
)
from pytest import approx

import cirsim
from cirsim import CIR, CirsimWarning, InputError
from cirsim.paths.one_factor import source, steps
from cirsim.paths.source import Simulation, path_source

CURVE = cirsim.load_curve(pd.DataFrame({"years": [1, 5, 10], "rate": [-0.005, 0.04, 0.065]}))


@pytest.mark.parametrize("terms", [{}, {"premium_frequency": 12, "death_timing": "immediate"}])
def test_new_jersey_on_every_path(fitted, terms):
    paths = cirsim.value(policy(term=30, **terms), rates=fitted, paths=5000, pathwise=True).pathwise
    assert (paths.new_jersey_pathwise_1 == 0).all()
    assert (paths.new_jersey_pathwise_19 < paths.net_pathwise_19).all()
    for year in range(20, 31):
        assert paths[f"new_jersey_pathwise_{year}"].equals(paths[f"net_pathwise_{year}"])
    assert (paths.new_jersey_pathwise_30 == 100_000_000).all()


def test_each_path_is_valued_as_if_it_were_certain():
    """The premium is near the whole-life ones, so paths take different branches of the rules."""
    contract, methods = policy("m45", term=28), ["net", *MODIFIED]
    model = CIR(speed=0.1, level=0.04, volatility=0.08, initial=0.03)
    paths = cirsim.value(contract, rates=model, paths=12, methods=methods, pathwise=True).pathwise
    assert 0 < np.isclose(paths.illinois_pathwise_5, paths.fpt_pathwise_5).sum() < 12
    for path, discount in enumerate(cirsim.simulate(model, years=70, paths=12).discount_factors):
        alone = cirsim.value(
            contract, rates=scenarios([discount]), methods=methods, bases="realized"
        )
        assert paths.iloc[path, 3:].tolist() == approx(alone.reserves["mean"].tolist(), abs=1e-4)


@pytest.mark.parametrize("case", ["fit", "feller", "curve", "uncertain", "both", "monthly"])
def test_realized_and_conditional_have_one_discounted_mean(fitted, case):
    model = {
        "feller": FELLER_FAILS,
        "curve": replace(fitted, curve=CURVE),
        "uncertain": cirsim.fit_cir().uncertain_model,
        "both": replace(cirsim.fit_cir().uncertain_model, curve=CURVE),
    }.get(case, fitted)
    steps, years = 12 if case == "monthly" else 1, [0, 1, 5, 19]
    contract = policy(status="last_survivor", premium_status="joint", premium_frequency=steps)
    options = {"bases": ["realized", "conditional"], "methods": "new_jersey", "pathwise": True}
    paths = cirsim.value(contract, rates=model, paths=40_000, **options).pathwise
    discount = cirsim.simulate(model, years=20, steps_per_year=steps, paths=40_000).discount_factors
    realized, conditional = (
        paths.filter(like=basis).to_numpy()[:, years] for basis in options["bases"]
    )
    assert_within_errors(discount[:, ::steps][:, years] * (realized - conditional), 0)
    assert (conditional.std(axis=0) < realized.std(axis=0)).all()


@pytest.mark.parametrize(
    "model", [FELLER_FAILS, CIR(speed=0.01, level=0.1, volatility=0.02, initial=0.1)]
)
def test_conditional_is_the_closed_form_near_and_far_from_the_typical_rate(model):
    contract, certain = (
        policy("m0", term=60, premium=2e6),
        {"mortality": cirsim.load_mortality(multiplier=0)},
    )
    paths = cirsim.value(
        contract, rates=model, paths=3000, bases="conditional", pathwise=True, **certain
    ).pathwise
    rates = cirsim.simulate(model, years=10, paths=3000).rates[:, -1]
    for path in np.argsort(rates)[[0, 500, 1500, 2900, -10, -1]]:
        log_a, b = CIR.bond_coefficients(model.speed, model.level, model.volatility, np.arange(51))
        bonds = np.exp(log_a - b * rates[path])
        assert paths.net_conditional_10[path] == approx(
            1e8 * bonds[50] - 2e6 * bonds[:50].sum(), abs=1e-5
        )


def test_no_volatility_at_the_level_is_a_constant_rate():
    flat = CIR(speed=0.3, level=0.06, volatility=0, initial=0.06)
    for discounting, rate in [("continuous", np.expm1(0.06)), ("annual", 0.06)]:
        result = cirsim.value(policy(), rates=replace(flat, discounting=discounting))
        assert reserves(result) == to_rounding(reserves(at_rate(rate, policy())))


def test_annual_discounting_prices_by_the_ratio_of_means(fitted):
    model = replace(fitted, discounting="annual")
    result = cirsim.value(policy(), rates=model, paths=3000, bases="realized")
    assert abs(reserves(result, basis="realized")[0]) < 1e-4
    with pytest.raises(InputError, match="annual discounting do not"):
        cirsim.value(policy(), rates=model, bases="conditional")


def test_the_self_check_passes_and_can_fail(fitted, monkeypatch):
    checks = cirsim.value(policy(), rates=fitted).info["self_check"]
    assert [(check["years"], check["agrees"]) for check in checks] == [
        (1, True),
        (10, True),
        (20, True),
    ]
    right = steps.step_constants

    def too_fast(speed, *rest, **keywords):
        return right(1.1 * speed, *rest, **keywords)

    monkeypatch.setattr(steps, "step_constants", too_fast)
    with pytest.warns(CirsimWarning, match="Self-check"):
        assert "Self-check" in cirsim.value(policy(), rates=fitted).warnings[0]


def test_the_self_check_allows_for_rare_paths():
    skewed = CIR(speed=0.01, level=0.001, volatility=0.3, initial=0)
    assert not any(
        cirsim.value(policy(), rates=skewed, paths=1000, seed=s).warnings for s in range(8)
    )


def premiums_by_seed(seeds, **options):
    return pd.concat(
        cirsim.value(policy(), seed=s, methods="net", **options).premiums for s in range(seeds)
    )


def assert_honest_errors(runs):
    """The spread of n runs is itself uncertain, by 1/√(2n) of its size."""
    ratio = runs.pathwise_mean.std() / np.sqrt((runs.pathwise_std_error**2).mean())
    assert abs(ratio - 1) < 3 / np.sqrt(2 * len(runs))


def test_sobol_cuts_the_variance_and_says_how_far(fitted):
    runs = premiums_by_seed(24, rates=fitted, paths=65_536, sampling="sobol")
    assert runs.pathwise_std.mean() ** 2 / 65_536 / runs.pathwise_mean.var() > 1000
    assert_honest_errors(runs)


def test_parameter_uncertainty_widens_and_allows_for_shared_draws():
    runs = premiums_by_seed(12, rates=cirsim.fit_cir().uncertain_model, paths=8192)
    assert (runs.pathwise_std > 1.2 * runs.pathwise_std_at_fit).all()
    assert runs.pathwise_std_at_fit.mean() == approx(352_000, rel=4 / np.sqrt(2 * 12 * 8192))
    assert (runs.pathwise_std_error > 3 * runs.pathwise_std / np.sqrt(8192)).all()
    assert_honest_errors(runs)


def test_draws_are_the_posterior_restricted_to_valid_models():
    fit = cirsim.fit_cir()
    speed, level, volatility = source._parameter_sets(fit.uncertain_model, seed=1)
    assert min(speed.min(), level.min()) > 0
    # Importance sampling from a flat prior, with the Euler likelihood written out.
    rates, rng = cirsim.load_rates().to_numpy(), np.random.default_rng(1)
    drift, pull = rng.uniform(0, [[0.09], [1.8]], (2, 100_000))
    residuals = np.diff(rates) - (drift[:, None] - pull[:, None] * rates[:-1]) / 12
    weights = ((residuals**2 / rates[:-1]).sum(axis=1) / 0.005) ** -30.0
    assert_within_errors(speed, np.average(pull, weights=weights), errors=5)
    assert np.median(volatility) == approx(fit.volatility, rel=0.03)


@pytest.mark.parametrize(("sampling", "tolerance"), [("random", 3e-4), ("sobol", 5e-6)])
def test_tolerance(fitted, sampling, tolerance):
    result = cirsim.value(policy(), rates=fitted, tolerance=tolerance, sampling=sampling, paths=200)
    error = result.premiums.pathwise_std_error[0] / result.premiums.pathwise_mean[0]
    assert tolerance / 8 < error < tolerance and result.info["paths"] > 8192


def test_a_tolerance_out_of_reach_is_refused_at_once(fitted):
    with pytest.raises(InputError, match="out of reach"):
        cirsim.value(policy(), rates=fitted, tolerance=1e-7)


def test_a_curve_is_repriced(fitted):
    model, prices = replace(fitted, curve=CURVE), [0.995**-1, 1.04**-5, 1.065**-10]
    assert model.bond_price([1, 5, 10]) == approx(prices, rel=1e-14)
    forward = prices[2] / prices[1]
    assert model.bond_price([7.5, 15]) == approx([prices[1] * forward**0.5, prices[2] * forward])
    paths = cirsim.simulate(model, years=10, steps_per_year=4)
    assert_within_errors(paths.discount_factors[:, [4, 20, 40]], prices)
    assert paths.rates[:, 0].max() < 0


@pytest.mark.parametrize("volatility", [0, 0.03])
def test_a_flat_curve_gives_the_constant_rates_premium(fitted, volatility):
    flat = cirsim.load_curve(pd.DataFrame({"years": [3], "rate": ["6.5%"]}))
    contract, model = (
        policy(premium_frequency=12),
        replace(fitted, curve=flat, volatility=volatility),
    )
    premium = cirsim.value(contract, rates=model, paths=256).premiums.net_premium[0]
    assert premium == approx(at_rate(0.065, contract).premiums.net_premium[0], rel=1e-12)


@pytest.mark.parametrize("fit", [cirsim.fit_cir, cirsim.fit_vasicek])
def test_each_draw_of_the_parameters_matches_the_curve_by_itself(fit):
    """Today's prices are known, so doubt about the parameters cannot spread today's reserve."""
    model, contract = replace(fit().uncertain_model, curve=CURVE), policy(duration=5, premium=3e6)
    result = cirsim.value(contract, rates=model, paths=9000, bases="conditional", pathwise=True)
    on_the_curve = cirsim.value(contract, rates=CURVE, bases="conditional")
    today = reserves(on_the_curve, basis="conditional")[0]
    assert result.pathwise.net_conditional_0.to_numpy() == to_rounding(np.full(9000, today))
    simulated, exact, error = (
        reserves(result, basis="conditional", column=name)
        for name in ("mean", "expected", "std_error")
    )
    assert (np.abs(simulated - exact) <= 4 * error + 1e-3).all()


def test_each_draws_short_rate_has_its_own_shift():
    model = replace(cirsim.fit_vasicek().uncertain_model, curve=CURVE)
    paths = cirsim.simulate(model, years=2, steps_per_year=366, paths=600, threads=2)
    integrals = paths.rates[:, :-1].sum(axis=1) / 366
    assert integrals == approx(-np.log(paths.discount_factors[:, -1]), abs=3e-4)
    state = path_source(model, Simulation(paths=600), 2, 366).take(256, 344, 2, True).state
    np.testing.assert_allclose(state.short_rates().T, paths.rates[256:, ::366], atol=1e-12)


def test_a_source_travels_without_its_draws_shifts_and_gives_the_same_paths():
    model = replace(cirsim.fit_vasicek().uncertain_model, curve=CURVE)
    here = path_source(model, Simulation(paths=600), years=20, steps_per_year=12)
    sent = pickle.dumps(here.part(256, 344))
    assert len(sent) < 10**6
    there = pickle.loads(sent)
    assert (there.take(256, 344, 20).discount == here.take(256, 344, 20).discount).all()
