"""What runs when nothing is compiled."""

import os
import subprocess
import sys

import pytest
from pytest import approx

RUN = """
import cirsim, warnings
warnings.simplefilter("error")
warnings.simplefilter("ignore", cirsim.CirsimWarning)
lives = [cirsim.Life(sex="male", age=60), cirsim.Life(sex="female", age=57)]
result = cirsim.value(
    cirsim.Policy(lives=lives, status=1, term=3, sum_assured=1000, technical_rate=0.04),
    rates=cirsim.CIR(speed=0.3, level=0.05, volatility=0.05, initial=0.06),
    methods="gpv",
    bases="realized",
    lapses=cirsim.Lapses(rates=0.1, surrender_value=0.9),
    options=cirsim.Options(dividend_share=0.9, lapse_sensitivity=4),
    paths=20,
)
figures = [*result.reserves["mean"], *result.totals["q50"], *result.options.value]
"""


@pytest.mark.filterwarnings("ignore")
def test_a_whole_run_gives_the_same_figures_as_plain_python():
    done = subprocess.run(
        [sys.executable, "-c", RUN + "print(*figures)"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    exec(RUN, compiled := {})
    # Normal draws have single precision, and only compiled code fuses their arithmetic.
    assert list(map(float, done.stdout.split())) == approx(compiled["figures"], abs=1e-3)
