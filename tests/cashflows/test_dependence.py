"""Dependent lives, against outside figures, identities and simulated deaths."""

from dataclasses import replace

import mpmath
import numpy as np
import pandas as pd
import pytest
from helpers import EXPENSES, LAPSES, ROOT, assert_within_errors, at_rate, policy, reserves
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import Copula, InputError, Life, Policy, Widowhood

WIDOWHOOD = Widowhood(married=0.9, widowed=[1.5, 1.3], common_shock=0.0005)
Q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv")
copulas = st.builds(
    Copula,
    family=st.sampled_from(["frank", "clayton", "gumbel"]),
    tau=st.floats(0.01, 0.9),
    since=st.sampled_from(["issue", "birth"]),
    joins=st.sampled_from(["survival", "distribution"]),
)
ages, frequencies = st.integers(20, 85), st.sampled_from([1, 4, 12])


@pytest.mark.parametrize(
    ("dependence", "expected"),
    [
        (None, [4_012_145, 34_816_915, 2_790_181, 36_684_870, 39_370_891]),
        (Widowhood(), [4_012_145, 34_816_915, 2_790_181, 36_684_870, 39_370_891]),
        (
            Copula(family="frank", tau=0.3),
            [3_900_277, 34_420_261, 2_876_327, 36_242_951, 42_877_968],
        ),
        (
            Copula(family="frank", tau=0.3, since="birth"),
            [3_794_118, 34_854_507, 2_833_960, 36_458_425, 41_629_424],
        ),
        (
            Copula(family="clayton", tau=0.3),
            [3_950_737, 34_521_014, 2_836_981, 36_477_052, 41_214_872],
        ),
        (
            Copula(family="clayton", tau=0.3, joins="distribution"),
            [3_738_763, 35_249_279, 3_007_991, 35_260_633, 46_462_236],
        ),
        (
            Copula(family="gumbel", tau=0.3),
            [3_777_431, 35_143_691, 2_975_647, 35_486_928, 44_989_081],
        ),
        (WIDOWHOOD, [3_848_686, 35_112_494, 2_831_131, 36_547_848, 39_925_106]),
    ],
)
def test_a_couples_premiums_and_reserves(dependence, expected):
    last = {"status": "last_survivor"}
    book = [
        policy("m60 f57"),
        policy("m60 f57", **last),
        policy("m60 f57", dead=[0], duration=10, **last),
    ]
    result = at_rate(0.055, book, dependence=dependence, methods="net")
    premiums, at_ten = (
        result.premiums.net_premium,
        result.reserves.query("year == 10")["mean"].tolist(),
    )
    found = [premiums[0], at_ten[0], premiums[1], at_ten[1], result.policy_values.net[2]]
    assert found == approx(expected, abs=0.6)
    if dependence:
        first = result.info["independent"]["policies"][0]
        assert first["net_premium"] + first["reserve"] == approx(
            [expected[0], 4_012_145, expected[1], 34_816_915], abs=0.6
        )
        assert dependence.describe() in result.info["assumes"][0]


def test_the_soas_common_shock():
    options = {
        "mortality": "sult",
        "dependence": Widowhood(widowed=[1.2, 1.05], common_shock=0.0005),
    }
    both = policy("m40 m50", product="pure_endowment", term=10, sum_assured=1)
    assert at_rate(0, both, **options).premiums.single_premium[0] == approx(0.97765474, abs=1e-8)
    elder = policy(
        "m39 m49",
        dead=[0],
        duration=1,
        status=1,
        product="term",
        term=11,
        premium_term=1,
        sum_assured=1,
    )
    assert at_rate(0, elder, **options).policy_values.net[0] == approx(0.020678, abs=5e-7)


@pytest.mark.parametrize(
    ("since", "expected"), [("birth", [11.09217, 14.24031]), ("issue", [10.9316, 13.9745])]
)
def test_frees_carriere_and_valdez(since, expected):
    margins = ["gompertz:1.8462267798e-5,1.1053924174", "gompertz:2.0366945743e-6,1.1310571308"]
    lives = [Life(age=65, table=table) for table in margins]
    book = [Policy(lives=lives, product="annuity", annuity_amount=1, status=k) for k in (2, 1)]
    found = at_rate(0.05, book, dependence=Copula(family="frank", theta=3.367, since=since))
    assert found.premiums.single_premium.tolist() == approx(expected, abs=5e-5)
    assert Copula(family="frank", tau=0.338414).parameter == approx(3.367, abs=1e-5)


