"""Where cirsim reaches into Numba: for a cache that is safe to rely on, and to compile less."""

import contextlib
import functools
import hashlib
import re
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.core.types import unliteral

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"(?m)^from (cirsim[\w.]*) import (\([^)]*|.*)")


def inner(function: Any, **options: Any) -> Any:
    """Like njit, for a function that only other compiled code calls.

    Left alone, Numba compiles it again for each constant that it is called with, and makes machine
    code for it that is never run, and then for each of its callers in turn.
    """
    compiled = numba.njit(function, pipeline_class=_ForLinking, **options)
    template = compiled.get_call_template
    compiled.get_call_template = lambda types, named: template(tuple(map(unliteral, types)), named)
    return compiled


class _ForLinking(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = target.codegen().create_library("inner")
        optimise = library._optimize_final_module

        def set_aside() -> None:
            library._shared_module = library._final_module.clone()
            for module, linkage in (
                (library._shared_module, "linkonce_odr"),
                (library._final_module, "internal"),
            ):
                for function in module.functions:
                    if not function.is_declaration and function.linkage.name in (
                        "external",
                        "linkonce_odr",
                    ):
                        function.linkage = linkage
            optimise()  # which now finds nothing in use

        library._optimize_final_module = set_aside
        super().__init__(typing, target, library, *others)


class KernelCache(FunctionCache):
    """Numba's own looks only at the file that holds a kernel, so it would go on using helpers that
    have since changed; and it fails the run when the cache is damaged or its disk is full."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _sources_digest(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own first loads all that it could ever compile, SciPy included.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise nearly anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            # The index is written first, and may now point at an older version's code.
            with contextlib.suppress(OSError):
                Path(self._cache_file._index_path).unlink()


@functools.cache
def _sources_digest(module: str) -> str:
    """Of this module, and of every one of cirsim's that it imports, however indirectly."""
    sources, waiting = {}, [module]
    while waiting:
        file = _ROOT / f"{waiting.pop().replace('.', '/')}.py"
        if file not in sources and file.is_file():
            sources[file] = file.read_text(encoding="utf-8")
            for parent, names in _IMPORT.findall(sources[file]):
                waiting += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return hashlib.sha256("".join(sources[file] for file in sorted(sources)).encode()).hexdigest()
