"""How every kernel is compiled, and the machine operations that Numba does not expose."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from cirsim.machine.numba_patches import KernelCache, inner

_njit: Any = numba.njit
F = TypeVar("F", bound=Callable[..., Any])

# NumPy's error model leaves out the check for division by zero, which stops vectorisation.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Inner functions allocate nothing, so they can skip the atomic reference count on each slice.
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}


def kernel(function: F) -> F:
    """An entry point from Python: releases the GIL and is cached on disk."""
    compiled = _njit(function, nogil=True, **_OPTIONS)
    with contextlib.suppress(RuntimeError):  # no folder is writable, so compile in every process
        compiled._cache = KernelCache(function)
    return compiled


def loop(function: F) -> F:
    """A function for kernels to call. Keep a loop over lanes in one of its own: fused into
    bigger bodies, these stay scalar."""
    return inner(function, **_INNER)


def lane(function: F) -> F:
    """Scalar arithmetic for one lane, inlined into its loop so that the loop vectorises."""
    return inner(function, forceinline=True, **_INNER)


@register_jitable
def aligned(rows: int, columns: int, kind: Any) -> np.ndarray:
    """An empty array that starts on a cache line. A vector that straddles two costs double."""
    raw = np.empty(rows * columns + 16, kind)
    skip = -np.int64(raw.ctypes.data) % 64 // raw.itemsize
    return raw[skip : skip + rows * columns].reshape(rows, columns)


def _emit_multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    signature = ir.FunctionType(a.type, [a.type] * 3)
    function = builder.module.declare_intrinsic("llvm.fmuladd", [a.type], signature)
    return builder.call(function, [a, b, c])


@intrinsic
def _multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_multiply_add(builder, *arguments)

    return a(a, a, a), emit


@intrinsic
def _polynomial(typing_context: Any, x: Any, coefficients: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = [
            context.cast(builder, builder.extract_value(arguments[1], i), coefficients.dtype, x)
            for i in range(coefficients.count)
        ]
        value, square = arguments[0], builder.fmul(arguments[0], arguments[0])
        even, odd = (
            functools.reduce(lambda total, c: _emit_multiply_add(builder, total, square, c), chain)
            for chain in (terms[::2][::-1], terms[1::2][::-1])
        )
        return _emit_multiply_add(builder, odd, value, even)

    return x(x, coefficients), emit


@intrinsic
def _prefetch(typing_context: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [builder.inttoptr(arguments[0], byte), word(0), word(2), word(1)])
        return context.get_dummy_value()

    return numba.void(address), emit


@loop
def fetch_ahead(array: np.ndarray) -> None:
    """Ask for memory that will be wanted soon, where the processor would not foresee it."""
    start = np.int64(array.ctypes.data)
    for offset in range(0, array.size * array.itemsize, 64):
        _prefetch(start + offset)  # type: ignore[call-arg]


@lane
def fill(target: np.ndarray, value: float) -> None:
    for i in range(target.size):
        target[i] = value


@lane
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """As much as the target holds."""
    for i in range(target.size):
        target[i] = source[i]


@intrinsic(prefer_literal=True)
def _spaced(typing_context: Any, array: Any, start: Any, gap: Any, count: Any) -> Any:
    kind = numba.types.UniTuple(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.gep(
            context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]]
        )
        places = (
            builder.gep(first, [ir.IntType(64)(k * gap.literal_value)]) for k in range(kind.count)
        )
        return context.make_tuple(builder, kind, [builder.load(place) for place in places])

    return kind(array, numba.int64, gap, count), emit


@intrinsic
def _reverse_bits(typing_context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitreverse(arguments[0])

    return word(word), emit


# a·b + c in a's precision, fused where the processor can. Asking for it here, and not through
# fastmath, makes scalar and vector code round alike.
multiply_add: Any = _multiply_add
# In x's precision, from a tuple that starts with the constant term. Even and odd terms are summed
# apart, as one long Horner chain leaves the processor waiting.
polynomial: Any = _polynomial
reverse_bits: Any = _reverse_bits
# spaced(array, start, gap, count): those elements as a tuple, which a loop keeps in registers. The
# gap and the count are constants.
spaced: Any = _spaced
