"""A file's bytes, as text."""

import codecs
import hashlib
from pathlib import Path

from cirsim.common import limits
from cirsim.common.money import readable_bytes
from cirsim.errors import InputError
from cirsim.files.bundled import WHAT_EACH_IS

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark starts the same way
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def name_of(path: Path) -> str:
    """Return the file's name, for people. Bytes in it that are not text become question marks."""
    return writable(path.name)


def writable(text: str) -> str:
    """Return the text with question marks for surrogates, which no output file can hold.

    Python keeps a name's undecodable bytes as surrogates.
    """
    return text.encode("utf-8", "replace").decode()


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path.name, path.stat().st_size)
        return path.read_bytes()
    except FileNotFoundError:
        bundled_as = WHAT_EACH_IS.get(path.name)
        hint = f" The bundled {path.name} is {bundled_as}, which is not what is needed here."
        raise InputError(f"{path}: there is no such file.{hint if bundled_as else ''}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def check_size(name: str, size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{name} holds {readable_bytes(size)}; the limit is "
            f"{readable_bytes(limits.FILE_BYTES)}. Split it, or save it as Parquet."
        )


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def decode(name: str, content: bytes, encoding: str | None, guesses: list[str]) -> str:
    """Return the text with plain line ends. A guess that may change letters joins `guesses`."""
    try:
        text = content.decode(encoding or _marked_encoding(content))
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding; try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        if encoding or error.encoding != "utf-8":
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: this is not {error.encoding} text. Set `encoding`."
            ) from None
        text = content.decode("cp1252", errors="replace")
        if any(letter.isalpha() for letter in set(text) if not letter.isascii()):
            guesses.append("not UTF-8, so read as Windows-1252. Set `encoding` if it is another.")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not text, a workbook or a Parquet file.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str:
    """Return the encoding that a byte-order mark or the zero bytes show, or else UTF-8."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else "utf-8"
