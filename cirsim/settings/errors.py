"""A reader's errors, reworded for someone who gave it settings."""

import contextlib
import re
from collections.abc import Iterator

from cirsim.errors import InputError, if_out_of_memory
from cirsim.keys.sections import SECTIONS


@contextlib.contextmanager
def about(section: str, prefix: str = "") -> Iterator[None]:
    """Reword a reader's errors, so that they name its arguments and its file as settings."""

    def in_full(quoted: re.Match[str]) -> str:
        name = quoted["name"]
        key = name if name.startswith(prefix) else prefix + name
        return f"`{section}.{key}`" if key in SECTIONS[section] else quoted.group()

    too_large = f"The file of [{section}] is too large to read. Give it with fewer rows or columns."
    try:
        with if_out_of_memory(lambda: too_large):
            yield
    except InputError as error:
        error.args = (re.sub(r"`(?P<name>\w+)`", in_full, str(error)),)
        raise
