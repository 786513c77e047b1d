"""The assets as a user gives them, and as they are held once their file is read."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from cirsim.assets.bonds import Bonds
from cirsim.assets.reader import BondReading, read_bonds
from cirsim.common import limits
from cirsim.common.columns import digest
from cirsim.errors import InputError, check_number
from cirsim.files.reader import Source


@dataclass(frozen=True)
class Assets:
    """The bonds and cash that back the policies.

    Args:
        file: The bonds, as a file or a DataFrame. Each has an `id`, `coupon`, `maturity_date` and
            `nominal`, and may have a `frequency` (2 by default) and a clean `price` per 100.
        cash: Money that earns the short rate. Default 0.
        hedge: True finds the nominals of those bonds that best match the liabilities.
        columns: The table's header or place for each key: `{"nominal": "Face"}`.
        where: Keeps the rows with a value, or with any of a list: `{"currency": "IDR"}`.
        unit: "percent" or "fraction", where the coupons leave that open.
        date_order: "dmy" or "mdy", where the dates leave that open.
        sheet: The table's sheet.
        cells: Its range, headers first: "A4:E120", or "A4:E" to the last row.
        decimal: Its decimal mark, where that is open.
        encoding: Its encoding, where that is not UTF-8.
    """

    file: Source | None = None
    _: KW_ONLY
    cash: float = 0.0
    hedge: bool = False
    columns: Mapping[str, str | int] | None = None
    where: Mapping[str, Any] | None = None
    unit: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    cells: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        check_number("cash", self.cash, 0, limits.AMOUNT)
        if not isinstance(self.hedge, bool | np.bool_):
            raise InputError(f"hedge is {self.hedge!r}; it must be True or False.")
        if self.hedge and self.file is None:
            raise InputError(
                "A hedge needs bonds to choose from, so give their `file`. A row with a nominal "
                "of 0 is a bond that may be bought."
            )
        if self.file is None and _reading_of(self) != BondReading():
            raise InputError("The assets have keys on how to read a table of bonds, but no `file`.")


def _reading_of(assets: Assets) -> BondReading:
    keys = vars(assets).keys() - {"file", "cash", "hedge"}
    return BondReading(**{name: getattr(assets, name) for name in keys})


def bonds_of(assets: Assets, today: np.datetime64, currency: str) -> Bonds:
    """Read the bonds, which back a book in this currency, or in "" if it names none."""
    if assets.file is None:
        return Bonds.none(today)
    return read_bonds(assets.file, _reading_of(assets), today, currency)


@dataclass(frozen=True, eq=False)
class Holdings:
    bonds: Bonds
    cash: float
    is_hedged: bool

    @classmethod
    def of(cls, assets: object, today: np.datetime64, currency: str) -> Self:
        if not isinstance(assets, Assets):
            raise InputError('assets must be a cirsim.Assets, as in Assets(file="bonds.csv").')
        if assets.file is not None and np.isnat(today):
            raise InputError(
                "Bonds have dates, so they need a valuation date. Set `valuation.date` (date= in "
                "Python), such as 2025-12-31."
            )
        bonds = bonds_of(assets, today, currency)
        if assets.hedge:
            _check_choice_of(bonds)
        return cls(bonds, float(assets.cash), bool(assets.hedge))

    def inputs(self) -> dict[str, Any]:
        """Return all that decides their figures, for run.json."""
        return {
            "bonds": len(self.bonds),
            "resolved_sha256": digest(self.bonds),
            "cash": self.cash,
            "hedge": self.is_hedged,
        }


def _check_choice_of(bonds: Bonds) -> None:
    """Refuse to hedge with no bonds, or with more than can be solved for in a short while."""
    name, count = bonds.origin["source"], np.count_nonzero(~bonds.has_matured)
    if count == 0:
        raise InputError(f"A hedge needs bonds to choose from, but all in {name} have matured.")
    if count > limits.HEDGED_BONDS:
        raise InputError(
            f"{name} has {count:,} rows, and a hedge can choose among {limits.HEDGED_BONDS:,}. "
            "Add up the lots of each bond in one row."
        )
