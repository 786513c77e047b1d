"""Opening a file for Arrow, which by itself takes only names that are UTF-8."""

import os
from pathlib import Path

import pyarrow as pa


def open_for_arrow(path: Path, mode: str) -> pa.NativeFile:
    return pa.OSFile(os.fsencode(path), mode)
