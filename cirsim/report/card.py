"""One figure, with what its reader should know of it."""

from typing import NamedTuple


class Card(NamedTuple):
    title: str
    figure: str
    label: str  # which follows the figure
    notes: list[str]
    doubt: str = ""

    @property
    def text(self) -> str:
        return " ".join(filter(None, [f"{self.figure} {self.label}.", self.doubt, *self.notes]))
