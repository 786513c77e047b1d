"""Several finished runs side by side. The first is the one that the others are set against."""

import json
import os
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from cirsim.cashflows.assumptions import GROSS
from cirsim.errors import InputError
from cirsim.files.text import writable
from cirsim.output.inputs import describe_inputs
from cirsim.output.result import Result, best_means, has_table, read_run, table_of
from cirsim.valuation.on_paths.layout import OPTIONS

KEYS = ["quantity", "policy_id", "method", "basis", "year"]
_PREMIUMS = ["net_premium", "gross_premium"]

Run = Result | str | os.PathLike[str]


def compare(*runs: Run, policies: Sequence[str] | None = None) -> pd.DataFrame:
    """Set premiums, reserves and totals of several runs beside their differences from the first.

    Args:
        runs: Two or more output folders or results. Policies are matched by id.
        policies: The ids to give. Default: all that are in every run.

    Returns:
        A row for each run and figure: `run`, `quantity` (net_premium, gross_premium,
        reserve_today, reserve, total, options, npv or booked), `policy_id`, `method`, `basis`,
        `year`, `value`, `std_error` (0 where exact) and `difference`. `attrs["unmatched"]` counts
        each run's policies that another lacks, and `attrs["inputs"]` has the inputs that differ.
    """
    comparison = Comparison(runs)
    ids = comparison.matched
    if policies is not None:
        ids = pd.Index([policies] if isinstance(policies, str) else policies).astype(str)
        if len(absent := ids.difference(comparison.matched)):
            raise InputError(f"Policy '{absent[0]}' is not in every run.")
    table = comparison.figures(ids)
    unmatched = dict(zip(comparison.names, comparison.unmatched, strict=True))
    table.attrs = {"unmatched": unmatched, "inputs": comparison.inputs()}
    return table


