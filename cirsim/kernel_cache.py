"""Numba's disk cache, made safe to rely on.

Numba's own looks only at the file that holds a kernel, so it would go on using helpers that have
since changed; and it fails the run when the cache is damaged or its disk is full.
"""

import contextlib
import functools
import hashlib
import re
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"(?m)^from (cirsim[\w.]*) import (\([^)]*|.*)")


class KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _sources_digest(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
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
