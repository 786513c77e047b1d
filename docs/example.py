"""Draws the README's picture, from the example that `cirsim run` values."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import cirsim

with warnings.catch_warnings(action="ignore"):
    policies = Path(cirsim.__file__).parent / "settings/example/policies.csv"
    result = cirsim.value(policies, rates=cirsim.fit_cir().model)

figure, (rates, premium) = plt.subplots(
    1, 2, figsize=(10, 3.4), width_ratios=(3, 2), layout="constrained"
)
cirsim.plot_rates(result, ax=rates)
cirsim.plot_premium(result, ax=premium)
figure.savefig(Path(__file__).with_name("example.png"), dpi=100)
