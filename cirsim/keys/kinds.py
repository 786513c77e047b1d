"""A setting, and the kinds of value that it can have.

Each kind parses a value from a run file, such as 0.065, and the text of a flag, such as "6.5%".
"""

import datetime as dt
import json
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from cirsim.files.sexes import FEMALE, MALE

# Text in quotes is matched first, so that an = inside it starts no value.
_BARE_VALUE = re.compile(r""" "[^"]*" | '[^']*' | =(?!\s*["'{\[])(?P<bare>[^,}]*) """, re.VERBOSE)
_SPACED_KEY = re.compile(r"(?<=[{,])\w+(?: \w+)+(?==)")
_NEXT_KEY = re.compile(r",(?=\s*\w+\s*=)")


class Kind(NamedTuple):
    """A kind of value. Its `parse` raises a ValueError whose message completes "it ..."."""

    shown: str  # in --help
    parse: Callable[[Any], Any]


def _meanings(written: Any) -> list[float]:
    """Return what a number, or text such as "6.5%", "1/12" or "1.250", may mean, least first."""
    if isinstance(written, str | int) and re.search(r"(?<![\d.,])\d{100}", str(written)):
        raise ValueError("has too many digits")
    if isinstance(written, str):
        from cirsim.files.numbers import read_cell

        top, slash, bottom = (part.strip() for part in written.partition("/"))
        if slash and top.isdecimal() and bottom.isdecimal() and int(bottom):
            return [int(top) / int(bottom)]
        if written.strip().isdecimal():  # a seed may have more digits than a float holds
            return [int(written)]
        point, comma, _ = read_cell(written.strip())
        values = {value for value in (point, comma) if not math.isnan(value)}
        if values:
            return sorted(values, key=abs)
    if isinstance(written, bool) or not isinstance(written, int | float) or written != written:
        raise ValueError("must be a number")
    return [written]


def _amount(written: Any) -> float:
    least, *others = _meanings(written)
    if others:
        raise ValueError(f"could be {least:g} or {others[0]:g}: write it without separators")
    return least


def _whole(written: Any) -> int:
    if (number := _amount(written)) % 1 != 0:
        raise ValueError("must be a whole number")
    return int(number)


def _text(written: Any) -> str:
    if isinstance(written, bool) or not isinstance(written, str | int | float | dt.date):
        raise ValueError("must be text, in quotes")
    return str(written)


def _label(written: Any) -> str:
    """Return text that the results can hold, since unlike a file's name it goes into them."""
    if re.search("[\ud800-\udfff]", text := _text(written)):
        raise ValueError("must be UTF-8 text")
    return text


def _switch(written: Any) -> bool:
    words = dict.fromkeys(("true", "yes", "on", "1", "1.0", "t", "y"), True)
    words |= dict.fromkeys(("false", "no", "off", "0", "0.0", "f", "n"), False)
    if str(written).lower() not in words:
        raise ValueError("must be true or false")
    return words[str(written).lower()]


def _table(written: Any) -> dict[str, Any]:
    if isinstance(written, str):
        written = from_toml(written if written.startswith("{") else f"{{{written}}}")
    if isinstance(written, str):  # not TOML, so some value is bare text, as in group=smoker_status
        written = from_toml(_BARE_VALUE.sub(_in_quotes, written))
    if isinstance(written, str):  # or some key is, as in Mata Uang=IDR
        written = from_toml(_SPACED_KEY.sub(r'"\g<0>"', written))
    if not isinstance(written, dict):
        raise ValueError('must be a table of keys, such as { key = "value" }')
    return written


def _in_quotes(pair: re.Match[str]) -> str:
    if pair["bare"] is None or not isinstance(from_toml(pair["bare"]), str):
        return pair.group()
    return f"={json.dumps(pair['bare'].strip())}"


def _stages(written: Any) -> dict[str, Any]:
    try:
        return _table(written)
    except ValueError:
        raise ValueError("must give each anniversary its share, as in 6=0.1,12=0.2") from None


def _margins(written: Any) -> dict[str, list[float]]:
    """Parse a table of numbers and lists, such as mortality=[-10%,10%],rates=-0.005.

    Several texts are one table, and a name that is repeated has all its values.
    """
    pairs = written.items() if isinstance(written, dict) else _pairs_in(_listed(written))
    margins: dict[str, list[float]] = {}
    for name, sizes in pairs:
        try:
            margins[name] = [*margins.get(name, []), *_numbers(sizes)]
        except ValueError as cause:
            example = "as in mortality=[-10%,10%],rates=-0.5%"
            raise ValueError(f"has a margin that {cause}, {example}") from None
    return margins


