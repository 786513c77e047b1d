"""Other libraries, each at its quickest settings."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import cirsim
from benchmarks.common import YEARS
from cirsim.rates.g2 import factors_of

_CHUNK = 16_384
_MONTHS = 12 * YEARS


def stochastic_rs_rates(model: cirsim.CIR, paths: int) -> np.ndarray:
    from stochastic_rs import PyCir

    parameters = (model.speed, model.level, model.volatility)
    return PyCir(*parameters, _MONTHS + 1, x0=model.initial, t=float(YEARS), seed=1).sample_par(
        paths
    )


def pyfeng(model: cirsim.CIR, paths: int, threads: int = 1) -> float:
    """Its Heston variance is a CIR process. The step gives the integral's conditional mean."""
    from pyfeng import HestonMcChoiKwok2023PoisTd

    size = min(_CHUNK, paths)

    def chunk(seed: int) -> float:
        scheme = HestonMcChoiKwok2023PoisTd(
            model.initial, vov=model.volatility, mr=model.speed, theta=model.level, rho=0
        ).configure(n_path=size, dt=1, rn_seed=seed)
        rate, discount = np.full(size, model.initial), np.ones(size)
        for _ in range(YEARS):
            rate, average, _ = scheme.cond_states_step(1.0, rate)
            discount *= np.exp(-average)
        return discount.mean()

    with ThreadPoolExecutor(threads) as pool:
        return float(np.mean(list(pool.map(chunk, range(paths // size)))))


def pyliferisk(ages: list[int], terms: list[int], rate: float) -> list[list[float]]:
    """Net reserves of single-life endowments for men, per unit, at every year."""
    from pyliferisk import Actuarial, AExn, aaxn

    q = cirsim.load_mortality("tmi2019").by_sex["male"].ultimate
    table, schedules = Actuarial(nt=[0, *(1000 * q[~np.isnan(q)]).tolist()], i=rate), []
    for age, term in zip(ages, terms, strict=True):
        premium = AExn(table, age, term) / aaxn(table, age, term)
        schedules.append(
            [
                AExn(table, age + t, term - t) - premium * aaxn(table, age + t, term - t)
                for t in range(term + 1)
            ]
        )
    return schedules


@cache
def _basic_term_model(folder: Path) -> Any:
    import modelx

    return modelx.read_model(folder)


def lifelib(folder: Path) -> Any:
    """BasicTerm_ME's present values and cash flows. Its files are read once, and not timed."""
    model = _basic_term_model(folder)
    model.clear_all()
    return model.Projection.result_pv(), model.Projection.result_cf()


def quantlib_g2(model: cirsim.G2, paths: int) -> np.ndarray:
    """The short rate less φ by [path, month], from QuantLib's G2 process.

    Its generator is compiled, but Python must ask it for each path, and copy each number out.
    """
    return np.array([np.add(list(x), list(y)) for x, y in _quantlib_paths(model, paths)])


def quantlib_g2_unread(model: cirsim.G2, paths: int) -> None:
    """The same paths, drawn and never copied out, which is the least that QuantLib can take."""
    for _ in _quantlib_paths(model, paths):
        pass


def _quantlib_paths(model: cirsim.G2, paths: int) -> Iterator[Any]:
    import QuantLib as ql

    process = ql.G2Process(*factors_of(model))
    uniforms = ql.UniformRandomSequenceGenerator(2 * _MONTHS, ql.UniformRandomGenerator(1))
    normals = ql.GaussianRandomSequenceGenerator(uniforms)
    generator = ql.GaussianMultiPathGenerator(process, ql.TimeGrid(YEARS, _MONTHS), normals, False)
    for _ in range(paths):
        yield generator.next().value()
