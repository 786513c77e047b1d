"""Tables that are dataclasses of arrays, and what makes two of their rows, or two tables, the same.

Every field counts, unless it is declared not to. So a new one cannot be forgotten.
"""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

SHARED = {"is_shared": True}  # as a field's metadata: its rows refer to it, and it stays whole


@dataclass(frozen=True, eq=False)
class Columns:
    """Each field is an array whose last axis runs over the rows.

    After the first, a field may also be a dict of such arrays, or None.
    """

    def __len__(self) -> int:
        first, *_ = self._own_fields()
        return getattr(self, first).shape[-1]

    def __getitem__(self, which: Any) -> Self:
        return self.mapped(
            lambda array: array.take(which, axis=1) if array.ndim > 1 else array[which]
        )

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        """Return the table with each of its arrays changed."""
        changed: dict[str, Any] = {}
        for name in self._own_fields():
            if isinstance(value := getattr(self, name), dict):
                changed[name] = {key: change(array) for key, array in value.items()}
            elif value is not None:
                changed[name] = change(value)
        return replace(self, **changed)

    def columns(self) -> list[np.ndarray]:
        """Return all that tells its rows apart, in the order of the fields, as 1-D arrays."""
        columns: list[np.ndarray] = []
        for name in self._own_fields():
            if isinstance(value := getattr(self, name), dict):
                columns += value.values()
            elif value is not None:
                columns += [value] if value.ndim == 1 else list(value)
        return columns

    @classmethod
    @functools.cache
    def _own_fields(cls) -> list[str]:
        return [field.name for field in fields(cls) if field.metadata != SHARED]


def digest(value: object) -> str:
    """Return a hash of a value, through every field that is not `field(compare=False)`."""
    state = hashlib.sha256()
    _add(value, state.update)
    return state.hexdigest()


def _add(value: Any, update: Callable[[bytes | memoryview], None]) -> None:
    if isinstance(value, np.ndarray):
        update(str(value.shape).encode())
        plain = value.view(np.int64) if value.dtype.kind == "M" else value  # dates have no buffer
        update(np.ascontiguousarray(plain).data)
    elif isinstance(value, list | tuple):
        update(f"[{len(value)}]".encode())
        for item in value:
            _add(item, update)
    elif isinstance(value, str | int | float | None):
        update(f"{value!r},".encode())
    elif isinstance(value, dict):
        _add(list(value.items()), update)
    elif is_dataclass(value):
        _add([getattr(value, field.name) for field in fields(value) if field.compare], update)
    elif isinstance(value, pa.StringArray) and value.offset == 0:
        _, offsets, letters = value.buffers()
        ends = np.frombuffer(offsets, np.int32)[: len(value) + 1]
        _add([ends, np.frombuffer(letters, np.uint8)[: ends[-1]]], update)
    else:
        raise TypeError(f"Nothing says what makes two of {type(value).__name__} the same.")
