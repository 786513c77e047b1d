"""Money and sizes as text: thousands separated, never in scientific notation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np


def money_format(amounts: Any) -> Callable[[float], str]:
    """One format for a set of amounts, with more decimals the smaller they are."""
    sizes = np.abs(np.asarray(amounts, float))
    largest = sizes[np.isfinite(sizes)].max(initial=0) or math.inf
    decimals = (
        0
        if largest >= 1e6
        else 2
        if largest >= 100
        else min(7 - math.floor(math.log10(largest)), 10)
    )
    return lambda amount: f"{amount:z,.{decimals}f}" if math.isfinite(amount) else ""


def money(amount: float) -> str:
    return money_format([amount])(amount)


def readable_bytes(size: float) -> str:
    units = ("bytes", "kB", "MB", "GB", "TB", "PB")
    power = min(int(math.log10(max(size, 1))) // 3, len(units) - 1)
    amount = size / 1000**power
    return f"{amount:,.{int(power > 0 and amount < 100)}f} {units[power]}"
