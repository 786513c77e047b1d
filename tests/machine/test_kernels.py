"""The rules that compiled code keeps to, and what runs when nothing is compiled."""

import importlib
import os
import pkgutil
import subprocess
import sys
import typing

import numpy as np
import pytest
from numba.extending import is_jitted
from pytest import approx

import cirsim


def kernels():
    for found in pkgutil.walk_packages(cirsim.__path__, "cirsim."):
        if not found.name.endswith("__main__"):
            for function in vars(importlib.import_module(found.name)).values():
                if is_jitted(function) and function.targetoptions.get("nogil"):
                    yield function.py_func


def holds_an_array(kind):
    parts = [*typing.get_args(kind), *getattr(kind, "__annotations__", {}).values()]
    return kind is np.ndarray or any(map(holds_an_array, parts))


def test_no_kernel_takes_an_array_back_from_an_inner_function():
    """The kernel would drop a reference that was never counted, and so free memory in use."""
    calls = [
        (kernel.__name__, called.py_func)
        for kernel in kernels()
        for called in map(kernel.__globals__.get, kernel.__code__.co_names)
        if is_jitted(called)
    ]
    assert len(calls) > 20
    wrong = [
        (name, called.__name__)
        for name, called in calls
        if holds_an_array(called.__annotations__["return"])
    ]
    assert not wrong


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
