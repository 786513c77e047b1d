"""Dividends and rate-driven lapses: their flows gathered for the kernel, and added to reserves."""

from typing import Any

import numpy as np

from cirsim.cashflows.assumptions import Options
from cirsim.cashflows.plan import Planner
from cirsim.cashflows.streams import Streams
from cirsim.machine.jit import aligned
from cirsim.paths.chunk import Chunk
from cirsim.policies.book import distinct_rows
from cirsim.valuation.options_kernel import PART, add_options, fill_yields

# What a dividend is paid on, what an extra lapse pays, and what is maturing: each leg's weight.
OPTION_LEGS = (
    {"dividend_base": "size"},
    {"surrender_base": "size"},
    {"gross_maturities": "sum_assured", "maturity_costs": "one"},
)
OPTIONS = ("dividends", "lapses", "both")
EXTRA_COLUMNS = 1 + len(OPTIONS)  # today's reserve without options, and what each adds to it


def settings_by_cover(planner: Planner) -> dict[str, np.ndarray]:
    """Covers that agree in all of these share their path-dependent factors."""
    covers = planner.book.covers
    named = {"share": "dividend_share", "sensitivity": "lapse_sensitivity"}
    named |= {"threshold": "lapse_threshold", "cap": "lapse_cap", "reference": "reference_years"}
    return {
        field: planner.by_cover(
            lambda own, name=name: float(getattr(own.options or Options(), name))
        )
        for field, name in named.items()
    } | {"rate": covers.technical_rate, "first_lapses": np.maximum(-covers.months // 12, 0) + 1}


def option_classes(planner: Planner) -> np.ndarray:
    """For each cover, the first with the same options; or −1 if it has none."""
    settings = settings_by_cover(planner)
    group, first = distinct_rows(list(settings.values()), sort=False)
    return np.where(settings["share"] + settings["sensitivity"] > 0, first[group], -1)


class OptionValuer:
    """Policies' gross premium reserves with their options, or what those add to a total."""

    def __init__(self, planner: Planner, source: Any, years: int, is_total: bool) -> None:
        self._settings, self._is_total, self._years = settings_by_cover(planner), is_total, years
        self._yield_terms = {
            length: source.yield_terms(length, years)
            for length in set(self._settings["reference"].tolist())
        }
        self._lanes = source.lanes
        self._gathered: dict[tuple[int, float], tuple[list[np.ndarray], list[np.ndarray]]] = {}
        self._packed: dict[tuple[int, float], tuple[np.ndarray, np.ndarray]] = {}

    def gather(
        self, cover: int, per_year: int, flows: np.ndarray, year: int, **places: int
    ) -> None:
        """`flows` is [gross and then OPTION_LEGS, year, place], and the gross rows end in the
        chance of staying."""
        rows = np.c_[flows[0, :, :-1], flows[1:, :, 0].T, flows[0, :, -1]]
        part = np.zeros(1, PART)
        for name, own in self._settings.items():
            if name != "reference":
                part[name] = own[cover]
        for name, place in (
            places | {"rows": len(rows), "width": rows.shape[1], "year": year}
        ).items():
            part[name] = place
        key = per_year, float(self._settings["reference"][cover])
        for waiting, new in zip(
            self._gathered.setdefault(key, ([], [])), (rows.ravel(), part), strict=True
        ):
            waiting.append(new)

    def gather_streams(
        self, streams: Streams, i: int, cover: int, weights: np.ndarray, **places: int
    ) -> None:
        """Of the `i`th cover of `streams`, under `weights` [gross and then OPTION_LEGS, leg]."""
        table = streams.table[streams.starts[i] : streams.starts[i + 1]]
        for part in np.unique(table["part"]):
            own = table[table["part"] == part]
            flows = np.zeros((len(weights), own["rows"][0], own["width"][0]))
            for stream in own:
                paid = streams.flows[stream["start"] :][: flows[0].size].reshape(flows[0].shape)
                weight = weights[:, streams.legs[i] == stream["leg"]].sum(axis=1)
                flows[..., :-1] += weight[:, None, None] * paid[:, :-1]
                if weight.any():  # the net methods' streams know nothing of lapses
                    flows[0, :, -1] = paid[:, -1]
            self.gather(cover, streams.per_year[i], flows, own["year"][0], **places)

    def pack(self) -> None:
        for key, (flows, parts) in self._gathered.items():
            table = np.concatenate(parts)
            table["start"] = np.cumsum([0, *map(len, flows[:-1])])
            self._packed[key] = np.concatenate(flows), table
        self._gathered, self._settings = {}, {}

    def add(self, chunk: Chunk, out: np.ndarray) -> None:
        for (per_year, length), (flows, parts) in self._packed.items():
            discount, yearly = chunk.on_grid(per_year), chunk.on_grid(1)[: self._years]
            yields = self._yields(chunk, length)
            add_options(flows, parts, self._is_total, per_year, discount, yearly, yields, out)

    def _yields(self, chunk: Chunk, length: float) -> np.ndarray:
        if (key := (length, self._years)) not in chunk.yields:
            out = chunk.yields[key] = aligned(self._years + 1, chunk.size, float)
            constants, slopes, forward = self._yield_terms[length]
            if chunk.factor is None:  # the one path of forward rates
                out[:] = forward[:, None]
            else:
                block = chunk.first // self._lanes
                fill_yields(constants, slopes, chunk.factor, block, self._lanes, out)
        return chunk.yields[key]
