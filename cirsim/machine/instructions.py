"""Processor instructions that Numba does not expose.

Each is written twice: as the LLVM code that Numba emits, and as the plain Python that says what it
means and that runs when nothing is compiled.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from cirsim.machine.jit import IS_COMPILED, always_compiled


def _compiled_as(instruction: Any) -> Callable[[Any], Any]:
    return lambda plain: instruction if IS_COMPILED else plain


def _emit_multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    signature = ir.FunctionType(a.type, [a.type] * 3)
    function = builder.module.declare_intrinsic("llvm.fmuladd", [a.type], signature)
    return builder.call(function, [a, b, c])


@intrinsic
def _fmuladd(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_multiply_add(builder, *arguments)

    return a(a, a, a), emit


@_compiled_as(_fmuladd)
def _multiply_add(a: Any, b: Any, c: Any) -> Any:
    return a * b + c


@always_compiled
def multiply_add(a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c in a's precision, fused where the processor can.

    Asking for it here, and not through fastmath, makes scalar and vector code round alike.
    """
    return _multiply_add(a, b, c)


@intrinsic
def _reassociable_add(typing_context: Any, total: Any, term: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=["reassoc"])

    return total(total, total), emit


@_compiled_as(_reassociable_add)
def add_in_any_order(total: float, term: float) -> float:
    """Return total + term. A loop may regroup such a sum, and so add a vector at a time.

    Keep that loop in a function that is always inlined, so that cached and fresh code group alike.
    """
    return total + term


def _choice(comparison: str) -> Any:
    """Return the instruction that takes a if `a comparison b`, and otherwise b."""

    def choose(typing_context: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            flags = ["nnan", "nsz"]
            takes_a = builder.fcmp_ordered(comparison, *arguments, flags=flags)
            return builder.select(takes_a, *arguments, flags=flags)

        return a(a, a), emit

    return intrinsic(choose)


@_compiled_as(_choice("<"))
def lesser(a: float, b: float) -> float:
    """Return min(a, b), or anything if either is NaN. A loop can then take a vector at a time."""
    return min(a, b)


@_compiled_as(_choice(">"))
def greater(a: float, b: float) -> float:
    """Return max(a, b), on the same terms as `lesser`."""
    return max(a, b)


@always_compiled
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Return Σ a·b over the length of `a`.

    A lazy kernel calls a copy that is compiled by itself. A test checks that both group alike.
    """
    total = 0.0
    for i in range(a.size):
        total = add_in_any_order(total, a[i] * b[i])
    return total


@intrinsic
def _polynomial(typing_context: Any, x: Any, coefficients: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, packed = arguments
        terms = [
            context.cast(builder, builder.extract_value(packed, i), coefficients.dtype, x)
            for i in range(coefficients.count)
        ]
        square = builder.fmul(value, value)

        def horner(chain: list[Any]) -> Any:
            return functools.reduce(
                lambda total, term: _emit_multiply_add(builder, total, square, term),
                reversed(chain),
            )

        even, odd = horner(terms[0::2]), horner(terms[1::2])
        return _emit_multiply_add(builder, odd, value, even)

    return x(x, coefficients), emit


@_compiled_as(_polynomial)
def polynomial(x: Any, coefficients: tuple[float, ...]) -> Any:
    """Return a polynomial's value in x's precision. The coefficients start with the constant.

    Compiled, even and odd terms are summed apart, as one long chain leaves the processor waiting.
    """
    total = 0 * x
    for coefficient in reversed(coefficients):
        total = total * x + type(x)(coefficient)
    return total


@intrinsic(prefer_literal=True)
def _as_tuple(typing_context: Any, array: Any, count: Any) -> Any:
    kind = numba.types.UniTuple(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(array)(context, builder, arguments[0]).data
        places = [builder.gep(first, [ir.IntType(64)(k)]) for k in range(kind.count)]
        return context.make_tuple(builder, kind, [builder.load(place) for place in places])

    return kind(array, count), emit


@_compiled_as(_as_tuple)
def as_tuple(array: np.ndarray, count: int) -> tuple[Any, ...]:
    """Return an array's first elements, which a loop can then keep in registers.

    The array must be contiguous, and `count` a constant.
    """
    return tuple(array[:count])


@intrinsic
def _reverse_bits(typing_context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitreverse(arguments[0])

    return word(word), emit


@_compiled_as(_reverse_bits)
def reverse_bits(word: np.uint32) -> np.uint32:
    return np.uint32(int(f"{word:032b}"[::-1], 2))


@intrinsic
def _prefetch(typing_context: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        for_reading, second_cache, as_data = word(0), word(2), word(1)
        place = builder.inttoptr(arguments[0], pointer)
        builder.call(function, [place, for_reading, second_cache, as_data])
        return context.get_dummy_value()

    return numba.void(address), emit


@_compiled_as(_prefetch)
def prefetch(address: int) -> None:
    """Hint that this memory will be read soon. It changes no result."""


@always_compiled
def fetch_ahead(array: np.ndarray) -> None:
    """Ask for an array that will be wanted soon, where the processor would not foresee it."""
    start = np.int64(array.ctypes.data)
    for offset in range(0, array.size * array.itemsize, 64):
        prefetch(start + offset)
