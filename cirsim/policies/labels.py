"""The labels that `by` asks for, such as a product and a channel. They change no assumption."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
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

    def of_policies(self) -> dict[str, pa.Array]:
        return {name: labels.take(self.row_of) for name, labels in self.of_rows.items()}

    def for_policies(self, policies: np.ndarray) -> Self:
        """Return the labels of just these policies."""
        return replace(self, row_of=self.row_of[policies])

    def sums(self, by_policy: np.ndarray) -> np.ndarray:
        """Return each row's sum. It is NaN if any of its policies' figures is."""
        return np.bincount(self.row_of, by_policy)

    def as_frame(self) -> pd.DataFrame:
        return as_frame(pa.table(self.of_rows))

    def inputs(self) -> dict[str, Any]:
        """Return what run.json records of them."""
        labels = [labels.to_pylist() for labels in self.of_rows.values()]
        return {"names": self.names, "resolved_sha256": digest([labels, self.row_of])}

    def refuse_clashes(self, columns: Iterable[str], file: str) -> None:
        """Refuse a name that one of this file's own columns has. SQL ignores their case."""
        taken = set(columns)
        for name in self.names:
            if name.lower() in taken:
                raise InputError(
                    f"`by` cannot take '{name}', as {file} has a column '{name.lower()}' of its "
                    "own. Copy that column of the policy table under another header, and give that."
                )


def as_frame(labels: pa.Table) -> pd.DataFrame:
    """Return labels for pandas, in which whole numbers stay whole beside a null."""
    return labels.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
