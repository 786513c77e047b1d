"""The hand-written arithmetic, in vector loops as the kernels use it."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from helpers import ROOT
from scipy import special, stats

from cirsim.paths.kernels import vector_math
from cirsim.paths.kernels.cir_step import FEW_TERMS
from cirsim.paths.kernels.random_words import philox, sobol_directions
from cirsim.paths.one_factor.cir_constants import step_constants


def over(function, *arrays, kind=np.float64):
    @numba.njit(error_model="numpy")
    def apply(values, out):
        for i in range(out.size):
            out[i] = function(values[i])

    apply(*arrays, out := np.empty(len(arrays[0]), kind))
    return out


def words():
    """Spread evenly, and thick in both tails."""
    tail = np.r_[0:1000, np.geomspace(1000, 2**31, 100_000).astype(int) - 1]
    return np.r_[tail, 2**32 - 1 - tail, 0 : 2**32 : 40_009].astype(np.uint32)


def test_exp():
    x = np.r_[np.linspace(-700, 700, 200_001), -np.geomspace(1e-300, 1, 10_000), 0]
    found = over(vector_math.exp, x)
    np.testing.assert_allclose(found, np.exp(x), rtol=2e-15)
    assert found[-1] == 1 and (found[x <= 0] <= 1).all()
    assert 0 < over(vector_math.exp, np.array([-1e9]))[0] < 1e-300


def test_log():
    x = np.r_[np.geomspace(2.0**-33, 1, 200_000), 1 - np.geomspace(1e-7, 0.1, 1000)].astype(
        np.float32
    )
    np.testing.assert_allclose(over(vector_math.log, x), np.log(x.astype(float)), rtol=7e-7)


def test_normal_quantile():
    exact = special.ndtri((words() + 0.5) / 2**32)
    np.testing.assert_allclose(over(vector_math.normal, words()), exact, rtol=1e-6, atol=2e-7)


def test_normal_pairs_are_box_and_mullers():
    @numba.njit(error_model="numpy")
    def pairs(first, second, x, y):
        for i in range(x.size):
            x[i], y[i] = vector_math.normal_pair(first[i], second[i])

    first = words()[words() < 2**32 - 2**24]  # single precision is coarse as the radius nears 0
    second = np.random.default_rng(1).choice(words(), first.size)
    pairs(first, second, *(found := np.empty((2, first.size), np.float32)))
    radius = np.sqrt(-2 * np.log((first // 2 + 0.5) / 2**31))
    angle = (second.view(np.int32) + 0.5) * np.pi / 2**32
    exact = [np.where(first & 1, 1, -1) * radius * np.cos(angle), radius * np.sin(angle)]
    np.testing.assert_allclose(found, exact, atol=3e-6)
    assert 6.6 < np.abs(found).max() < vector_math.LARGEST_NORMAL


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [  # Random123's known answers for Philox4x32-10
        (0, [0] * 4, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        (2**64 - 1, [2**32 - 1] * 4, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            0x299F31D0A4093822,
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox(key, counter, expected):
    assert list(numba.njit(lambda *all: philox(*all))(np.uint64(key), *counter)) == expected


@pytest.mark.parametrize(
    ("dimensions", "error"), [(2.2, 3e-5), (5, 1e-6), (27, 3e-7), (1e4, 3e-7), (1e7, 3e-7)]
)
def test_chi_square_quantile(dimensions, error):
    (step,) = step_constants(*np.array([[0.5], [0.05], [np.sqrt(0.1 / dimensions)]]), 1.0)
    assert not step["needs_poisson"]
    terms = step["quantile"][: None if step["needs_all_terms"] else FEW_TERMS]
    z = np.linspace(-6.66, 6.66, 2001)
    root = 1 + np.polynomial.polynomial.polyval(z / vector_math.LARGEST_NORMAL, terms)
    law, drawn = stats.chi2(dimensions - 1), (dimensions - 1) * root**3
    np.testing.assert_allclose(law.cdf(drawn), special.ndtr(z), atol=error)
    np.testing.assert_allclose(drawn[z > 3], law.isf(special.ndtr(-z[z > 3])), rtol=100 * error)


def test_sobol_directions_give_scipys_points():
    directions, index = sobol_directions(steps=3, points=64), np.arange(64)
    gray = (index ^ index >> 1)[:, None, None] >> np.arange(6) & 1
    points = np.bitwise_xor.reduce(gray * directions, axis=2) / 2**32
    np.testing.assert_array_equal(points, stats.qmc.Sobol(9, scramble=False).random(64))


@pytest.mark.skipif("NUMBA_CPU_NAME" in os.environ, reason="this is that run")
@pytest.mark.slow
def test_all_of_this_on_a_generic_processor(tmp_path):
    generic = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    also = f"{ROOT}/tests/batch/test_reproducibility.py::test_a_short_run_starts_a_long_one"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, also]
    done = subprocess.run(command, env=os.environ | generic, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
