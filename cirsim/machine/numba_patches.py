"""Every use of Numba's private parts, each with plain Numba to fall back on.

A newer Numba may move any of them. A patch that does not fit is left out, which costs time and
changes no result.
"""

import re
from typing import Any

import numba

# A fault in quick linking would show only as bad code, so it waits until the tests have passed on
# a release of Numba. Raise this when they have.
NEWEST_TESTED = (0, 68)


def _known_options(**wanted: bool) -> dict[str, Any]:
    """Return those of these undocumented options that this Numba still takes."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}


# Compiled code allocates nothing, so it can skip the atomic reference count on each slice.
KERNEL_OPTIONS = _known_options(no_cfunc_wrapper=True, _nrt=False)
_INNER_OPTIONS = KERNEL_OPTIONS | _known_options(no_cpython_wrapper=True)
_IS_TESTED = tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) <= NEWEST_TESTED


def compile_inner(function: Any, **options: Any) -> Any:
    """Do as njit does, for a function that only other compiled code calls."""
    if not _IS_TESTED:
        return numba.njit(function, **options, **_INNER_OPTIONS)
    from cirsim.machine.quick_linking import compile_for_linking

    return compile_for_linking(function, **options, **_INNER_OPTIONS)


def enable_caching(compiled: Any) -> None:
    """Keep a kernel's machine code on disk. This raises RuntimeError if no folder is writable."""
    try:
        from cirsim.machine.kernel_cache import KernelCache

        compiled._cache = KernelCache(compiled.py_func)
    except (ImportError, AttributeError, TypeError):
        compiled.enable_caching()


def may_have_machine_code(compiled: Any) -> bool:
    """Return False only if a kernel is sure to have none, in memory or on disk."""
    try:
        return bool(compiled.signatures) or not compiled._cache.is_empty()
    except AttributeError:  # it has Numba's own cache, or none
        return True