def _pairs_in(texts: list[Any]) -> Iterator[tuple[str, str | None]]:
    """Yield each name=value of these texts, with None for a value that is missing."""
    for text in texts:
        for pair in filter(None, _NEXT_KEY.split(str(text).strip("{} "))):
            name, _, value = pair.partition("=")
            yield name.strip(), value.strip() or None


def _scale(written: Any) -> Any:
    """Parse a number, a name, or a table of them. Its reader checks the rest."""
    is_table = isinstance(written, dict) or (isinstance(written, str) and "=" in written)
    return _table(written) if is_table else written


def _listed(written: Any) -> list[Any]:
    if isinstance(written, str) and written.startswith("["):
        written = from_toml(written)
    return list(written) if isinstance(written, list | tuple) else [written]


def _numbers(written: Any) -> list[float]:
    """Parse a list of numbers, such as 0.4,0.1 or 40%,10%. Refuse 0,4: it may be one or two."""
    if isinstance(written, str):
        from cirsim.files.numbers import could_be_two

        if could_be_two(written):
            raise ValueError("could be one number or two: use a decimal point, or [a, b]")
        written = written.strip("[] ").split(",") if written.strip("[] ") else []
    return [float(_meanings(item)[0]) for item in _listed(written)]


def _numbers_or_file(written: Any) -> Any:
    """Parse a list of numbers; or a file's name, alone or in a table with its options."""
    if isinstance(written, str) and re.match(r"[{ ]*\w+ *=", written) and "file" in written:
        return _table(written)
    is_a_name = isinstance(written, str) and re.search(r"[^\W\deE_]", written)  # 1e-2 is none
    return written if is_a_name or isinstance(written, dict | Path) else _numbers(written)


def _file_or_by_sex(written: Any) -> Any:
    """Parse a name, or a table with one for each sex. Its reader checks the rest."""
    is_by_sex = isinstance(written, str) and re.match(r"[{ ]*(fe)?male *=", written)
    return _table(written) if is_by_sex or isinstance(written, dict) else _text(written)


def _word_or_numbers(written: Any) -> str | list[float]:
    is_a_word = isinstance(written, str) and written.strip()[:1].isalpha()
    return written.strip().lower() if is_a_word else _numbers(written)


def from_toml(written: str) -> Any:
    """Return the value, if this is TOML; or else the text itself."""
    import tomllib

    try:
        return tomllib.loads(f"value = {written}")["value"]
    except ValueError:  # not just TOMLDecodeError: int() refuses thousands of digits
        return written


# No rate or factor is in thousands, so for these 1.250 can mean only one thing.
NUMBER = Kind("NUMBER", lambda written: float(_meanings(written)[0]))
NUMBERS = Kind("[NUMBER,...]", _numbers)
AMOUNT = Kind("AMOUNT", _amount)
WHOLE = Kind("N", _whole)
TEXT = Kind("TEXT", _label)
FILE = Kind("FILE", _text)
DATE = Kind("DATE", _text)
WORD = Kind("WORD", lambda written: _text(written).lower())
WORDS = Kind("WORDS", lambda written: [_text(word).lower() for word in _listed(written)])
NAMES = Kind("NAME", lambda written: [_label(name) for name in _listed(written)])
WORD_OR_NUMBERS = Kind("WORD|[NUMBER,...]", _word_or_numbers)
SWITCH = Kind("", _switch)
TABLE = Kind("KEY=VALUE,...", _table)
SCALE = Kind("NUMBER|FILE", _scale)
FILE_OR_BY_SEX = Kind("FILE", _file_or_by_sex)
NUMBERS_OR_FILE = Kind("[NUMBER,...]|FILE", _numbers_or_file)
OF_FILES = (FILE, FILE_OR_BY_SEX, NUMBERS_OR_FILE, SCALE)  # the kinds that may name some
FILE_KEYS = {"file", MALE, FEMALE}  # which name files, in a value such as { file = "a.csv" }
MARGINS = Kind("NAME=[NUMBER,...],...", _margins)
REPEATED = (WORDS, NAMES, MARGINS)  # the kinds whose flag may be given several times
STAGES = Kind("YEAR=SHARE,...", _stages)


class Setting(NamedTuple):
    kind: Kind
    about: str
    default: Any = None  # None: it is absent, or `about` says what stands in
    example: Any = None  # for the template, where there is no default
    choices: str = ""  # separated by spaces
    flags: str = ""  # where they are not made from the name

    def described(self, quote: str = "", separator: str = ", ") -> str:
        """Return `about`, with any choices."""
        choices = [f"{quote}{choice}{quote}" for choice in self.choices.split()]
        return f"{self.about}: {separator.join(choices)}" if choices else self.about
