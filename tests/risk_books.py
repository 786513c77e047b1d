"""A small book in force with its bonds, and a quick way to the one-year loss of any other."""

import pandas as pd
from helpers import SAMPLES, two_factor

import cirsim
from cirsim.settings.assemble import make_job
from cirsim.settings.run_file import read_settings

RUN_FILE = SAMPLES / "risk/run.toml"
TODAY = "2025-12-31"


def sample_job(**changes):
    return make_job(
        read_settings(RUN_FILE, {name.replace("__", "."): changes[name] for name in changes})
    )


def bonds(*rows, **columns):
    """From rows of id, coupon, maturity_date and nominal."""
    table = pd.DataFrame(rows, columns=["id", "coupon", "maturity_date", "nominal"])
    return table.assign(**columns)


def one_year(policies, level=0.995, volatility=0, **options):
    usual = {"rates": two_factor(), "date": TODAY, "paths": 4000, "per_policy": False}
    risk = cirsim.Risk(level=level, mortality_volatility=volatility)
    return cirsim.value(policies, risk=risk, **usual | {"methods": "gpv"} | options)


def by_source(result):
    return result.risk.set_index("source")
