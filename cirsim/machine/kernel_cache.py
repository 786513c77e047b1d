"""A cache of compiled kernels that is safe to rely on. It builds on Numba's private parts."""

import contextlib
import functools
import hashlib
import re
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"(?m)^from (cirsim[\w.]*) import (\([^)]*|.*)")


class KernelCache(FunctionCache):
    """Numba's cache, with two faults mended.

    Numba's looks only at the file that holds a kernel, so it would go on using helpers that have
    since changed. And it fails the run when the cache is damaged or its disk is full.
    """

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = _sources_digest(function.__module__)
        self._cache_file = _LabelledFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's method first loads all that it could ever compile, SciPy included.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise nearly anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def is_empty(self) -> bool:
        try:
            return not self._cache_file._load_index()
        except Exception:  # as above
            return True

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


class _LabelledFiles(IndexDataCacheFile):
    """Code is saved with a label of what it was compiled from.

    Numba writes its index before the code and reuses the code's file names, so after a stop between
    the two the index points at something else.
    """

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (self._label(key), code))

    def load(self, key: Any) -> Any:
        if not (saved := super().load(key)):
            return None
        label, code, *_ = saved  # a file saved with no label has more parts, and matches none
        return code if label == self._label(key) else None

    def _label(self, key: Any) -> tuple[Any, ...]:
        """The key holds the arguments' types and the processor."""
        return numba.__version__, self._source_stamp, key


@functools.cache
def _sources_digest(module: str) -> str:
    sources = sources_of(module)
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()


def sources_of(module: str) -> dict[str, bytes]:
    """Return the hash of this module, and of each of cirsim's that it imports, even indirectly."""
    digests, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in digests and (source := _source(name)):
            digests[name] = source.digest
            waiting += source.imports
    return digests


class _Source(NamedTuple):
    digest: bytes
    imports: list[str]  # what it takes from cirsim, each of which may be a module


@functools.cache
def _source(module: str) -> _Source | None:
    """Read a module's file. A name that has none, such as a package's, gives None."""
    file = _ROOT / f"{module.replace('.', '/')}.py"
    if not file.is_file():
        return None
    text, imports = file.read_text(encoding="utf-8"), []
    for parent, names in _IMPORT.findall(text):
        imports.append(parent)
        if _is_package(parent):
            imports += [f"{parent}.{name}" for name in re.findall(r"\w+", names)]
    return _Source(hashlib.sha256(text.encode()).digest(), imports)


@functools.cache
def _is_package(module: str) -> bool:
    return (_ROOT / module.replace(".", "/")).is_dir()