class Comparison:
    def __init__(self, runs: Sequence[Run]) -> None:
        if len(runs) < 2 or not all(isinstance(run, Result | str | os.PathLike) for run in runs):
            raise InputError("A comparison takes two runs or more, each a folder or a result.")
        self.results = [run if isinstance(run, Result) else read_run(run) for run in runs]
        self.names: list[str] = []
        for place, run in enumerate(runs, start=1):
            name = f"run {place}" if isinstance(run, Result) else writable(str(run))
            self.names.append(f"{name} ({place})" if name in self.names else name)

    @cached_property
    def matched(self) -> pd.Index:
        """Return the ids that every run has, in the first run's order."""
        return reduce(
            lambda kept, ids: kept.intersection(ids, sort=False),
            (table.index for table in self._by_policy),
        )

    @property
    def unmatched(self) -> list[int]:
        return [len(table) - len(self.matched) for table in self._by_policy]

    @property
    def dates(self) -> set[str]:
        """Return the valuation dates, of those runs that have one."""
        given = (result.info["inputs"]["valuation"].get("date") for result in self.results)
        return set(filter(None, given))

    @cached_property
    def has_options(self) -> bool:
        return any(has_table(result, "options") for result in self.results)

    @cached_property
    def methods(self) -> list[str]:
        """Return the methods that every run has, with the gross premium valuation first."""
        first, *others = (result.info["inputs"]["valuation"]["methods"] for result in self.results)
        shared = [method for method in first if all(method in methods for methods in others)]
        return sorted(shared, key=lambda method: method != GROSS)

    def most_changed(self, count: int) -> pd.Index:
        """Return the `count` ids that changed most, by today's reserve and then by net premium.

        If there are no more than that, return them all in their order.
        """
        if len(self.matched) <= count:
            return self.matched
        changes = []
        for name in ["net_premium", *self.methods[:1]]:
            if all(name in table for table in self._by_policy):
                values = [table[name].reindex(self.matched) for table in self._by_policy]
                changes.append(-np.ptp(values, axis=0).round(6))
        return self.matched[np.lexsort(changes)[:count]]

    def inputs(self) -> dict[str, list[str]]:
        """Return each run's words for every input that is not the same in all."""
        infos = [result.info for result in self.results]
        said = [describe_inputs(info) for info in infos]
        is_one_release = len({info["versions"]["cirsim"] for info in infos}) == 1
        for inputs, info in zip(said, infos, strict=True):
            inputs["Release"] = info["versions"]["cirsim"]
            if is_one_release:  # each release works its fingerprint out in its own way
                digest = info["inputs"]["policies"]["resolved_sha256"]
                inputs["Fingerprint of policies and mortality"] = digest[:12]
        # Rates can differ and yet read the same, since the words round and do not list a curve.
        if len({inputs["Rates"] for inputs in said}) == 1:
            for key in set.intersection(*(set(info["inputs"]["rates"]) for info in infos)):
                written = [_written(info["inputs"]["rates"][key]) for info in infos]
                for inputs, text in zip(said, written, strict=True):
                    inputs[f"Rates: {key}"] = (
                        text if len(text) < 30 else f"number {written.index(text) + 1}"
                    )
        labels = dict.fromkeys(label for inputs in said for label in inputs)
        rows = {label: [inputs.get(label, "none") for inputs in said] for label in labels}
        return {label: row for label, row in rows.items() if len(set(row)) > 1}

    def figures(self, ids: pd.Index) -> pd.DataFrame:
        """Return the table that `compare` describes, for these policies."""
        tables = [self._figures_of(place, ids) for place in range(len(self.results))]
        first = tables[0][[*KEYS, "value"]]
        for table, name in zip(tables, self.names, strict=True):
            table["difference"] = table.value - table[KEYS].merge(first, "left").value
            table.insert(0, "run", name)
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def _by_policy(self) -> list[pd.DataFrame]:
        """Return each run's premiums, and today's reserve under each method where it has them."""
        tables = []
        for result in self.results:
            table = table_of(result, "premiums", columns=["policy_id", *_PREMIUMS])
            if has_table(result, "policy_values"):
                methods = result.info["inputs"]["valuation"]["methods"]
                table[methods] = table_of(result, "policy_values", columns=methods)
            tables.append(table.set_index("policy_id"))
        return tables

    def _figures_of(self, place: int, ids: pd.Index) -> pd.DataFrame:
        result = self.results[place]
        parts = []
        for name, values in self._by_policy[place].reindex(ids).items():
            keys: dict[str, Any] = {"quantity": "reserve_today", "method": name, "year": 0}
            keys = {"quantity": name} if name in _PREMIUMS else keys
            parts.append(pd.DataFrame(keys | {"policy_id": ids, "value": values.to_numpy()}))
        for quantity, rows in (
            ("reserve", table_of(result, "reserves", ids.tolist())),
            ("total", result.totals),
        ):
            value, error = best_means(rows)
            parts.append(rows.filter(KEYS).assign(quantity=quantity, value=value, std_error=error))
        if self.has_options:
            cost = pd.DataFrame({"value": [0.0], "std_error": 0.0})
            if has_table(result, "options"):  # the book's rows come first, and both options last
                cost = table_of(result, "options", most=len(OPTIONS)).tail(1)[list(cost)]
            parts.append(cost.assign(quantity="options"))
        if has_table(result, "profit_summary"):
            names = {"policy_id": "policy_id", "npv_mean": "value", "npv_std_error": "std_error"}
            npv = table_of(result, "profit_summary", columns=list(names)).rename(columns=names)
            parts.append(npv[npv.policy_id.isna() | npv.policy_id.isin(ids)].assign(quantity="npv"))
        if "booked" in result.info:
            of_book = pd.DataFrame({"value": [result.info["booked"]["booked"]]})
            by_policy = table_of(
                result, "policy_values", ids.tolist(), columns=["policy_id", "booked"]
            )
            booked = pd.concat([of_book, by_policy.rename(columns={"booked": "value"})])
            parts.append(booked.assign(quantity="booked"))
        table = pd.concat(parts, ignore_index=True).reindex(columns=[*KEYS, "value", "std_error"])
        is_exact = table.quantity.isin([*_PREMIUMS, "reserve_today", "booked"])
        table.loc[is_exact, "std_error"] = 0.0
        return table.astype({"year": "Int64"})


def _written(value: Any) -> str:
    """Write a value as JSON to ten digits, past which a fit differs between machines."""
    return json.dumps(
        json.loads(json.dumps(value), parse_float=lambda digits: float(f"{float(digits):.10g}"))
    )
