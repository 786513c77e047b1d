"""Arithmetic that remembers how it was done.

`sum_assured * q` is a `Formula`. It has the product as its value, and can write itself as
`sum_assured*C6`. So a cell's formula and the number that it shows come from one line of code.

A value of NaN stands for an empty cell. A formula that divides by 0 has that value, and so has any
that uses it. Only the functions that add up a range pass over it, as a spreadsheet's do.
"""

import math
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any, Protocol, TypeAlias

import numpy as np

Term: TypeAlias = "Formula | float"


class Reference(Protocol):
    def address(self, from_sheet: str) -> str:
        """Return how a formula on that sheet writes it."""


class Binding(IntEnum):
    """How tightly a formula's last operation holds, which decides where brackets are needed."""

    COMPARISON = 0
    SUM = 1
    PRODUCT = 2
    POWER = 3
    WHOLE = 4


Parts = tuple[str | Reference, ...]


class Formula:
    """A value, with the text and the references that give it. A range's value is an array."""

    __slots__ = ("binding", "parts", "value")
    __array_ufunc__ = None  # so that a NumPy number times a formula is a formula

    def __init__(self, value: Any, parts: Parts, binding: Binding = Binding.WHOLE) -> None:
        self.value, self.parts, self.binding = value, parts, binding

    def text(self, on_sheet: str) -> str:
        return "".join(
            [part if isinstance(part, str) else part.address(on_sheet) for part in self.parts]
        )

    @property
    def is_empty(self) -> bool:
        return self.value != self.value

    def __bool__(self) -> bool:
        raise TypeError("A choice that depends on a formula must be made with `if_else`.")

    def __add__(self, other: Term) -> "Formula":
        if _is_number(other, 0):
            return self
        return _joined(self, "+", other, Binding.SUM, lambda a, b: a + b)

    def __radd__(self, other: float) -> "Formula":
        return self if other == 0 else constant(other) + self

    def __sub__(self, other: Term) -> "Formula":
        if not isinstance(other, Formula) and other <= 0:
            return self + -other
        return _joined(self, "-", other, Binding.SUM, lambda a, b: a - b)

    def __rsub__(self, other: float) -> "Formula":
        return -self if other == 0 else constant(other) - self

    def __mul__(self, other: Term) -> "Formula":
        if _is_number(other, 1):
            return self
        return _joined(self, "*", other, Binding.PRODUCT, lambda a, b: a * b)

    def __rmul__(self, other: float) -> "Formula":
        return self if other == 1 else constant(other) * self

    def __truediv__(self, other: Term) -> "Formula":
        if _is_number(other, 1):
            return self
        return _joined(self, "/", other, Binding.PRODUCT, lambda a, b: a / b if b else math.nan)

    def __rtruediv__(self, other: float) -> "Formula":
        return constant(other) / self

    def __pow__(self, other: Term) -> "Formula":
        if _is_number(other, 1):
            return self
        return _joined(self, "^", other, Binding.POWER, math.pow)

    def __neg__(self) -> "Formula":
        # A spreadsheet takes -x^2 as (-x)^2, so whatever is negated goes in brackets.
        return Formula(-self.value, ("-", *_bracketed(self, Binding.WHOLE)), Binding.PRODUCT)

    def __lt__(self, other: Term) -> "Formula":
        return _joined(self, "<", other, Binding.COMPARISON, lambda a, b: a < b)

    def __gt__(self, other: Term) -> "Formula":
        return _joined(self, ">", other, Binding.COMPARISON, lambda a, b: a > b)

    def __ge__(self, other: Term) -> "Formula":
        return _joined(self, ">=", other, Binding.COMPARISON, lambda a, b: a >= b)

    def equals(self, other: Term) -> "Formula":
        return _joined(self, "=", other, Binding.COMPARISON, lambda a, b: a == b)


def constant(number: float) -> Formula:
    """Return a number that is written into a formula, such as the 12 months of a year."""
    written = np.format_float_positional(number, trim="-") if number % 1 else str(int(number))
    return Formula(float(number), (written,), Binding.SUM if number < 0 else Binding.WHOLE)


def words(text: str) -> Formula:
    """Return some words that a formula may give. They must have no quotation marks."""
    return Formula(text, (f'"{text}"',))


