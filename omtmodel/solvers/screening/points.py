"""All that the engine asks of a program's points, and the answers for points in memory.

The other implementation is `omtmodel.solvers.dask.points`. The engine never asks which it has.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from omtmodel.model.batch import Batch, Batches
from omtmodel.model.program import Program
from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.screening.band import Band, scan_band
from omtmodel.solvers.screening.bundling.partition import InMemoryPartition, Partition


class Points(Batches, Protocol):
    """A program's points, wherever they are held. From `Batches` it has `program` and `fold`."""

    @property
    def are_in_memory(self) -> bool:
        """Whether `in_memory_sample` is the whole program."""

    @property
    def scans_are_expensive(self) -> bool:
        """Whether it pays to do more work on samples and bands, so as to scan less often."""

    @property
    def max_band_points(self) -> float:
        """About how many points `band` returns at most. Of more, it returns a sample."""

    def in_memory_sample(self) -> Batch:
        """As many of the points as there are in memory, in a batch that stands for them all."""

    def samples(self, smallest: int) -> list[Batch]:
        """Ever smaller samples in memory, down to about `smallest` points a side. Perhaps none."""

    def band(self, prices: Floats, radius: float) -> Band:
        """The points that are undecided at these prices, from a scan of all of them."""

    def cells(self, scanned: Band, narrowed: Band) -> Partition:
        """The partition into cells, one bundle for each slot, at the prices of `narrowed`.

        `scanned` came from `band`, and `narrowed` from that. The labels of `scanned` may change.
        """

    def cells_at(self, prices: Floats) -> Partition:
        """The partition into cells at these prices."""


@dataclass(frozen=True)
class InMemoryPoints(Points):
    """Points that are all in one batch."""

    batch: Batch

    @property
    def program(self) -> Program:
        return self.batch.program

    @property
    def are_in_memory(self) -> bool:
        return True

    @property
    def scans_are_expensive(self) -> bool:
        return self.batch.arc_count > 2**25

    @property
    def max_band_points(self) -> float:
        return math.inf

    def fold[Result](
        self, function: Callable[[Batch], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        return function(self.batch)

    def in_memory_sample(self) -> Batch:
        return self.batch

    def samples(self, smallest: int) -> list[Batch]:
        return self.batch.nested_samples(smallest)

    def band(self, prices: Floats, radius: float) -> Band:
        return scan_band(self.batch, prices, radius)

    def cells(self, scanned: Band, narrowed: Band) -> InMemoryPartition:
        return InMemoryPartition.cells(self.batch, scanned, narrowed)

    def cells_at(self, prices: Floats) -> InMemoryPartition:
        scanned = self.band(prices, 0.0)
        return self.cells(scanned, scanned.narrowed(prices, 0.0))
