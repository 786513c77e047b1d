"""The simulation's error, against closed forms, over a grid of parameters at 4 million paths.

2r is a CIR process too, with twice the level and √2 times the volatility, which gives E[D²].
"""

import itertools
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import stats

import cirsim
from benchmarks.common import FAMILY, FELLER_FAILS, PATHS, THREADS, target
from cirsim.batch.tally import QUANTILES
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
        chunk = source.take(*span, _HORIZONS[-1], conditional=True)
        if not (
            chunk.factor.min() >= 0 and chunk.discount.min() >= 0 and chunk.discount.max() <= 1
        ):
            raise AssertionError(
                f"{model} gave a NaN, a negative rate or a discount factor above 1"
            )
        return np.cumprod(chunk.discount, axis=0)[np.subtract(_HORIZONS, 1)], chunk.factor[
            _HORIZONS
        ]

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
        # The law's distribution function at 999 of the sample's quantiles: Kolmogorov's test.
        shares = np.arange(1, 1000) / 1000
        law = stats.ncx2(dimensions, shift) if shift > 1e-12 else stats.chi2(dimensions)
        gap = np.abs(law.cdf(np.quantile(rate, shares) / scale) - shares).max()
        p_values.append(stats.kstwobign.sf(gap * np.sqrt(_PATHS)))
    row = {"d": dimensions, "speed": speed, "initial": initial}
    row |= {"worst_z": float(np.abs(scores).max()), "least_p": float(np.min(p_values))}
    print("".join(f"{value:10.4g}" for value in row.values()), flush=True)
    return row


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
    return {"grid": grid, "targets": targets}
