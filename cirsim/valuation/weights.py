"""The methods' rules, compiled into loops; and which weight goes with which leg."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cirsim.machine.instructions import spaced
from cirsim.machine.jit import aligned, copy, fill, inline, inner, kernel
from cirsim.paths.chunk import LANES
from cirsim.valuation.methods import RULES, Prices, Rule

OWN_FIGURES = Prices._fields.index("sum")  # how many come before the legs
AMOUNTS = ("one", "sum_assured", "annuity_amount", "size")  # the weights that no rule works out

_FIELDS = len(Prices._fields)
_ROW = LANES + 8  # known at compile time, so that the compiler sees that rows cannot overlap


def legs_read(rules: Iterable[str]) -> list[str]:
    named = [leg for rule in rules for leg in RULES[rule].reads]
    return list(dict.fromkeys(["sum", "annuity", "premium", *named]))


def legs_weighed(methods: Iterable[str]) -> list[str]:
    named = [leg for method in methods for leg in RULES[method].terms]
    return list(dict.fromkeys(["sum", "annuity", "premium", *named]))


def needs_whole_life(methods: Iterable[str]) -> bool:
    return any(leg.startswith(("life_", "older_")) for leg in legs_read(methods))


def terms_of(methods: Sequence[str], legs: Sequence[str]) -> np.ndarray:
    """Rows of (method, leg, weight). Weights are AMOUNTS, and then three for each method."""
    return np.array(
        [
            (
                m,
                legs.index(leg),
                AMOUNTS.index(own) if isinstance(own, str) else len(AMOUNTS) + 3 * m + own,
            )
            for m, method in enumerate(methods)
            for leg, own in RULES[method].terms.items()
        ]
    )


def weigh(
    rules: Sequence[str], legs: Sequence[str], own: np.ndarray, unit: np.ndarray
) -> np.ndarray:
    """[rule and its three weights, policy, path], from the policies' `own` figures [figure, policy,
    path or 1] and the legs' values `unit` [leg, policy, path]."""
    out = np.empty((3 * len(rules), *unit.shape[1:]))
    numbers, fields = _numbered(tuple(rules), tuple(legs))
    _weigh(numbers, fields, own, unit, out)
    return out


@functools.cache
def _numbered(rules: tuple[str, ...], legs: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([list(RULES).index(rule) for rule in rules]), np.array(
        [Prices._fields.index(leg) for leg in legs]
    )


def _before(rest: Any, numbered: tuple[int, Rule]) -> Any:
    """A function that applies this rule if it is asked for, and otherwise leaves it to the rest."""
    number, rule = numbered[0], inline(numbered[1].weights)

    def apply(wanted: int, board: np.ndarray, lanes: int) -> None:
        if wanted != number:
            rest(wanted, board, lanes)
            return
        for i in range(lanes):
            first, second, third = rule(Prices(*spaced(board, i, _ROW, _FIELDS)))
            board[_FIELDS * _ROW + i], board[(_FIELDS + 1) * _ROW + i] = first, second
            board[(_FIELDS + 2) * _ROW + i] = third

    apply.__qualname__ += numbered[1].weights.__name__
    return inner(apply)


_apply = functools.reduce(
    _before, enumerate(RULES.values()), inner(lambda wanted, board, lanes: None)
)


@kernel
def _weigh(
    rules: np.ndarray, fields: np.ndarray, own: np.ndarray, unit: np.ndarray, out: np.ndarray
) -> None:
    board = aligned(1, (_FIELDS + 3) * _ROW, np.float64)[0]
    fill(board, 0.0)
    for policy in range(unit.shape[1]):
        for start in range(0, unit.shape[2], LANES):
            lanes = min(LANES, unit.shape[2] - start)
            for figure in range(OWN_FIGURES if start == 0 or own.shape[2] > 1 else 0):
                for i in range(lanes):
                    board[figure * _ROW + i] = own[figure, policy, min(start + i, own.shape[2] - 1)]
            for leg in range(fields.size):
                copy(unit[leg, policy, start:], board[fields[leg] * _ROW :][:lanes])
            for r in range(rules.size):
                _apply(rules[r], board, lanes)
                for k in range(3):
                    copy(
                        board[(_FIELDS + k) * _ROW :], out[3 * r + k, policy, start : start + lanes]
                    )
