"""Other libraries' CIR paths, each at its quickest settings. None of them values a policy.

Each returns its mean discount factor to the term. All but stochastic-rs have one thread to offer.
"""

import contextlib
import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import cirsim
from benchmarks.common import YEARS

_CHUNK = 16_384
_MONTHS = 12 * YEARS


def _mean_discount(monthly_rates: np.ndarray) -> float:
    integral = monthly_rates.sum(axis=1) - (monthly_rates[:, 0] + monthly_rates[:, -1]) / 2
    return float(np.exp(-integral / 12).mean())


def stochastic_rs_rates(model: cirsim.CIR, paths: int) -> np.ndarray:
    from stochastic_rs import PyCir

    parameters = (model.speed, model.level, model.volatility)
    return PyCir(*parameters, _MONTHS + 1, x0=model.initial, t=float(YEARS), seed=1).sample_par(
        paths
    )


def stochastic_rs(model: cirsim.CIR, paths: int) -> float:
    return _mean_discount(stochastic_rs_rates(model, paths))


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


def financepy(model: cirsim.CIR, paths: int) -> float:
    with contextlib.redirect_stdout(io.StringIO()):  # it prints a banner
        from financepy.models.cir_montecarlo import zero_price_mc

    euler, parameters = 1, (model.initial, model.speed, model.level, model.volatility)
    return zero_price_mc(*parameters, float(YEARS), 1 / 12, paths, 1, euler)


def pyesg(model: cirsim.CIR, paths: int) -> float:
    from pyesg import CoxIngersollRossProcess

    process = CoxIngersollRossProcess(mu=model.level, sigma=model.volatility, theta=model.speed)
    size = min(_CHUNK // 4, paths)
    chunks = (
        process.scenarios(model.initial, 1 / 12, size, _MONTHS, seed)
        for seed in range(paths // size)
    )
    return float(np.mean([_mean_discount(rates) for rates in chunks]))


def pyliferisk(ages: list[int], terms: list[int], rate: float) -> list[float]:
    """Single-life endowment premiums for men, per unit."""
    from pyliferisk import Actuarial, AExn, aaxn

    q = cirsim.load_mortality("tmi2019").by_sex["male"].ultimate
    table = Actuarial(nt=[0, *(1000 * q[~np.isnan(q)]).tolist()], i=rate)
    return [
        AExn(table, age, term) / aaxn(table, age, term)
        for age, term in zip(ages, terms, strict=True)
    ]
