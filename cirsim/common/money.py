"""Money and sizes as text: thousands separated, never in scientific notation."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

LARGE_UNITS = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


def money_format(amounts: ArrayLike) -> Callable[[float], str]:
    """Return one format for a set of amounts, with more decimals the smaller they are."""
    decimals = _decimals(amounts)
    return lambda amount: _written(amount, decimals)


def money_column(
    amounts: ArrayLike, errors: ArrayLike = 0.0, like: ArrayLike | None = None
) -> list[str]:
    """Write amounts in one format, that of `like` if given.

    Each is rounded to the first digit of its standard error: 2,899,595 with an error of 1,112 is
    2,900,000.
    """
    amounts, errors = np.broadcast_arrays(np.asarray(amounts, float), np.asarray(errors, float))
    decimals = _decimals(amounts if like is None else like)
    places = [-math.floor(math.log10(error)) if error > 0 else None for error in errors]
    decimals = min(
        decimals, max((max(place, 0) for place in places if place is not None), default=99)
    )
    return [
        _written(amount if place is None else round(amount, place), decimals)
        for amount, place in zip(amounts.tolist(), places, strict=True)
    ]


def _decimals(amounts: ArrayLike) -> int:
    sizes = np.abs(np.asarray(amounts, float))
    largest = sizes[np.isfinite(sizes)].max(initial=0) or math.inf
    if largest >= 100:
        return 0 if largest >= 1e6 else 2
    return min(7 - math.floor(math.log10(largest)), 10)


def _written(amount: float, decimals: int) -> str:
    return f"{amount:z,.{decimals}f}" if math.isfinite(amount) else ""


def money(amount: float) -> str:
    return money_format([amount])(amount)


def in_words(amount: float, currency: str = "") -> str:
    """Write an amount for a headline or a sentence, such as 71.86, 955,152 or IDR 809.2 billion."""
    return with_currency(_in_words(amount), currency)


def with_currency(figure: str, currency: str) -> str:
    return f"{currency} {figure}".lstrip()


def _in_words(amount: float) -> str:
    for unit, name in LARGE_UNITS:
        if round(abs(amount) / unit, 3) >= 1:
            decimals = 1 if abs(amount) >= 10 * unit else 2
            return f"{amount / unit:,.{decimals}f} {name}"
    has_digits = math.isfinite(amount) and amount != 0
    decimals_for_four_digits = 3 - math.floor(math.log10(abs(amount))) if has_digits else 0
    return _written(amount, min(max(decimals_for_four_digits, 0), 10))


def readable_bytes(size: float) -> str:
    units = ("bytes", "kB", "MB", "GB", "TB", "PB")
    power = min(int(math.log10(max(size, 1))) // 3, len(units) - 1)
    amount = size / 1000**power
    decimals = 1 if power > 0 and amount < 100 else 0
    return f"{amount:,.{decimals}f} {units[power]}"
