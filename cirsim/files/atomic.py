"""Writing a file so that it is whole or absent, however the program is stopped."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

from cirsim.errors import InputError

# How systems say that they cannot flush this kind of thing.
_NOT_OFFERED = {
    errno.EINVAL,
    errno.ENOTSUP,
    errno.EOPNOTSUPP,
    errno.ENOSYS,
    errno.EBADF,
    errno.EISDIR,
    errno.EACCES,
    errno.EPERM,
}


def check_replaceable(file: Path, overwrite: bool) -> None:
    if file.exists() and not overwrite:
        raise InputError(f"{file} exists. Pass --overwrite to replace it, or another --out.")


@contextlib.contextmanager
def replacing(target: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a path to write, in `scratch` or beside the target, which it replaces on success."""
    partial = (scratch or target.parent) / f".{target.name}.partial"
    try:
        yield partial
        flush(partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Ask the system to put a file, or a folder's list of names, on the device.

    Windows and some network shares cannot do so for a folder, and a few not even for a file. The
    work then goes on without it. A failure of the device itself is raised.
    """
    try:
        handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError as error:
        if error.errno not in _NOT_OFFERED:
            raise
