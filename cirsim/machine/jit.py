"""How kernels are compiled.

With NUMBA_DISABLE_JIT=1 in the environment nothing is compiled. The same functions then run as
plain Python, slowly, where a debugger and coverage can follow them.
"""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from cirsim.machine import numba_patches

F = TypeVar("F", bound=Callable[..., Any])

IS_COMPILED = not cast(Any, numba.config).DISABLE_JIT

_njit: Any = numba.njit
# NumPy's error model leaves out the check for division by zero, which stops vectorisation.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_CACHE_LINE = 64  # bytes


def kernel(function: F) -> F:
    """Compile an entry point from Python. It releases the GIL, and is cached on disk."""
    if not IS_COMPILED:
        return _without_warnings(function)
    compiled = _njit(function, nogil=True, **_OPTIONS, **numba_patches.KERNEL_OPTIONS)
    with contextlib.suppress(RuntimeError):  # no folder is writable, so compile in every process
        numba_patches.enable_caching(compiled)
    return compiled


def inner(function: F) -> F:
    """Compile a function that only compiled code calls.

    It keeps no count of references to arrays. So it must not allocate one. It may return some in a
    named tuple to another inner function, but never to a kernel, which would free them. A test
    checks that.

    Keep a loop over paths in such a function by itself: fused into a bigger body, it stays scalar.
    """
    return numba_patches.compile_inner(function, **_OPTIONS) if IS_COMPILED else function


def inline(function: F) -> F:
    """Compile an inner function into each of its callers, so that their loops can vectorise."""
    if not IS_COMPILED:
        return function
    return numba_patches.compile_inner(function, forceinline=True, **_OPTIONS)


def _without_warnings(function: F) -> F:
    """Compiled code overflows and divides by zero in silence, so plain Python must too."""

    @functools.wraps(function)
    def quiet(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return cast(F, quiet)


def record_type(**fields: Any) -> np.dtype:
    """Return the type of an array of records, whose fields are attributes, compiled or not."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def records(kind: np.dtype, size: int | tuple[int, ...], **fields: Any) -> np.ndarray:
    """Return an array of records with these fields, and zero in any others."""
    array = np.zeros(size, kind)
    for name, values in fields.items():
        array[name] = values
    return array


@register_jitable
def aligned(rows: int, columns: int, kind: Any) -> np.ndarray:
    """Return an empty array that starts on a cache line. A vector across two costs double."""
    raw = np.empty(rows * columns + 16, kind)
    skip = -np.int64(raw.ctypes.data) % _CACHE_LINE // raw.itemsize
    return raw[skip : skip + rows * columns].reshape(rows, columns)


# Numba's own array expressions allocate, and take long to compile. These loops do neither.


@inline
def fill(target: np.ndarray, value: float) -> None:
    """target[:] = value."""
    for i in range(target.size):
        target[i] = value


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """target[:] = source, of which any surplus is left."""
    for i in range(target.size):
        target[i] = source[i]


@inline
def add(source: np.ndarray, weight: float, target: np.ndarray) -> None:
    """target += weight·source."""
    for i in range(target.size):
        target[i] += weight * source[i]


@inline
def multiply(factors: np.ndarray, target: np.ndarray) -> None:
    """target *= factors."""
    for i in range(target.size):
        target[i] *= factors[i]
