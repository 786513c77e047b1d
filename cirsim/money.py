"""Money as text: thousands separated, never in scientific notation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np


def money_format(amounts: Any) -> Callable[[float], str]:
    """One format for a set of amounts, with enough decimals to show about seven digits."""
    sizes = np.abs(np.asarray(amounts, float))
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    decimals = min(max(7 - math.floor(math.log10(largest or 1e7)), 0), 10)
    decimals = 0 if decimals < 2 else decimals
    return lambda amount: f"{amount:z,.{decimals}f}" if math.isfinite(amount) else ""


def money(amount: float) -> str:
    return money_format([amount])(amount)
