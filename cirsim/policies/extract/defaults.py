"""What stands in for a row's blank: its named product's value, or else the table's default."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cirsim.errors import InputError
from cirsim.files.dates import parse_date
from cirsim.files.numbers import read_cell
from cirsim.files.table import cell_text
from cirsim.keys.policy import Policy
from cirsim.policies.extract.named_products import Given, NamedProducts, laid_over
from cirsim.policies.extract.reading import checked_value, for_key


class Defaults:
    """Each row takes one *set* of defaults. Set 0 is the table's, and a named product's follow."""

    def __init__(
        self,
        of_table: Mapping[str, Any],
        products: NamedProducts,
        product_cells: Sequence[Any],
        product_of: np.ndarray,
    ) -> None:
        """`product_of` is each row's place among `product_cells`, in which None is a blank."""
        self.names = [None, *products.keys]  # of each set's product
        defaults = {
            name: Given(checked_value(name, value, f"defaults.{name}"), f"defaults.{name}")
            for name, value in of_table.items()
            if value is not None
        }
        if_blank = of_table.get("product")
        if products.is_named(if_blank):
            del defaults["product"]  # a blank row takes that product's set instead
        # A named product is an endowment, unless it or the defaults say what it is built on.
        endowment = {"product": Given(str(Policy.product), "product")}
        of_products = [laid_over(keys, endowment | defaults) for keys in products.keys.values()]
        self._sets = [defaults, *of_products]

        written = [if_blank if cell is None else cell for cell in product_cells]
        named = [None if cell is None else products.find(cell_text(cell)) for cell in written]
        place_of = {name: place for place, name in enumerate(self.names)}
        set_of_cell = np.array([place_of[name] for name in named], np.int32)
        # By row. One value stands for them all if no row names a product.
        self.set_of = set_of_cell[product_of] if set_of_cell.any() else np.zeros(1, np.int32)

    def __contains__(self, name: str) -> bool:
        return any(self.given(name))

    def given(self, name: str) -> list[Given | None]:
        """Return what each set has for a key."""
        return [for_key(keys, name) for keys in self._sets]

    def of_row(self, name: str, row: int) -> Given | None:
        its_set = self.set_of[row if len(self.set_of) > 1 else 0]
        return self.given(name)[its_set]

    def numbers(self, name: str, least: float = 0) -> np.ndarray:
        """Return each row's default as a number, or NaN if it has none."""
        by_set = [
            _checked_number(given, least) if given else math.nan for given in self.given(name)
        ]
        return np.array(by_set)[self.set_of]

    def dates(self, name: str) -> np.ndarray:
        """Return each row's default as a date, or NaT if it has none."""
        by_set = [_checked_date(given) if given else "NaT" for given in self.given(name)]
        return np.array(by_set, "datetime64[D]")[self.set_of]


def _checked_number(given: Given, least: float) -> float:
    point, comma, _ = read_cell(given.value)
    meanings = {value for value in (point, comma) if value >= least}
    if len(meanings) != 1:
        bound = f", {least:g} or more" if math.isfinite(least) else ""
        raise InputError(f"{given.place} is {given.value!r}; it must be a plain number{bound}.")
    return meanings.pop()


def _checked_date(given: Given) -> str:
    if not re.match(r"\d{4}-\d\d-\d\d", str(given.value)):
        raise InputError(f"{given.place} is {given.value!r}; write it as 2025-12-31.")
    return str(parse_date(given.value) or "NaT")
