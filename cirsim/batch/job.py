"""Everything that decides a run's numbers."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cirsim.cashflows.assumptions import EXPENSE_AMOUNTS, FIXED_PREMIUM_BASES, GROSS, Assumptions
from cirsim.cashflows.cautions import cautions, check_book, unused
from cirsim.cashflows.plan import Planner
from cirsim.errors import InputError
from cirsim.machine.threads import thread_count
from cirsim.paths.source import PathSource, Simulation, expected_discount, path_source
from cirsim.policies.book import Book, distinct_rows
from cirsim.rates.model import RateModel
from cirsim.valuation.pricing import Pricing
from cirsim.valuation.weights import needs_whole_life


@dataclass(frozen=True)
class Cells:
    """Policies that differ only in size are valued once, as the first of them, and scaled."""

    first: np.ndarray  # by cell
    of: np.ndarray  # by policy
    scale: np.ndarray  # by policy
    _by_cell: np.ndarray  # policies
    _starts: np.ndarray  # of each cell among those

    def members(self, start: int, stop: int) -> np.ndarray:
        """Of these cells, in the book's order."""
        return np.sort(self._by_cell[self._starts[start] : self._starts[stop]])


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
    def planner(self) -> Planner:
        check_book(planner := Planner(self.book, self.assumptions))
        return planner

    @cached_property
    def source(self) -> PathSource:
        horizons, per_year = self.planner.horizons, self.book.steps_per_year
        from_today = -(-horizons.months_left // 12)
        years = int(max(horizons.whole_life.max(), from_today.max()))
        source = path_source(self.rates, self.simulation, years, per_year, self.alike)
        if "conditional" in self.assumptions.bases and not source.has_bond_prices:
            raise InputError(
                "The conditional basis needs closed-form bond prices, which scenarios and annual "
                "discounting do not have. Use the realized basis, or another rate model."
            )
        if self.assumptions.has_options and not source.has_bond_prices:
            raise InputError(
                "Options follow each path's bond yields, which scenarios and annual discounting "
                "do not give. Use another rate model."
            )
        whole_life = needs_whole_life(self.assumptions.methods)
        needed = np.maximum(horizons.whole_life if whole_life else horizons.cover, from_today)
        if needed.max() > source.years:
            why = ", since premiums are priced over the whole term, even for a policy in force"
            why = ", as these methods look to the end of the mortality table" if whole_life else why
            raise InputError(
                f"The scenarios run for {source.years} years, but policy "
                f"'{self.book.example(needed == needed.max())[1]}' needs {needed.max()}{why}."
            )
        return source

    @cached_property
    def pricing(self) -> Pricing:
        threads = thread_count(self.threads)
        return Pricing(self.planner, expected_discount(self.source, threads), threads)

    @cached_property
    def cells(self) -> Cells:
        money, size = self.book.money, self.book.sizes
        keys = [np.nan_to_num(money[name] / size, nan=-1) for name in money if name != "count"]
        costs = [
            getattr(own.expenses, n)
            for own in self.assumptions.experiences
            for n in EXPENSE_AMOUNTS
        ]
        if GROSS in self.assumptions.methods and any(costs):  # these do not grow with the policy
            keys.append(size)
        of, first = distinct_rows([self.book.cover_of, *keys], sort=False)
        starts = np.r_[0, np.cumsum(np.bincount(of))]
        return Cells(first, of, size / size[first][of], np.argsort(of), starts)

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
                {
                    "table": table.name,
                    "multiplier": table.multiplier,
                    "fractional_ages": table.fractional_ages,
                }
                for table in self.book.lives.tables
            ],
            "rates": {"model": self.rates.name} | self.rates.inputs(),
            "simulation": asdict(self.simulation) | {"paths": self.simulation.size},
            "valuation": asdict(self.assumptions) | asdict(self.book.calendar),
            "output": {"per_policy": self.per_policy, "pathwise": self.pathwise},
        }

    def cautions(self) -> list[str]:
        whole_life = needs_whole_life(self.assumptions.methods)
        found = cautions(self.planner, whole_life) + unused(self.planner)
        found += self.rates.cautions(self.book.calendar.today)
        is_priced = not (
            np.isnan(self.book.money["premium"]).all()
            and np.isnan(self.book.covers.technical_rate).all()
        )
        if (
            self.per_policy
            and is_priced
            and not set(self.assumptions.bases) & set(FIXED_PREMIUM_BASES)
        ):
            found.append(
                "The reserves by year give each path its own premium, so they ignore contractual "
                'premiums and technical rates. To use those, set bases = ["realized"].'
            )
        if self.assumptions.has_options and not self.rates.inputs().get("curve"):
            found.append(
                "The options are valued with no yield curve. A fit to history, or one rate, is not "
                "a market price: give `curve` for a value that agrees with today's bonds."
            )
        return found

    def assumes(self) -> list[str]:
        """The conventions behind the figures, for every output to state."""
        assumptions = self.assumptions
        links = {"": assumptions.dependence} | {
            f" in group '{label}'": own.dependence
            for label, own in assumptions.groups.items()
            if own.dependence != assumptions.dependence
        }
        said = [
            f"The first two lives{where} are joined by {link.describe()}."
            if link
            else f"Lives{where} are independent."
            for where, link in links.items()
        ]
        rules = {"uniform": "are uniform", "constant_force": "have a constant force"}
        ways = dict.fromkeys(rules[table.fractional_ages] for table in self.book.lives.tables)
        within = f"Deaths {' or '.join(ways)} within each life's year of age."
        if any(own.options and own.options.lapse_sensitivity for own in assumptions.experiences):
            said.append(
                "The rule for extra lapses is your assumption: we know of no public calibration."
            )
        if assumptions.has_options:
            said.append("policy_values and cashflows are without the options.")
        return said + [within] * (self.book.steps_per_year > 1)

    def files_read(self) -> dict[str, Any]:
        """Each input's name and hash, and what was decided in reading it."""
        origins = {"run file": self.run_file or {}, "policies": self.book.origin}
        for i, table in enumerate(self.book.lives.tables):
            origins[f"mortality {i + 1}" if i else "mortality"] = table.origin
        origins |= self.rates.files()
        return {role: origin for role, origin in origins.items() if origin}
