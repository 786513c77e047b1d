"""Tables whose amounts are in one readable unit, such as millions."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cirsim.common.money import LARGE_UNITS, money_column
from cirsim.common.text_tables import titled


class Unit(NamedTuple):
    size: float
    name: str  # such as "in IDR millions". It is "" for plain amounts with no currency
    largest: float  # of the amounts that it was chosen for

    @classmethod
    def to_suit(cls, amounts: ArrayLike, currency: str) -> Self:
        """Return the largest unit that leaves the largest of these amounts four digits."""
        largest = float(np.nan_to_num(np.abs(np.asarray(amounts, float))).max())
        for size, name in (*LARGE_UNITS, (1e3, "thousand")):
            if largest >= 1e3 * size:
                return cls(size, " ".join(filter(None, ["in", currency, f"{name}s"])), largest)
        return cls(1, currency and f"in {currency}", largest)

    def written(self, amounts: ArrayLike) -> list[str]:
        if self.size == 1:
            return money_column(amounts, like=self.largest)
        in_units = np.asarray(amounts, float) / self.size
        return ["" if np.isnan(amount) else f"{amount:z,.0f}" for amount in in_units]


class Shown(NamedTuple):
    """A table of text, and the name of its amounts' unit."""

    cells: pd.DataFrame
    unit: str
    text_columns: int = 1

    def titled(self, title: str) -> str:
        title = f"{title}, {self.unit}" if self.unit else title
        return titled(title, self.cells, self.text_columns)


@dataclass(frozen=True)
class AmountTable:
    """Figures for a page to write as text, and for a sheet to hold as numbers.

    Its parts have the same rows, and their columns have their titles. The last row is a total.
    """

    title: str
    labels: pd.DataFrame
    amounts: pd.DataFrame
    unit: Unit
    counts: pd.DataFrame = field(default_factory=pd.DataFrame)  # which stand before the amounts
    leading: str = ""  # the title of the column of amounts that should stand out
    note: str = ""

    def shown(self) -> Shown:
        counts = self.counts.map(lambda count: f"{round(count, 2):z,.12g}")
        cells = pd.concat([self.labels, counts, self.amounts.apply(self.unit.written)], axis=1)
        return Shown(cells, self.unit.name, text_columns=self.labels.shape[1])

    def as_text(self) -> str:
        return "\n\n".join(filter(None, [self.shown().titled(self.title), self.note]))
