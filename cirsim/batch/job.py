"""Everything that decides a run's numbers."""

from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from cirsim.assets.holdings import Holdings
from cirsim.batch.cells import Cells
from cirsim.booked.cautions import check_floor
from cirsim.booked.request import Booked
from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES, Assumptions
from cirsim.cashflows.cautions import cautions, check_book, large_reserves, mixed_premiums, unused
from cirsim.cashflows.lapse_files import RatesFromFile
from cirsim.cashflows.projector import Portfolio
from cirsim.common.columns import digest
from cirsim.errors import (
    MOVES_NOTHING,
    MOVES_SOME,
    Caution,
    InputError,
    cautions_in,
    without_effects,
)
from cirsim.machine.threads import thread_count
from cirsim.output.columns import NOT_FOR_LABELS
from cirsim.output.inputs import MOST_SINGLE_POLICIES
from cirsim.paths.source import PathSource, Simulation, expected_discount, path_source
from cirsim.policies.book import Book
from cirsim.rates.model import DOUBTFUL_FIT, RateModel
from cirsim.risk.request import Risk
from cirsim.valuation.methods import needs_whole_life
from cirsim.valuation.profit.target_premium import can_be_repriced
from cirsim.valuation.shocks import Outlook
from cirsim.valuation.today.pricing import Pricing

_ABSURD_PRICE = 1e100  # of a bond. Vasicek's model can reach it, with little mean reversion
_MANY_LIVES = 10_000  # each takes over 1 kB
_IGNORES_PREMIUMS = (
    "The reserves by year give each path its own premium, so they ignore contractual premiums and "
    'technical rates, but for what is refunded. To use those, set bases = ["realized"].'
)
_NO_MARKET_PRICE = (
    "The options are valued with no yield curve. A fit to history, or one rate, is not a market "
    "price: give `curve` for a value that agrees with today's bonds."
)
_PROFIT_ASSUMES = (
    "In the profit test, money earns the short rate, with no bonds held, tax or cost of capital; "
    "and only interest is random."
)
NO_FORECAST = (
    "The rates match today's curve, so their paths are for pricing, and are no forecast of what "
    "money will earn."
)


