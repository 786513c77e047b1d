"""Writing a file so that it is whole or absent."""

import contextlib
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(target: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A path to write, in `scratch` or beside the target, that takes its place on success."""
    partial = (scratch or target.parent) / f".{target.name}.partial"
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
