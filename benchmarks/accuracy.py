"""The simulation's error, against closed forms, over a grid of parameters at 4 million paths.

2r is a CIR process too, with twice the level and √2 times the volatility, which gives E[D²].
"""

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, stats

import cirsim
from benchmarks.common import FAMILY, FELLER_FAILS, PATHS, THREADS, target
from cirsim.common.quantiles import QUANTILES
from cirsim.paths.chunk import spans
from cirsim.paths.source import Simulation, path_source

_PATHS, _LEVEL, _HORIZONS = 2**22, 0.05, [1, 10, 30, 100]
_DIMENSIONS = (0.1, 0.7, 1.9, 2.1, 5, 27, 10_000)  # 4·speed·level/volatility²
_SPEEDS, _INITIAL_RATES = (0.01, 0.3, 5), (0.0, 0.05)


def _errors(dimensions: float, speed: float, initial: float, seed: int) -> dict[str, Any]:
    volatility = np.sqrt(4 * speed * _LEVEL / dimensions)
    model = cirsim.CIR(speed=speed, level=_LEVEL, volatility=volatility, initial=initial)
    doubled = cirsim.CIR(
        speed=speed, level=2 * _LEVEL, volatility=np.sqrt(2) * volatility, initial=2 * initial
    )
    source = path_source(model, Simulation(paths=_PATHS, seed=seed), _HORIZONS[-1], 1)

    def take(span: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        chunk = source.take(*span, _HORIZONS[-1], with_state=True)
        rates = chunk.state.short_rates()
        if not (rates.min() >= 0 and chunk.discount.min() >= 0 and chunk.discount.max() <= 1):
            raise AssertionError(
                f"{model} gave a NaN, a negative rate or a discount factor above 1"
            )
        return np.cumprod(chunk.discount, axis=0)[np.subtract(_HORIZONS, 1)], rates[_HORIZONS]

    with ThreadPoolExecutor(THREADS) as pool:
        discount, rates = map(np.hstack, zip(*pool.map(take, spans(0, _PATHS, 3840)), strict=True))
    scores = [
        (sample.mean(axis=1) - exact.bond_price(_HORIZONS)) / stats.sem(sample, axis=1)
        for sample, exact in ((discount, model), (discount**2, doubled))
    ]
    p_values = []
    for years, rate in zip(_HORIZONS, rates, strict=True):
        scale = volatility**2 * -np.expm1(-speed * years) / (4 * speed)
        shift = initial * np.exp(-speed * years) / scale
        law = stats.ncx2(dimensions, shift) if shift > 1e-12 else stats.chi2(dimensions)
        p_values.append(_kolmogorov(rate / scale, law))
    row = {"d": dimensions, "speed": speed, "initial": initial}
    row |= {"worst_z": float(np.abs(scores).max()), "least_p": float(np.min(p_values))}
    print("".join(f"{value:10.4g}" for value in row.values()), flush=True)
    return row


def _vasicek_errors(speed: float, volatility: float, seed: int) -> dict[str, Any]:
    """−log D is normal. Its moments come from quadrature here, and not from cirsim's formulas."""
    initial, horizons = -0.005, np.array(_HORIZONS)
    model = cirsim.Vasicek(speed=speed, level=_LEVEL, volatility=volatility, initial=initial)
    source = path_source(model, Simulation(paths=_PATHS, seed=seed), _HORIZONS[-1], 1)

    def take(span: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        chunk = source.take(*span, _HORIZONS[-1], with_state=True)
        rates = chunk.state.short_rates()
        return np.cumsum(-np.log(chunk.discount), axis=0)[horizons - 1], rates[horizons]

    with ThreadPoolExecutor(THREADS) as pool:
        integrals, rates = map(np.hstack, zip(*pool.map(take, spans(0, _PATHS, 3840)), strict=True))

    def decayed(years: float, rate: float = speed) -> float:
        return -np.expm1(-rate * years) / rate

    scores, p_values, gaps = [], [], []
    for years, integral, rate in zip(_HORIZONS, integrals, rates, strict=True):
        mean = _LEVEL * years + (initial - _LEVEL) * decayed(years)
        variance = volatility**2 * integrate.quad(lambda t: decayed(t) ** 2, 0, years)[0]
        gaps.append(abs(np.log(model.bond_price(years)) + mean - variance / 2))
        rate_mean = _LEVEL + (initial - _LEVEL) * np.exp(-speed * years)
        x = (integral - mean) / np.sqrt(variance)
        y = (rate - rate_mean) / (volatility * np.sqrt(decayed(years, 2 * speed)))
        correlation = volatility * decayed(years) ** 2 / 2
        correlation /= np.sqrt(variance * decayed(years, 2 * speed))
        scores += [own.mean() / stats.sem(own) for own in (x, x**2 - 1, x * y - correlation)]
        p_values.append(_kolmogorov(y, stats.norm))
    row = {"volatility": volatility, "speed": speed, "log_price_gap": max(gaps)}
    row |= {"worst_z": float(np.abs(scores).max()), "least_p": float(np.min(p_values))}
    print("".join(f"{value:10.3g}" for value in row.values()), flush=True)
    return row


def _kolmogorov(sample: np.ndarray, law: Any) -> float:
    """The p-value, from the law's distribution function at 999 of the sample's quantiles."""
    shares = np.arange(1, 1000) / 1000
    gap = np.abs(law.cdf(np.quantile(sample, shares)) - shares).max()
    return stats.kstwobign.sf(gap * np.sqrt(sample.size))


def _curve_errors() -> tuple[float, float]:
    """Both models on one curve: the worst relative error of a price, and of a simulated mean in
    standard errors."""
    years, rates = np.array([1, 5, 10, 30]), np.array([0.048, 0.056, 0.061, 0.068])
    curve = cirsim.load_curve(pd.DataFrame({"years": years, "rate": rates}))
    prices, gaps, scores = (1 + rates) ** -years, [], []
    for fit in (cirsim.fit_cir(), cirsim.fit_vasicek()):
        model = replace(fit.model, curve=curve)
        drawn = cirsim.simulate(model, years=30, steps_per_year=1, paths=PATHS)
        sample = drawn.discount_factors[:, years]
        gaps.append(model.bond_price(years) / prices - 1)
        scores.append((sample.mean(axis=0) - prices) / stats.sem(sample))
    return np.abs(gaps).max(), np.abs(scores).max()


def _sobol_gain() -> tuple[float, float]:
    """From the spread over seeds; and that spread over the reported standard error."""
    model, means, errors = cirsim.fit_cir().model, [], []
    for seed in range(64):
        row = cirsim.value(
            FAMILY, rates=model, paths=65_536, seed=seed, sampling="sobol"
        ).premiums.iloc[0]
        means.append(row.pathwise_mean)
        errors.append(row.pathwise_std_error)
    variance = np.var(means, ddof=1)
    return row.pathwise_std**2 / 65_536 / variance, np.sqrt(variance / np.mean(np.square(errors)))


def _quantile_error(model: cirsim.CIR) -> float:
    """The worst gap from np.quantile, over every column, as a share of the sampling error."""
    result = cirsim.value(
        FAMILY,
        rates=model,
        paths=PATHS,
        methods="net",
        bases=["pathwise", "realized"],
        pathwise=True,
    )
    levels, worst = np.array(list(QUANTILES.values())), 0.0
    reach = 3 * np.sqrt(levels * (1 - levels) / PATHS)
    for row in result.reserves[result.reserves["std"] > 0].itertuples():
        values = result.pathwise[f"net_{row.basis}_{row.year}"]
        low, exact, high = np.quantile(values, [levels - reach, levels, levels + reach])
        gaps = np.abs([getattr(row, name) for name in QUANTILES] - exact)
        # Where paths pile up at a bound, the sampling error is itself next to nothing.
        worst = max(worst, np.max(gaps / np.maximum((high - low) / 6, row.std_error / 10)))
    return worst


def run() -> dict[str, Any]:
    print("".join(f"{name:>10}" for name in ("d", "speed", "initial", "worst |z|", "least p")))
    cases = itertools.product(_DIMENSIONS, _SPEEDS, _INITIAL_RATES)
    grid = [_errors(*case, seed) for seed, case in enumerate(cases)]
    print("".join(f"{name:>10}" for name in ("vol.", "speed", "price", "worst |z|", "least p")))
    cases = itertools.product((1e-8, 0.01, 0.3, 5), (0.002, 0.02))
    gaussian = [_vasicek_errors(*case, seed) for seed, case in enumerate(cases)]
    repriced, simulated = _curve_errors()
    gain, honesty = _sobol_gain()
    least_p = min(row["least_p"] for row in grid) * len(grid) * len(_HORIZONS)
    targets = [
        target(
            "E[D] and E[D²]: the worst error, in standard errors",
            max(row["worst_z"] for row in grid),
            most=4,
        ),
        target(
            "r(t) against its law: the least p-value times the number of tests", least_p, least=0.01
        ),
        target(
            "Vasicek: the worst moment, in standard errors",
            max(row["worst_z"] for row in gaussian),
            most=4,
        ),
        target(
            "Vasicek, r(t): the least p-value times the number of tests",
            min(row["least_p"] for row in gaussian) * len(gaussian) * len(_HORIZONS),
            least=0.01,
        ),
        target(
            "Vasicek: the worst error in a log price",
            max(row["log_price_gap"] for row in gaussian),
            most=1e-9,
        ),
        target("A curve: the worst relative error in a price", repriced, most=1e-13),
        target("A curve: the worst simulated price, in standard errors", simulated, most=4),
        target("Sobol: times less variance in the mean premium, at 65,536 paths", gain, least=1000),
        target("Sobol: the spread over seeds, over the reported standard error", honesty, most=1.3),
        target(
            "Quantile error over sampling error, the bundled fit",
            _quantile_error(cirsim.fit_cir().model),
            most=0.5,
        ),
        target(
            "Quantile error over sampling error, Feller failing",
            _quantile_error(FELLER_FAILS),
            most=0.5,
        ),
    ]
    return {"grid": grid, "vasicek": gaussian, "targets": targets}
