"""Writing files so that they are whole or absent, however the program is stopped."""

import contextlib
import errno
import os
from collections.abc import Iterator, Mapping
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
    partial = _hidden(target, "partial", scratch)
    try:
        with naming(target):
            yield partial
            flush(partial)
            partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write all of these files, or else leave them all as they were.

    The earlier ones are set aside first, so even a killed program leaves no old file beside a new.
    """
    set_aside: list[Path] = []
    landed: list[Path] = []
    try:
        for target, content in contents.items():
            with naming(target):
                _hidden(target, "partial").write_bytes(content)
                flush(_hidden(target, "partial"))
        for target in filter(Path.is_file, contents):
            with naming(target):
                target.replace(_hidden(target, "earlier"))
            set_aside.append(target)
        for target in contents:
            with naming(target):
                _hidden(target, "partial").replace(target)
            landed.append(target)
    except BaseException:
        for target in landed:
            target.unlink()
        for target in set_aside:
            _hidden(target, "earlier").replace(target)
        raise
    finally:
        for target in contents:
            _hidden(target, "partial").unlink(missing_ok=True)
    for target in contents:
        _hidden(target, "earlier").unlink(missing_ok=True)


@contextlib.contextmanager
def naming(target: Path) -> Iterator[None]:
    """Make the system's errors name this file, where they would name none or a temporary one."""
    try:
        yield
    except OSError as error:
        named = Path(str(error.filename or _hidden(target, ""))).name
        if error.errno and named.startswith(f".{target.name}."):
            raise OSError(error.errno, os.strerror(error.errno), str(target)) from error
        raise


def _hidden(target: Path, role: str, folder: Path | None = None) -> Path:
    return (folder or target.parent) / f".{target.name}.{role}"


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
