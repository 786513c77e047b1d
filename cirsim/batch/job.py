"""Everything that decides a run's numbers."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES, Assumptions
from cirsim.cashflows.legs import cover_years, whole_life_years
from cirsim.errors import InputError
from cirsim.paths.source import PathSource, Simulation, expected_discount, path_source, thread_count
from cirsim.policies.book import Book, distinct_rows
from cirsim.rates.model import RateModel
from cirsim.valuation.methods import needs_whole_life
from cirsim.valuation.pricing import Pricing, price


@dataclass(frozen=True)
class Cells:
    """Policies that differ only in size are valued once, as the first of them, and scaled."""

    first: np.ndarray  # by cell
    of: np.ndarray  # by policy
    scale: np.ndarray  # by policy
    members: list[np.ndarray]  # by cell


@dataclass(frozen=True, kw_only=True)
class Job:
    book: Book
    rates: RateModel
    simulation: Simulation
    assumptions: Assumptions
    per_policy: bool = True
    pathwise: bool = True
    run_file: dict[str, Any] | None = None  # its origin
    alike: tuple[RateModel, ...] = ()  # models to share random numbers with
    held: Pricing | None = None  # another job's fixed premiums, to keep in place of its own
    threads: int | None = None  # which changes no number

    @cached_property
    def source(self) -> PathSource:
        lifetimes = self.book.by_cover(whole_life_years)
        source = path_source(
            self.rates, self.simulation, int(lifetimes.max()), self.book.steps_per_year, self.alike
        )
        if "conditional" in self.assumptions.bases and not source.has_bond_prices:
            raise InputError(
                "The conditional basis needs closed-form bond prices, which scenarios and annual "
                "discounting do not have. Use the realized basis, or another rate model."
            )
        whole_life = needs_whole_life(self.assumptions.methods)
        needed = (lifetimes if whole_life else self.book.by_cover(cover_years))[self.book.cover_of]
        if needed.max() > source.years:
            why = ", since premiums are priced over the whole term, even for a policy in force"
            why = ", as these methods look to the end of the mortality table" if whole_life else why
            raise InputError(
                f"The scenarios run for {source.years} years, but policy "
                f"'{self.book.ids.iat[int(needed.argmax())]}' needs {needed.max()}{why}."
            )
        return source

    @cached_property
    def pricing(self) -> Pricing:
        threads = thread_count(self.threads)
        return price(self.book, self.assumptions, expected_discount(self.source, threads), threads)

    @cached_property
    def cells(self) -> Cells:
        money = self.book.money
        size = np.where(money["sum_assured"] > 0, money["sum_assured"], money["annuity_amount"])
        shares = [np.nan_to_num(money[name] / size, nan=-1) for name in money if name != "count"]
        of, first = distinct_rows([self.book.cover_of, *shares], sort=False)
        members = np.split(np.argsort(of, kind="stable"), np.cumsum(np.bincount(of))[:-1])
        return Cells(first, of, size / size[first][of], members)

    @property
    def total_bases(self) -> tuple[str, ...]:
        """Premiums that differ by path cannot be added up ahead of the paths, so totals use the
        fixed-premium bases: those asked for, or else all that the rate model allows."""
        asked = tuple(basis for basis in self.assumptions.bases if basis in FIXED_PREMIUM_BASES)
        return asked or (FIXED_PREMIUM_BASES if self.source.has_bond_prices else ("realized",))

    def inputs(self) -> dict[str, Any]:
        """The resolved inputs. A run may be resumed only while these stay the same."""
        return {
            "policies": {"count": self.book.size, "resolved_sha256": self.book.digest},
            "mortality": [
                {"table": table.name, "multiplier": table.multiplier}
                for table in self.book.lives.tables
            ],
            "rates": {"model": self.rates.name} | self.rates.inputs(),
            "simulation": asdict(self.simulation) | {"paths": self.simulation.size},
            "valuation": asdict(self.assumptions),
            "output": {"per_policy": self.per_policy, "pathwise": self.pathwise},
        }

    def files_read(self) -> dict[str, Any]:
        """Each input's name and hash, and what was decided in reading it."""
        origins = {"run file": self.run_file or {}, "policies": self.book.origin}
        for i, table in enumerate(self.book.lives.tables):
            origins[f"mortality {i + 1}" if i else "mortality"] = table.origin
        origins |= self.rates.files()
        return {role: origin for role, origin in origins.items() if origin}
