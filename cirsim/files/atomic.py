"""Writing a file so that it is whole or absent, even after a power cut."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(target: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A path to write, in `scratch` or beside the target, that takes its place on success."""
    partial = (scratch or target.parent) / f".{target.name}.partial"
    try:
        yield partial
        flush(partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the device."""
    if path.is_dir() and os.name == "nt":  # Windows cannot open a folder, and journals its names
        return
    handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