@given(copulas, ages, frequencies, st.sampled_from([0, 1e-9]))
def test_no_dependence_is_independence(copula, age, frequency, tau):
    contract = policy(
        f"m{age} f50 m20",
        status=2,
        premium_frequency=frequency,
        technical_rate=0.04,
        duration_months=7,
    )
    options = {
        "lapses": LAPSES,
        "expenses": EXPENSES,
        "methods": ["crvm", "gpv"],
        "bases": "realized",
    }
    found = at_rate(0.05, contract, dependence=replace(copula, tau=tau), **options)
    assert found.reserves["mean"].tolist() == approx(
        at_rate(0.05, contract, **options).reserves["mean"].tolist(), abs=10
    )


@given(copulas, ages, ages, frequencies)
def test_joint_and_last_survivor_keep_each_lifes_table(copula, x, y, frequency):
    covers = [(f"m{x} f{y}", 2), (f"m{x} f{y}", 1), (f"m{x}", 1), (f"f{y}", 1)]
    book = [policy(who, status=k, premium_frequency=frequency, sum_assured=1) for who, k in covers]
    result = at_rate(0.05, book, dependence=replace(copula, since="issue"))
    values = result.premiums[["single_premium", "annuity_due"]].to_numpy()
    assert values[0] + values[1] == approx(values[2] + values[3], abs=1e-10)


@given(copulas | st.just(WIDOWHOOD), frequencies, st.integers(-3, 30))
def test_every_basis_agrees(fitted, dependence, frequency, months):
    pension = policy("m70 f66", product="survivor_pension", term=4, annuity_amount=1e7)
    book = [policy("m70 f66 m50", status=1, term=6), pension]
    book = [
        replace(own, premium_frequency=frequency, duration_months=months, technical_rate=0.04)
        for own in book
    ]
    bases = ["pathwise", "retrospective", "realized", "conditional"]
    result = cirsim.value(
        book,
        rates=fitted,
        paths=40,
        dependence=dependence,
        lapses=LAPSES,
        methods=["fpt", "gpv"],
        bases=bases,
    )
    means = result.reserves.pivot(
        index=["policy_id", "method", "year"], columns="basis", values="mean"
    )
    assert means.retrospective.to_numpy() == approx(means.pathwise.to_numpy(), abs=1e-3)
    today = means.conditional.xs(0, level="year").unstack()
    assert today.to_numpy() == approx(
        result.policy_values[["fpt", "premium_sufficiency"]].to_numpy(), abs=1e-3
    )


def clayton_deaths(rng, size, theta):
    """Marshall and Olkin's draws, as the years in which a man of 75 and a woman of 72 die."""
    levels = (1 + rng.exponential(size=(2, size)) / rng.gamma(1 / theta, size=size)) ** (-1 / theta)
    curves = np.cumprod(1 - Q.male[75:].to_numpy()), np.cumprod(1 - Q.female[72:].to_numpy())
    return np.array(
        [np.searchsorted(-own, -level) for own, level in zip(curves, levels, strict=True)]
    )


def widowhood_deaths(rng, size):
    deaths = np.full((2, size), 99)
    for year in range(20):
        own = -np.log1p(-np.array([[Q.male[75 + year]], [Q.female[72 + year]]]))
        times = np.minimum(
            rng.exponential(1 / (0.9 * own - 0.0005), (2, size)), rng.exponential(2000, size)
        )
        first = np.where((deaths < 99).any(axis=0), 0, times.min(axis=0))
        as_widow = first + rng.exponential(1 / (own * [[1.5], [1.3]]), (2, size))
        dies = (np.where(times == first, times, as_widow) < 1) & (deaths == 99)
        deaths[dies] = year
    return deaths


@pytest.mark.parametrize("dependence", [Copula(family="clayton", theta=2), WIDOWHOOD])
def test_against_simulated_deaths(dependence):
    rng, size = np.random.default_rng(1), 400_000
    deaths = (
        widowhood_deaths(rng, size) if dependence is WIDOWHOOD else clayton_deaths(rng, size, 2)
    )
    contract = policy("m75 f72", status=1, sum_assured=1)
    result = at_rate(0.05, contract, dependence=dependence, methods="net")
    premium = result.premiums.net_premium[0]

    def loss(year):
        discount = 1.05 ** -(np.minimum(deaths.max(axis=0) + 1, 20) - year)
        return discount - premium * (1 - discount) * 21

    assert_within_errors(loss(0), 0)
    assert_within_errors(loss(8)[deaths.min(axis=0) >= 8], reserves(result)[8])
    widow = at_rate(
        0.05,
        policy("m75 f72", dead=[0], duration=8, status=1, sum_assured=1),
        dependence=dependence,
    )
    assert_within_errors(loss(8)[(deaths[0] < 8) & (deaths[1] >= 8)], reserves(widow)[0])
    split = cirsim.loss_variance(contract, rates=cirsim.ConstantRate(0.05), dependence=dependence)
    assert_within_errors(loss(0) ** 2, split.mortality)


