"""A comparison's tables, for the terminal and for comparison.html. Runs go by letters."""

from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
import pandas as pd

from cirsim.cashflows.assumptions import GROSS
from cirsim.common.money import money_column
from cirsim.common.text_tables import titled
from cirsim.errors import InputError
from cirsim.report.tables import some_years
from cirsim.report.wording import METHOD_NAMES, ROUNDING
from cirsim.studies.comparison import Comparison

_LISTED_POLICIES = 10
_CHARTED_POLICIES = 4
_MOST_RUNS = 9
_ON_MOVEMENT = (
    "The valuation dates differ. To see why the reserve moved, give the two run files to "
    "`cirsim movement OLD.toml NEW.toml`."
)


@dataclass(frozen=True)
class Figures:
    """A column for each run, and a row for each policy or year."""

    title: str
    values: pd.DataFrame
    errors: pd.DataFrame

    @property
    def differences(self) -> pd.DataFrame:
        gaps = self.values.iloc[:, 1:].sub(self.values.A, axis=0).add_suffix(" − A")
        return gaps.mask(gaps.abs() <= 1e-12 * self.values.abs().max(axis=None), 0)

    def table(self, every_year: bool = True) -> pd.DataFrame:
        like = self.values.to_numpy()
        errors = self.errors
        shown = {str(self.values.index.name): self.values.index.astype(str).tolist()}
        shown |= {
            run: money_column(values, errors[run], like) for run, values in self.values.items()
        }
        for name, gaps in self.differences.items():
            run = name.removesuffix(" − A")
            shown[name] = money_column(gaps, np.hypot(errors.A, errors[run]), like)
        table = pd.DataFrame(shown)
        if every_year:
            return table
        return table.iloc[some_years(pd.DataFrame({"year": self.values.index})).index]


class Shown:
    def __init__(self, comparison: Comparison) -> None:
        if len(comparison.names) > _MOST_RUNS:
            raise InputError(f"A page compares {_MOST_RUNS} runs at most.")
        self.letters = list(ascii_uppercase[: len(comparison.names)])
        self.runs = dict(zip(self.letters, comparison.names, strict=True))
        self.inputs = comparison.inputs()
        self.warnings = [
            f"{letter}: {message}"
            for letter, result in zip(self.letters, comparison.results, strict=True)
            for message in result.warnings
        ]
        self._ids = comparison.most_changed(_LISTED_POLICIES)
        self._rows = comparison.figures(self._ids)
        self._rows["run"] = self._rows.run.map({name: letter for letter, name in self.runs.items()})
        self.matching = _describe_matching(comparison, self.letters, len(self._ids))
        self.advice = _ON_MOVEMENT if len(comparison.dates) > 1 else ""

        self.by_policy = self._side_by_side("Net premium", "net_premium")
        gross = self._side_by_side("Gross premium", "gross_premium")
        if gross and not np.allclose(gross[0].values, self.by_policy[0].values, rtol=1e-9, atol=0):
            self.by_policy += gross
        self.totals: list[Figures] = []
        for method in comparison.methods:
            title = f"{METHOD_NAMES[method]} reserve"
            omits_options = method == GROSS and comparison.has_options
            when = " today, without options" if omits_options else " today"
            today = self._side_by_side(title + when, "reserve_today", method=method)
            # New policies have a reserve of 0, which is not worth a table.
            self.by_policy += [figures for figures in today if figures.values.any(axis=None)]
            self.totals += self._schedule(f"{title} of all policies", "total", method=method)
        self.by_policy += self._side_by_side("Booked reserve", "booked")
        self.by_policy += self._side_by_side("Cost of the options", "options")
        self.by_policy += self._side_by_side("Mean NPV of the profits", "npv")
        self.reserves = [
            figures
            for name in self._ids[:_CHARTED_POLICIES]
            for method in comparison.methods[:1]
            for figures in self._schedule(
                f"{METHOD_NAMES[method]} reserve of {name}",
                "reserve",
                method=method,
                policy_id=name,
            )
        ]
        if 0 < sum("booked" in result.info for result in comparison.results) < len(self.letters):
            self.matching += " The booked reserve is left out: not every run has one."
        if not comparison.methods:
            self.matching += " No reserve method is in every run."
        elif len(self._ids) and not self.reserves:
            self.matching += (
                " Policies' reserves by year are left out: they need per_policy = true and a basis"
                " that every run has."
            )
        if comparison.methods and not self.totals:
            self.matching += " Totals are left out: no basis is in every run."

    def _schedule(self, title: str, quantity: str, **keys: str) -> list[Figures]:
        """Return a quantity by year on the first basis that every run has, or an empty list."""
        for basis in self._rows.basis.dropna().unique():
            if found := self._side_by_side(
                f"{title}, {basis} basis", quantity, basis=basis, **keys
            ):
                return found
        return []

    def _side_by_side(self, title: str, quantity: str, **keys: str) -> list[Figures]:
        """Return a list of one quantity's figures, which is empty unless every run has them."""
        rows = self._rows[self._rows.quantity == quantity]
        for name, value in keys.items():
            rows = rows[rows[name] == value]
        if rows.run.nunique() < len(self.letters):
            return []
        if "basis" in keys:
            wide = rows.pivot(index="year", columns="run").rename_axis("Year")
        else:
            names = rows.policy_id.astype(object).fillna("All policies").rename("Policy")
            wide = rows.set_index([names, "run"]).unstack().reindex(names.unique())
        return [Figures(title, wide.value.astype(float), wide.std_error.astype(float))]

    def text(self) -> str:
        inputs = [
            "\n".join([label, *map("  {}  {}".format, self.letters, texts)])
            for label, texts in self.inputs.items()
        ]
        schedules = self.reserves[:1] + self.totals
        parts = [
            "\n".join(map("{}  {}".format, self.letters, self.runs.values())),
            "\n".join(["Inputs that differ", *inputs]) if inputs else "The inputs are the same.",
            self.matching,
            *(titled(figures.title, figures.table()) for figures in self.by_policy),
            *(titled(one.title, one.table(every_year=False), text_columns=0) for one in schedules),
            f"{ROUNDING} Differences are taken before rounding.",
            self.advice,
        ]
        return "\n\n".join(filter(None, parts))


def _describe_matching(comparison: Comparison, letters: list[str], shown: int) -> str:
    count = len(comparison.matched)
    said = f"{count:,} {'policy is' if count == 1 else 'policies are'} in every run, by id."
    if any(comparison.unmatched):
        counts = ", ".join(map("{:,} in {}".format, comparison.unmatched, letters))
        said += f" Unmatched: {counts}. Each run's totals include its unmatched policies."
    if count > shown:
        said += f" The {shown} that changed most are shown."
    return said