@dataclass(frozen=True, kw_only=True)
class Job:
    book: Book
    rates: RateModel
    simulation: Simulation
    assumptions: Assumptions
    per_policy: bool = True
    pathwise: bool = True
    assets: Holdings | None = None
    risk: Risk | None = None
    booked: Booked | None = None
    run_file: dict[str, Any] | None = field(default=None, compare=False)  # its origin
    threads: int | None = field(default=None, compare=False)  # which changes no number
    # The last two are for a sensitivity's jobs, which are not recorded or resumed.
    alike: tuple[RateModel, ...] = field(default=(), compare=False)  # to share random numbers with
    unshocked: Pricing | None = field(default=None, compare=False)  # gives the fixed premiums

    def __post_init__(self) -> None:
        if not isinstance(self.risk, Risk | None):
            raise InputError("risk must be a cirsim.Risk, as in Risk(level=0.995).")
        if not isinstance(self.booked, Booked | None):
            raise InputError('booked must be a cirsim.Booked, as in Booked(floor="zero").')
        self.book.labels.refuse_clashes(NOT_FOR_LABELS, "a run's output")

    @property
    def name(self) -> str:
        """Its run file's name, for messages."""
        return self.run_file["source"] if self.run_file else "the run"

    @property
    def is_book(self) -> bool:
        """Whether it has too many policies to be reported one by one."""
        return self.book.size > MOST_SINGLE_POLICIES

    @property
    def has_breakdown(self) -> bool:
        return bool(self.booked or self.book.labels.names)

    @property
    def has_curve(self) -> bool:
        """Whether its rates match today's yield curve."""
        return bool(self.rates.inputs().get("curve"))

    @cached_property
    def portfolio(self) -> Portfolio:
        check_book(portfolio := Portfolio(self.book, self.assumptions))
        if self.booked:
            check_floor(self.booked, portfolio)
        return portfolio

    @cached_property
    def source(self) -> PathSource:
        """The paths. Asking for them checks that the rate model can value this book."""
        years = self.portfolio.horizons.most_years(as_whole_life=True)
        source = path_source(
            self.rates, self.simulation, years, self.book.steps_per_year, self.alike
        )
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
        if source.years < years:
            self._check_scenarios_last(source.years)
        if source.bond_prices is not None:
            self._check_prices_stay_in_range(source.bond_prices)
        return source

    @property
    def years_on_paths(self) -> int:
        """The most years of each path that any policy's distributions need."""
        are_premiums_fixed = all(basis in FIXED_PREMIUM_BASES for basis in self.assumptions.bases)
        as_whole_life = needs_whole_life(self.assumptions.methods) and not are_premiums_fixed
        return self.portfolio.horizons.most_years(as_whole_life)

    def _check_prices_stay_in_range(self, bond_prices: np.ndarray) -> None:
        per_year = self.book.steps_per_year
        as_whole_life = needs_whole_life(self.assumptions.methods_priced)
        years = self.portfolio.horizons.most_years(as_whole_life)
        is_absurd = bond_prices[: years * per_year + 1] > _ABSURD_PRICE
        if is_absurd.any():
            raise InputError(
                f"These rates go so far below zero that 1 due in {is_absurd.argmax() // per_year} "
                f"years is worth over {_ABSURD_PRICE:.0e} today, and values would overflow. Lower "
                "the volatility or raise the speed, or use the CIR model."
            )

    def _check_scenarios_last(self, years: int) -> None:
        horizons, book = self.portfolio.horizons, self.book
        as_whole_life = needs_whole_life(self.assumptions.methods_priced)
        if as_whole_life:
            why = "as these methods look to the end of the mortality table"
        else:
            why = "since premiums are priced over the whole term, even for a policy in force"
        from_issue = horizons.years_from_issue(as_whole_life)[book.contract_of]
        needed = np.maximum(from_issue, horizons.years_left[book.cover_of])
        if needed.max() > years:
            _, name = book.example(needed == needed.max())
            raise InputError(
                f"The scenarios run for {years} years, but policy '{name}' needs {needed.max()}, "
                f"{why}."
            )

    @cached_property
    def pricing(self) -> Pricing:
        threads = self.thread_count
        return Pricing(self.portfolio, expected_discount(self.source, threads), threads)

    @property
    def fixed_pricing(self) -> Pricing:
        """What gives the premiums that its reserves hold fixed."""
        return self.unshocked or self.pricing

    def require_premiums(self, gross_reserves: np.ndarray, what_it_lacks: str) -> None:
        """Refuse a policy whose reserve is NaN, as it is if its premium has no solution."""
        if (has_none := np.isnan(gross_reserves)).any():
            _, name = self.book.example(has_none)
            raise InputError(
                f"Policy '{name}' has no gross premium, so it has no {what_it_lacks}. Give its "
                "contractual premium."
            )

    @property
    def outlook(self) -> Outlook:
        return Outlook(self.rates, self.book.lives, self.assumptions)

    def discount_on(self, rates: RateModel) -> np.ndarray:
        """Return E[D] on the book's grid for these rates, from the same random numbers if any."""
        if rates is self.rates:
            return self.pricing.discount
        years, per_year = self.source.years, self.book.steps_per_year
        source = path_source(rates, self.simulation, years, per_year, self.alike)
        return expected_discount(source, self.thread_count)

    def expecting(self, outlook: Outlook) -> "Job":
        """Return the job of the same contracts, on another outlook."""
        book = self.book if outlook.lives is self.book.lives else self.book.expecting(outlook.lives)
        return replace(self, book=book, rates=outlook.rates, assumptions=outlook.assumptions)

    @property
    def thread_count(self) -> int:
        return thread_count(self.threads)

    @cached_property
    def cells(self) -> Cells:
        return Cells.in_book(self.book, self.assumptions)

    def owners(self, cell: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the ids of a cell's policies, and their scales."""
        members = self.cells.members(range(cell, cell + 1))
        return self.book.ids.take(members).to_numpy(zero_copy_only=False), self.cells.scale[members]

    @property
    def total_bases(self) -> tuple[str, ...]:
        """The bases of the totals: the fixed-premium ones asked for, or else all that are possible.

        Premiums that differ by path cannot be added up ahead of the paths.
        """
        asked = tuple(basis for basis in self.assumptions.bases if basis in FIXED_PREMIUM_BASES)
        return asked or (FIXED_PREMIUM_BASES if self.source.has_bond_prices else ("realized",))

    def inputs(self) -> dict[str, Any]:
        """Return the resolved inputs. A run may be resumed only while these stay the same."""
        in_sections = ("book", "rates", "simulation", "assumptions", "assets", "risk", "booked")
        others = [one.name for one in fields(self) if one.compare and one.name not in in_sections]
        return {
            "policies": {"count": self.book.size, "resolved_sha256": self._digest_of_policies()},
            "mortality": self._tables(),
            "rates": {"model": self.rates.name} | self.rates.inputs(),
            "simulation": asdict(self.simulation) | {"paths": self.simulation.size},
            "valuation": asdict(self.assumptions) | asdict(self.book.calendar),
            "output": {name: getattr(self, name) for name in others},
            **({"assets": self.assets.inputs()} if self.assets else {}),
            **({"risk": asdict(self.risk)} if self.risk else {}),
            **({"booked": asdict(self.booked)} if self.booked else {}),
            **({"by": self.book.labels.inputs()} if self.book.labels.names else {}),
        }

    def _digest_of_policies(self) -> str:
        """Return the book's digest, with mortality before issue if a copula is since birth."""
        if not self.portfolio.dependence["since_birth"].any():
            return digest(self.book)
        books = (self.book, self.portfolio.as_priced.book)
        return digest([self.book, *(book.lives.from_birth for book in books)])

    def info(self) -> dict[str, Any]:
        """Return those parts of run.json that describe its inputs."""
        return {"inputs": self.inputs()} | self.provenance()

    def provenance(self) -> dict[str, Any]:
        """Return its paths and seed, its files and fit, and its conventions, as run.json does."""
        return {
            "paths": self.source.size,
            "seed": self.simulation.seed,
            "files": {role: without_effects(one) for role, one in self.files_read().items()},
            "assumes": self.assumes(),
            **self.rates.fitted(),
        }

    def _tables(self) -> list[dict[str, Any]]:
        described = []
        for place, table in enumerate(self.book.lives.tables):
            keys = {
                "table": table.name,
                "multiplier": table.multiplier,
                "fractional_ages": table.fractional_ages,
            }
            if table.improvement:
                keys |= {"improvement": table.improvement.name, "base_year": table.base_year}
            if place in self.book.group_of_table:
                keys["group"] = self.book.group_of_table[place]
            described.append(keys)
        return described

    def cautions(self) -> list[Caution]:
        """Return the warnings that follow from the inputs taken together."""
        book, assumptions = self.book, self.assumptions
        found = cautions(self.portfolio, whole_life=needs_whole_life(assumptions.methods_priced))
        found += mixed_premiums(self.portfolio)
        if not self.has_breakdown:  # which has the best estimate, whatever the methods
            found += unused(self.portfolio)
        found += large_reserves(self.portfolio)
        found += self.rates.cautions(book.calendar.today)
        has_premiums = not np.isnan(book.money.premium).all()
        is_priced = has_premiums or book.contracts.has_technical_rate.any()
        has_fixed_basis = any(basis in FIXED_PREMIUM_BASES for basis in assumptions.bases)
        if self.per_policy and is_priced and not has_fixed_basis:
            said = _IGNORES_PREMIUMS
            if self.has_breakdown:
                said += " The reserves at the valuation date, and their breakdown, do use them."
            found.append(Caution(said, MOVES_SOME))
        if assumptions.has_options and not self.has_curve:
            found.append(Caution(_NO_MARKET_PRICE, MOVES_SOME))
        if assumptions.profit and assumptions.profit.target_margin is not None:
            idle = "target_margin has no effect, as"
            if not self.per_policy:
                found.append(Caution(f"{idle} it needs per_policy = true.", MOVES_NOTHING))
            elif not can_be_repriced(self.portfolio).any():
                found.append(Caution(f"{idle} no new policy has premiums to pay.", MOVES_NOTHING))
        return found

    def how_to_need_less_memory(self) -> str:
        """Return the inputs that take much of this job's memory, and how to make each smaller."""
        book, lives = self.book, len(self.book.lives.rows.age)
        ways = []
        if self.per_policy and self.is_book:
            ways.append("set per_policy = false (--no-per-policy)")
        if lives > _MANY_LIVES and book.lives.rows.rating.any():
            ways.append(f"round extra_mortality, which helps to make {lives:,} different lives")
        if self.is_book:
            source = book.origin["source"]
            ways.append(f"value the {book.size:,} policies of {source} in parts, with `where`")
        if self.per_policy and len(self.assumptions.methods) * len(self.assumptions.bases) > 1:
            ways.append("ask for fewer methods or bases")
        if self.thread_count > 1:
            ways.append("use fewer --threads")
        return f"To need less memory, {'; or '.join(ways or ['use fewer paths'])}."

    def earlier_warnings(self) -> list[Caution]:
        """Return the warnings that were issued as its files were read and its rates fitted."""
        of_files = [one for origin in self.files_read().values() for one in cautions_in(origin)]
        of_fit = (self.rates.fitted()["fit"] or {}).get("warnings", [])
        return of_files + [Caution(message, DOUBTFUL_FIT) for message in of_fit]

    def assumes(self) -> list[str]:
        """Return the conventions behind the figures, for every output to state."""
        assumptions = self.assumptions
        has_own = {
            label: group.dependence
            for label, group in assumptions.groups.items()
            if group.dependence != assumptions.dependence
        }
        is_the_books_used = any(label not in has_own for label in self.book.groups)
        dependence_in = {"": assumptions.dependence} if is_the_books_used else {}
        dependence_in |= {f" in group '{label}'": own for label, own in has_own.items()}
        said = [
            f"The first two lives{where} are joined by {dependence.describe()}."
            if dependence
            else f"Lives{where} are independent."
            for where, dependence in dependence_in.items()
        ]
        every_options = filter(None, (experience.options for experience in assumptions.experiences))
        if any(options.lapse_sensitivity for options in every_options):
            said.append(
                "The rule for extra lapses is your assumption: we know of no public calibration."
            )
        if assumptions.has_options:
            said.append("policy_values and cashflows are without the options.")
        if assumptions.profit:
            said.append(_PROFIT_ASSUMES)
        said += self.rates.assumes()
        if assumptions.profit and self.has_curve:
            said.append(NO_FORECAST)
        if self.book.steps_per_year > 1:
            rules = {"uniform": "are uniform", "constant_force": "have a constant force"}
            ways = dict.fromkeys(rules[table.fractional_ages] for table in self.book.lives.tables)
            said.append(f"Deaths {' or '.join(ways)} within each life's year of age.")
        return said

    def files_read(self) -> dict[str, Any]:
        """Return each input's name and hash, and what was decided in reading it."""
        origins = {"run file": self.run_file or {}, "policies": self.book.origin}
        tables = self.book.lives.tables
        scales = dict.fromkeys(table.improvement for table in tables if table.improvement)
        lapses = dict.fromkeys(one.lapses.rates for one in self.assumptions.experiences)
        by_role = {
            "mortality": [table.origin for table in tables],
            "improvement": [origin for scale in scales for origin in scale.origins],
            "technical table": [table.origin for table in self.book.technical_tables],
            "lapses": [rates.origin for rates in lapses if isinstance(rates, RatesFromFile)],
        }
        for role, of_role in by_role.items():
            for number, origin in enumerate(of_role, start=1):
                origins[role if number == 1 else f"{role} {number}"] = origin
        origins |= self.rates.files()
        if self.assets:
            origins["bonds"] = self.assets.bonds.origin
        return {role: origin for role, origin in origins.items() if origin}
