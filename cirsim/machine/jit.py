"""How kernels are compiled.

Compiled code keeps no count of references to arrays, which makes it quicker to compile and to run.
So it must not allocate one, or return one to Python: its caller gives it room to work in.

With NUMBA_DISABLE_JIT=1 in the environment nothing is compiled. The same functions then run as
plain Python, slowly, where a debugger and coverage can follow them.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from numba.extending import typeof_impl
from numpy.typing import ArrayLike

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
        return without_warnings(function)
    compiled = _njit(function, nogil=True, **_OPTIONS, **numba_patches.KERNEL_OPTIONS)
    with contextlib.suppress(RuntimeError):  # no folder is writable, so compile in every process
        numba_patches.enable_caching(compiled)
    return compiled


def inner(function: F) -> F:
    """Compile a function that only kernels call. A lazy one may call it as plain Python.

    Keep a loop over paths in such a function by itself: fused into a bigger body, it stays scalar.
    """
    return _inner(function, from_python=function)


def inline(function: F) -> F:
    """Compile an inner function into each of its callers, so that their loops can vectorise."""
    return _inner(function, from_python=function, forceinline=True)


def always_compiled(function: F) -> F:
    """Do as `inline` does, for arithmetic that a lazy kernel would round differently in Python."""
    return _inner(function, from_python=kernel(function), forceinline=True)


def _inner(function: F, from_python: Callable[..., Any], **options: Any) -> F:
    if not IS_COMPILED:
        return function
    compiled = numba_patches.compile_inner(function, **_OPTIONS, **options)
    return cast(F, _Inner(from_python, compiled))


class _Inner:
    """A function that is one thing to a caller in Python, and another to compiled code."""

    def __init__(self, from_python: Callable[..., Any], compiled: Any) -> None:
        self._from_python, self.compiled = from_python, compiled

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._from_python(*arguments, **keywords)


@typeof_impl.register(_Inner)
def _as_compiled_code_sees_it(function: _Inner, context: Any) -> Any:
    return typeof_impl(function.compiled, context)


def without_warnings(function: F) -> F:
    """Compiled code overflows and divides by zero in silence, so plain Python must too."""

    @functools.wraps(function)
    def quiet(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return cast(F, quiet)


Int32 = Annotated[int, np.int32]


class Record:
    """The type of an array's elements, whose fields are attributes, compiled or not.

    A subclass lists the fields as annotations. `Annotated` gives one a NumPy type of its own.
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = [
            (name, get_args(kind)[1] if get_origin(kind) is Annotated else kind)
            for name, kind in inspect.get_annotations(cls).items()
        ]
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)))


def records(kind: type[Record], size: int | tuple[int, ...], **fields: ArrayLike) -> np.ndarray:
    """Return an array of records with these fields, and zero in any others."""
    array = np.zeros(size, kind.dtype)
    for name, values in fields.items():
        array[name] = values
    return array


def aligned(rows: int, columns: int, kind: type) -> np.ndarray:
    """Return an empty array that starts on a cache line. A vector across two costs double."""
    raw: np.ndarray = np.empty(rows * columns + 16, kind)
    skip = -raw.ctypes.data % _CACHE_LINE // raw.itemsize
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
