"""What a run asks of each part of its results. A part overrides what applies to it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cirsim.batch.job import Job
from cirsim.batch.task import Stage
from cirsim.batch.workers import Workers
from cirsim.common.arrays import Which
from cirsim.errors import Caution
from cirsim.output.memory import Store
from cirsim.output.summary import Figures
from cirsim.valuation.today.book_flows import BookFlows

ByValuer = dict[str, Figures]


@dataclass
class Findings:
    """What the parts add to run.json."""

    entries: dict[str, Any] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)


class Part(ABC):
    def __init__(self, job: Job, flows: BookFlows) -> None:
        self._job, self._flows = job, flows

    @staticmethod
    def is_wanted(job: Job) -> bool:
        return True

    @staticmethod
    def columns_of(job: Job, policies: Which) -> np.ndarray | int:
        """Return how many values each of these policies has on every path."""
        return 0

    @staticmethod
    def columns_kept_of_book(job: Job) -> int:
        """Return how many of the whole book's values are written for every path."""
        return 0

    def add_book(self, stage: Stage) -> None:  # noqa: B027 - it is optional
        """Add to the first stage the valuers that belong to no cell."""

    def add_policies(self, stage: Stage, policies: np.ndarray) -> None:  # noqa: B027
        """Add to a stage the valuers of its cells. `policies` has the first of each."""

    @abstractmethod
    def finish(self, store: Store, workers: Workers, of_book: ByValuer, found: Findings) -> None:
        """Write its tables from the store's summaries, and add to what is `found`.

        `of_book` has the figures of the valuers that `add_book` added.
        """
