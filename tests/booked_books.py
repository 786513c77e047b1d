"""The sample book with margins and a floor, and a quick way to book any other."""

import pandas as pd
from helpers import SAMPLES, at_rate

import cirsim
from cirsim.batch.engine import execute
from cirsim.settings.assemble import make_job
from cirsim.settings.run_file import read_settings

RUN_FILE = SAMPLES / "risk/booked.toml"
BOOK = pd.read_csv(SAMPLES / "risk/book.csv")
MARGINS = {"mortality": [-0.1, 0.1], "lapses": [-0.2, 0.2], "expenses": 0.1, "rates": -0.005}


def sample_job(*left_out, **changes):
    places = {name.replace("__", "."): changes[name] for name in changes}
    return make_job(read_settings(RUN_FILE, places).without(*left_out))


def sample(*left_out, **changes):
    return execute(sample_job(*left_out, **changes))


def booked(policies, margins=None, floor="none", rate=0.06, **options):
    asked = cirsim.Booked(margins=margins or {}, floor=floor)
    return at_rate(
        rate, policies, booked=asked, **{"methods": "gpv", "per_policy": False} | options
    )
