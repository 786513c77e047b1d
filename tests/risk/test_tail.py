"""The value at risk, the CTE and their errors, on samples whose law is known."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from cirsim.risk.tail import measures


def test_the_errors_of_a_normal_sample_are_manistre_and_hancocks():
    samples = np.random.default_rng(1).normal(0, 109, (2000, 1000))
    found = pd.DataFrame([measures(sample, 0.95) for sample in samples])
    for name, error in {"cte": 8.50, "value_at_risk": 7.28}.items():
        assert found[name].std() == approx(error, rel=4 / np.sqrt(2 * 2000))
        # The published figures are limits, which 50 paths in the tail reach to a few percent.
        assert found[f"{name}_error"].mean() == approx(error, rel=0.04)


def test_a_quantile_between_two_lumps_has_an_error():
    samples = np.random.default_rng(1).random((500, 4000)) < 0.0055
    found = pd.DataFrame([measures(sample.astype(float), 0.995) for sample in samples])
    stated = np.sqrt((found.value_at_risk_error**2).mean())
    assert stated == approx(found.value_at_risk.std(), rel=0.25)


@given(st.lists(st.integers(-5, 5), min_size=10, max_size=60), st.sampled_from([0.5, 0.75, 0.9]))
def test_the_cte_is_the_mean_of_the_worst_share(losses, level):
    in_twentieths = np.sort(np.repeat(losses, 20))
    worst = in_twentieths[round(level * in_twentieths.size) :]
    found = measures(np.array(losses, float), level)
    assert found.cte == approx(worst.mean(), abs=1e-12)
    assert found.value_at_risk == approx(np.quantile(losses, level))
