"""The terminal: lines, and files named by `--out`."""

import functools
import io
import sys
from pathlib import Path
from typing import Any

from cirsim.errors import InputError
from cirsim.files.atomic import check_replaceable, replacing


def say(text: str = "", error: bool = False) -> None:
    """Print text, with question marks for terminal codes and letters that the terminal lacks."""
    stream = sys.stderr if error else sys.stdout
    shown = "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
    encoding = stream.encoding or "utf-8"
    print(shown.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def check_target(file: Path, overwrite: bool, suffixes: tuple[str, ...]) -> None:
    if file.suffix.lower() not in suffixes:
        raise InputError(f"--out must end in {' or '.join(suffixes)}, and {file} does not.")
    if not file.absolute().parent.is_dir():
        raise InputError(f"There is no folder {file.parent}.")
    check_replaceable(file, overwrite)


def check_page(file: Path, overwrite: bool, title: str) -> None:
    """Check a page's target. An earlier page of this title can be made again, so it is replaced."""
    is_earlier = (
        file.is_file() and f"<title>{title}: cirsim</title>".encode() in file.read_bytes()[:1000]
    )
    check_target(file, overwrite or is_earlier, (".html", ".htm"))


def save_table(table: Any, file: Path) -> None:
    in_memory = {"options": {"in_memory": True}}  # or a full disk fails inside XlsxWriter
    to_excel = functools.partial(table.to_excel, engine="xlsxwriter", engine_kwargs=in_memory)
    writers = {".csv": table.to_csv, ".parquet": table.to_parquet, ".xlsx": to_excel}
    writers[file.suffix.lower()](content := io.BytesIO(), index=False)
    with replacing(file) as partial:
        partial.write_bytes(content.getbuffer())
    say(f"Wrote {len(table):,} rows to {file}")