@pytest.mark.parametrize("joins", ["survival", "distribution"])
@pytest.mark.parametrize("tau", [1e-7, 0.5, 0.99])
@pytest.mark.parametrize("family", ["frank", "clayton", "gumbel"])
def test_digits_are_kept_at_the_extremes(family, tau, joins):
    """The chance that both live another year, from survival near 1 to survival near 0."""
    copula, curves = Copula(family=family, tau=tau, joins=joins), [Q.male[10:], Q.female[8:]]
    book = [
        policy(
            "m10 f8",
            product="pure_endowment",
            term=t + 1,
            duration=t,
            premium_term=1,
            premium=0,
            sum_assured=1,
        )
        for t in (0, 1, 50, 100)
    ]
    found = at_rate(0, book, dependence=copula).policy_values.net
    with mpmath.workdps(400):
        k = mpmath.mpf(copula.parameter)
        forms = {
            "frank": lambda u, v: (
                -mpmath.log(1 + mpmath.expm1(-k * u) * mpmath.expm1(-k * v) / mpmath.expm1(-k)) / k
            ),
            "clayton": lambda u, v: (u**-k + v**-k - 1) ** (-1 / k),
            "gumbel": lambda u, v: mpmath.exp(
                -(((-mpmath.log(u)) ** k + (-mpmath.log(v)) ** k) ** (1 / k))
            ),
        }

        def both(years):
            u, v = (mpmath.fprod(1 - mpmath.mpf(q) for q in own[:years]) for own in curves)
            if not years:
                return 1
            return (
                forms[family](u, v)
                if joins == "survival"
                else u + v - 1 + forms[family](1 - u, 1 - v)
            )

        assert found.tolist() == approx(
            [float(both(t + 1) / both(t)) for t in (0, 1, 50, 100)], rel=1e-8
        )


def test_refusals(cli):
    for keys, message in [
        ({"family": "gumbel", "theta": 0.5}, "Gumbel's theta is 0.5"),
        ({"family": "clayton", "tau": -0.2}, "Clayton's tau"),
        ({"family": "frank", "tau": 1}, "Frank's tau"),
        ({"family": "frank", "tau": 0.3, "theta": 3}, "one of the two"),
    ]:
        with pytest.raises(InputError, match=message):
            Copula(**keys)
    with pytest.raises(InputError, match="starts at age 0"):
        at_rate(
            0.05,
            policy(),
            mortality=Q[15:],
            dependence=Copula(family="frank", tau=0.3, since="birth"),
        )
    assert (
        "each pair of"
        in cli("commutation --life m:45 --rate 5% --set dependence.model=frank", status=2).err
    )
    assert "does not apply" in cli("run --dependence widowhood --tau 0.3", status=2).err


def test_groups_and_rate_cards(cli):
    said = cli(
        "rate-card --life male --life female:-3 --ages 60 --terms 20 --rate 5.5% "
        "--dependence frank --tau 0.3"
    ).out
    assert "3,900,277" in said and "Frank copula" in said
    book = [policy("m60 f57", group=label) for label in ("close", "apart", None)]
    groups = {
        "close": {"dependence": {"model": "gumbel"}},
        "apart": {"dependence": {"model": "none"}},
    }
    result = at_rate(0.055, book, dependence=Copula(family="frank", tau=0.3), groups=groups)
    assert result.premiums.net_premium.tolist() == approx(
        [3_777_431, 4_012_145, 3_900_277], abs=0.6
    )


@pytest.mark.parametrize("lives", ["m70 f30", "f30 m70"])
@pytest.mark.parametrize("frequency", [1, 12])
@pytest.mark.parametrize("since", ["issue", "birth"])
def test_surrender_values_once_the_elder_is_past_the_tables_end(lives, frequency, since):
    cover = {"product": "whole_life", "term": None, "status": "last_survivor", "premium_term": 20}
    couple = policy(lives, technical_rate=0.05, premium_frequency=frequency, **cover)
    lapses = cirsim.Lapses(rates=0.02, surrender_value=1)
    apart, barely, strongly = (
        at_rate(0.05, couple, lapses=lapses, dependence=link).cashflows.surrenders.to_numpy()
        for link in (None, *(Copula(family="frank", tau=tau, since=since) for tau in (1e-9, 0.3)))
    )
    assert barely == approx(apart, rel=1e-6, abs=1e-6)
    if since == "issue":  # he can only have died, which says nothing of her, and it is paid up
        assert strongly[45 * frequency :] == approx(apart[45 * frequency :], rel=1e-9, abs=1e-6)
