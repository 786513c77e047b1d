"""What a signature of mean profits returns, and how soon. Each is by cell, and NaN for none."""

import numpy as np

from cirsim.valuation.kernels.profits import Rows

# A rate of return is looked for among these forces of interest: from −90% to 16 million percent.
# One is a hair above 0, so that no two neighbours have roots of either sign between them.
_FORCES = np.sort(np.append(np.linspace(-2.3, 12, 1000), 1e-9))
_HALVINGS = 45


def as_signatures(rows: Rows, profits: np.ndarray) -> np.ndarray:
    """Return profits that are by row as [cell, year], with 0 after each cell's last."""
    signatures = np.zeros((len(rows.counts), rows.counts.max()))
    signatures[rows.cell, rows.year] = profits
    return signatures


def internal_rates(signatures: np.ndarray) -> np.ndarray:
    """Return the rate at which each NPV is 0, where there is just one; or just one above 0."""
    years = np.arange(signatures.shape[1])
    signs = np.sign(signatures @ np.exp(-np.outer(years, _FORCES)))
    crosses = signs[:, :-1] * signs[:, 1:] < 0
    has_several = crosses.sum(axis=1, keepdims=True) > 1
    crosses &= ~has_several | (_FORCES[:-1] >= 0)
    has_one = crosses.sum(axis=1) == 1

    signatures, before = signatures[has_one], crosses[has_one].argmax(axis=1)
    low, high, sign_at_low = _FORCES[before], _FORCES[before + 1], signs[has_one, before]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        npv = (signatures * np.exp(-np.outer(middle, years))).sum(axis=1)
        is_too_low = np.sign(npv) == sign_at_low
        low, high = np.where(is_too_low, middle, low), np.where(is_too_low, high, middle)
    rates = np.full(len(has_one), np.nan)
    rates[has_one] = np.expm1(low)
    return rates


def payback_years(signatures: np.ndarray, hurdle_rate: float, noise: np.ndarray) -> np.ndarray:
    """Return the first year from which the discounted sum stays above 0, by more than `noise`."""
    years = np.arange(signatures.shape[1])
    is_ahead = np.cumsum(signatures / (1 + hurdle_rate) ** years, axis=1) > noise[:, None]
    last_behind = np.where(is_ahead, -1, years).max(axis=1)
    return np.where(is_ahead[:, -1], last_behind + 1, np.nan)