def as_formula(term: Term) -> Formula:
    return term if isinstance(term, Formula) else constant(term)


def _is_number(term: Term, number: float) -> bool:
    return not isinstance(term, Formula) and term == number


def _joined(
    left: Formula, sign: str, other: Term, binding: Binding, operation: Callable[[Any, Any], Any]
) -> Formula:
    right = as_formula(other)
    on_the_left = binding + 1 if sign == "^" else binding
    on_the_right = binding if sign in "+*" else binding + 1
    parts = (*_bracketed(left, on_the_left), sign, *_bracketed(right, on_the_right))
    return Formula(operation(left.value, right.value), parts, binding)


def _bracketed(formula: Formula, least_binding: int) -> Parts:
    return formula.parts if formula.binding >= least_binding else ("(", *formula.parts, ")")


def _call(name: str, function: Callable[..., Any], *arguments: Term) -> Formula:
    formulas = [as_formula(argument) for argument in arguments]
    listed = [part for formula in formulas for part in (",", *formula.parts)]
    value = function(*[formula.value for formula in formulas])
    return Formula(value, (f"{name}(", *listed[1:], ")"))


def total(terms: Iterable[Term]) -> Formula:
    """Return a+b+c; or 0, if there are no terms."""
    return as_formula(sum(terms))


def weighted_total(terms: Iterable[tuple[Term, int]]) -> Formula:
    """Return the sum of each term times its whole number, such as a+b-2*c."""
    result: Term = 0
    for term, weight in terms:
        multiple = abs(weight) * term
        result = result + multiple if weight > 0 else result - multiple
    return as_formula(result)


def product(terms: Iterable[Term]) -> Formula:
    """Return a*b*c; or 1, if there are no terms."""
    return as_formula(math.prod(terms))


def if_else(condition: Formula, if_true: Term, if_false: Term) -> Formula:
    return _call("IF", lambda is_so, yes, no: yes if is_so else no, condition, if_true, if_false)


def yes_or_no(condition: Formula) -> Formula:
    return if_else(condition, words("yes"), words("no"))


def all_of(*conditions: Formula) -> Formula:
    if len(conditions) == 1:
        return conditions[0]
    return _call("AND", lambda *values: all(values), *conditions)


def least(*terms: Term) -> Formula:
    return _call("MIN", lambda *values: _of_filled(np.min, values), *terms)


def greatest(*terms: Term) -> Formula:
    return _call("MAX", lambda *values: _of_filled(np.max, values), *terms)


def _of_filled(choose: Callable[[np.ndarray], Any], values: tuple[Any, ...]) -> float:
    """Choose among numbers and ranges. A range's empty cells do not count, but a lone one does."""
    filled = [value[~np.isnan(value)] if np.ndim(value) else value for value in values]
    return float(choose(np.hstack(filled)))


def sum_of(cells: Formula) -> Formula:
    return _call("SUM", lambda values: float(np.nansum(values)), cells)


def sum_of_products(one: Formula, other: Formula) -> Formula:
    return _call("SUMPRODUCT", lambda a, b: float(np.nansum(a * b)), one, other)


def exp(term: Term) -> Formula:
    return _call("EXP", math.exp, term)


def log(term: Term) -> Formula:
    return _call("LN", lambda value: math.log(value) if value > 0 else math.nan, term)


def square_root(term: Term) -> Formula:
    return _call("SQRT", math.sqrt, term)


def remainder(term: Term, divisor: int) -> Formula:
    return _call("MOD", lambda a, b: a % b, term, divisor)


def whole_part(term: Term) -> Formula:
    return _call("INT", math.floor, term)


def rounded(term: Term, decimals: int) -> Formula:
    return _call("ROUND", lambda value, places: round(value, int(places)), term, decimals)


def entry(cells: Formula, place: Term, if_empty: str) -> Formula:
    """Return one cell of a range, of which the first is 1; or these words, if it is empty."""
    chosen = _call("INDEX", lambda values, number: float(values[int(number) - 1]), cells, place)
    if not np.isnan(cells.value).any():
        return chosen
    is_empty = Formula(chosen.is_empty, (*chosen.parts, '=""'), Binding.COMPARISON)
    return if_else(is_empty, words(if_empty), chosen)
