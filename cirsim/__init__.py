"""Life insurance premiums and reserves under Cox-Ingersoll-Ross interest rates.

The names here are the whole public interface; the submodules may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.3.0"

# Imported on first use, so that `cirsim --help` loads neither Numba nor pandas.
_HOMES = {
    "CIR": "rates.cir",
    "CirsimWarning": "errors",
    "ConstantRate": "rates.model",
    "Expenses": "cashflows.assumptions",
    "G2": "rates.g2",
    "InputError": "errors",
    "Life": "keys.policy",
    "Policy": "keys.policy",
    "Result": "output.result",
    "Lapses": "cashflows.assumptions",
    "Copula": "cashflows.dependence",
    "Widowhood": "cashflows.dependence",
    "Options": "cashflows.assumptions",
    "Profit": "cashflows.assumptions",
    "Assets": "assets.holdings",
    "Risk": "risk.request",
    "Booked": "booked.request",
    "Vasicek": "rates.vasicek",
    "fit_vasicek": "estimate.fit",
    "fit_g2": "estimate.two_factor",
    "backtest": "estimate.backtest",
    "holdout": "estimate.holdout",
    "plot_backtest": "report.backtest_charts",
    "plot_long_run_level": "report.backtest_charts",
    "plot_holdout": "report.charts",
    "commutation": "studies.commutation",
    "compare": "studies.comparison",
    "fit_cir": "estimate.fit",
    "load_curve": "rates.readers.curve",
    "load_mortality": "mortality.readers.load",
    "load_rates": "rates.readers.history",
    "load_scenarios": "rates.readers.scenarios",
    "loss_variance": "studies.loss_variance",
    "explain": "api",
    "movement": "api",
    "plot_premium": "report.charts",
    "plot_rates": "report.charts",
    "plot_reserves": "report.charts",
    "plot_totals": "report.charts",
    "read_run": "output.result",
    "run": "api",
    "simulate": "paths.simulate",
    "value": "api",
}


def __dir__() -> list[str]:
    return list(_HOMES)


if TYPE_CHECKING:  # the same names, for editors and type checkers
    from cirsim.api import explain as explain
    from cirsim.api import movement as movement
    from cirsim.api import run as run
    from cirsim.api import value as value
    from cirsim.assets.holdings import Assets as Assets
    from cirsim.booked.request import Booked as Booked
    from cirsim.cashflows.assumptions import Expenses as Expenses
    from cirsim.cashflows.assumptions import Lapses as Lapses
    from cirsim.cashflows.assumptions import Options as Options
    from cirsim.cashflows.assumptions import Profit as Profit
    from cirsim.cashflows.dependence import Copula as Copula
    from cirsim.cashflows.dependence import Widowhood as Widowhood
    from cirsim.errors import CirsimWarning as CirsimWarning
    from cirsim.errors import InputError as InputError
    from cirsim.estimate.backtest import backtest as backtest
    from cirsim.estimate.fit import fit_cir as fit_cir
    from cirsim.estimate.fit import fit_vasicek as fit_vasicek
    from cirsim.estimate.holdout import holdout as holdout
    from cirsim.estimate.two_factor import fit_g2 as fit_g2
    from cirsim.keys.policy import Life as Life
    from cirsim.keys.policy import Policy as Policy
    from cirsim.mortality.readers.load import load_mortality as load_mortality
    from cirsim.output.result import Result as Result
    from cirsim.output.result import read_run as read_run
    from cirsim.paths.simulate import simulate as simulate
    from cirsim.rates.cir import CIR as CIR
    from cirsim.rates.g2 import G2 as G2
    from cirsim.rates.model import ConstantRate as ConstantRate
    from cirsim.rates.readers.curve import load_curve as load_curve
    from cirsim.rates.readers.history import load_rates as load_rates
    from cirsim.rates.readers.scenarios import load_scenarios as load_scenarios
    from cirsim.rates.vasicek import Vasicek as Vasicek
    from cirsim.report.backtest_charts import plot_backtest as plot_backtest
    from cirsim.report.backtest_charts import plot_long_run_level as plot_long_run_level
    from cirsim.report.charts import plot_holdout as plot_holdout
    from cirsim.report.charts import plot_premium as plot_premium
    from cirsim.report.charts import plot_rates as plot_rates
    from cirsim.report.charts import plot_reserves as plot_reserves
    from cirsim.report.charts import plot_totals as plot_totals
    from cirsim.risk.request import Risk as Risk
    from cirsim.studies.commutation import commutation as commutation
    from cirsim.studies.comparison import compare as compare
    from cirsim.studies.loss_variance import loss_variance as loss_variance
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'cirsim' has no attribute '{name}'")
        return getattr(import_module(f"cirsim.{_HOMES[name]}"), name)
