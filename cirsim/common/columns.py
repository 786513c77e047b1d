"""Tables that are dataclasses of arrays, and what makes two of their rows, or two tables, the same.

Every field counts, unless it is declared not to. So a new one cannot be forgotten.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

SHARED = {"is_shared": True}  # as a field's metadata: its rows refer to it, and it stays whole


@dataclass(frozen=True, eq=False)
class Columns:
    """Each field is an array whose last axis runs over the rows, or a dict of such, or None."""

    def __len__(self) -> int:
        return next(self.columns()).size

    def __getitem__(self, which: Any) -> Self:
        return self.mapped(lambda array: array[which] if array.ndim == 1 else array.take(which, 1))

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        """Return the table with each of its arrays changed."""
        changed: dict[str, Any] = {}
        for name, value in self._own_fields():
            is_dict = isinstance(value, dict)
            changed[name] = {key: change(value[key]) for key in value} if is_dict else change(value)
        return replace(self, **changed)

    def columns(self) -> Iterator[np.ndarray]:
        """Yield all that tells its rows apart, in the order of the fields, as 1-D arrays."""
        for _, value in self._own_fields():
            yield from value.values() if isinstance(value, dict) else np.atleast_2d(value)

    def _own_fields(self) -> Iterator[tuple[str, Any]]:
        for field in fields(self):
            if field.metadata != SHARED and (value := getattr(self, field.name)) is not None:
                yield field.name, value


def digest(value: object) -> str:
    """Return a hash of a value, through every field that is not `field(compare=False)`."""
    state = hashlib.sha256()
    for part in _parts(value):
        state.update(part)
    return state.hexdigest()


def _parts(value: Any) -> Iterator[bytes | memoryview]:
    if isinstance(value, np.ndarray):
        yield str(value.shape).encode()
        yield np.ascontiguousarray(value).data
    elif isinstance(value, pa.StringArray) and value.offset == 0:
        _, offsets, letters = value.buffers()
        ends = np.frombuffer(offsets, np.int32)[: len(value) + 1]
        yield from (ends.data, memoryview(letters)[: ends[-1]])
    elif isinstance(value, str | int | float | None):
        yield f"{value!r},".encode()
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _parts(item)
    elif isinstance(value, dict):
        yield from _parts(list(value.items()))
    elif is_dataclass(value):
        yield from _parts([getattr(value, field.name) for field in fields(value) if field.compare])
    else:
        raise TypeError(f"Nothing says what makes two of {type(value).__name__} the same.")
