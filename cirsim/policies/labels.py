"""The labels that `by` asks for, such as a product and a channel. They change no assumption."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from cirsim.common.columns import digest
from cirsim.errors import InputError


@dataclass(frozen=True, eq=False)
class Labels:
    """A breakdown has a row for each set of labels that some policy has. With none, it has one."""

    of_rows: dict[str, pa.Array]  # by the name in `by`
    row_of: np.ndarray  # by policy

    @classmethod
    def none(cls, policies: int) -> Self:
        return cls({}, np.broadcast_to(0, policies))

    @property
    def names(self) -> list[str]:
        return list(self.of_rows)

    @property
    def row_count(self) -> int:
        return max(map(len, self.of_rows.values()), default=1)

    def of_policies(self) -> dict[str, pa.Array]:
        return {name: labels.take(self.row_of) for name, labels in self.of_rows.items()}

    def sums(self, by_policy: np.ndarray) -> np.ndarray:
        """Return each row's sum. It is NaN if any of its policies' figures is."""
        return np.bincount(self.row_of, by_policy, minlength=self.row_count)

    def as_frame(self) -> pd.DataFrame:
        """Return its rows, in which whole numbers stay whole beside a null."""
        if not self.names:
            return pd.DataFrame(index=[0])
        return pa.table(self.of_rows).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)

    def describe_row(self, row: int) -> str:
        return ", ".join(f"'{labels[row]}'" for labels in self.of_rows.values())

    def inputs(self) -> dict[str, Any]:
        """Return what run.json records of them."""
        labels = [labels.to_pylist() for labels in self.of_rows.values()]
        return {"names": self.names, "resolved_sha256": digest([labels, self.row_of])}

    def refuse_clashes(self, columns: Iterable[str], output: str) -> None:
        """Refuse a name that is among the columns of some output. SQL ignores their case."""
        taken = set(columns)
        for name in self.names:
            if name.lower() in taken:
                raise InputError(
                    f"`by` cannot take '{name}', as {output} has a column '{name.lower()}' of its "
                    "own. Copy that column of the policy table under another header, and give that."
                )


def with_the_same_rows(one: Labels, other: Labels) -> tuple[Labels, Labels]:
    """Return the labels of two books, each with every row that either has."""
    if not one.names:
        return one, other
    by_name = [_of_one_type(one.of_rows[name], other.of_rows[name]) for name in one.names]
    rows = list(zip(*by_name, strict=True))
    in_order = sorted(set(rows), key=lambda row: list(map(label_order, row)))
    of_rows = dict(zip(one.names, map(pa.array, zip(*in_order, strict=True)), strict=True))
    place_of = {row: place for place, row in enumerate(in_order)}
    of_one, of_other = np.split([place_of[row] for row in rows], [one.row_count])
    return Labels(of_rows, of_one[one.row_of]), Labels(of_rows, of_other[other.row_of])


def _of_one_type(one: pa.Array, other: pa.Array) -> list[Any]:
    """Return two books' labels end to end. If either has text, the numbers become text too."""
    if pa.string() in (one.type, other.type):
        one, other = (labels.cast(pa.string()).fill_null("") for labels in (one, other))
    return one.to_pylist() + other.to_pylist()


def label_order(label: Any) -> tuple[bool, list[Any], str]:
    """Return what a label is sorted by: its numbers by their value, and a blank last."""
    if label in (None, ""):
        return True, [], ""
    if not isinstance(label, str):
        return False, [label], ""
    pieces = re.split(r"([0-9]{1,30})", label.casefold())  # texts, with a number between each two
    return False, [int(one) if place % 2 else one for place, one in enumerate(pieces)], label
