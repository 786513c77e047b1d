"""Life insurance premiums and reserves under Cox-Ingersoll-Ross interest rates.

The names here are the whole public interface; the submodules may change in any release.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

# Imported on first use, so that `cirsim --help` loads neither Numba nor pandas.
_HOMES = {
    "CIR": "rates.cir",
    "CirsimWarning": "errors",
    "ConstantRate": "rates.cir",
    "Expenses": "cashflows.assumptions",
    "InputError": "errors",
    "Life": "policies.policy",
    "Policy": "policies.policy",
    "commutation": "studies.commutation",
    "fit_cir": "estimate.fit",
    "load_curve": "rates.curve",
    "load_mortality": "mortality.load",
    "load_rates": "rates.history",
    "load_scenarios": "rates.scenarios",
    "loss_variance": "studies.loss_variance",
    "plot_premium": "report.charts",
    "plot_rates": "report.charts",
    "plot_reserves": "report.charts",
    "plot_totals": "report.charts",
    "read_run": "output.result",
    "simulate": "paths.simulate",
    "value": "api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cirsim' has no attribute '{name}'")
    return getattr(import_module(f"cirsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
