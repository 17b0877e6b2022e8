"""All that the engine asks of a program's points, and the answers for points in memory.

`omtmodel.solvers.dask.points` has the answers for the others. The engine never asks which it has.
"""

import math
from collections.abc import Callable

from omtmodel.model.batch import Batch, Batches
from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.screening.band import Band, scan_band
from omtmodel.solvers.screening.bundling.partition import InMemoryPartition, Partition


class Points:
    """A program's points. As they stand, they are all in one batch.

    Attributes:
        are_in_memory: Whether the `sample` is the whole program.
        sample: As many of the points as there are in memory, in a batch that stands for them all.
        scans_are_expensive: Whether it pays to work more on samples and bands, so as to scan less.
        max_band_points: About how many points `band` returns at most. Of more, it gives a sample.
    """

    are_in_memory = True
    max_band_points: float = math.inf

    def __init__(self, batch: Batch) -> None:
        self._batches: Batches = batch
        self.program, self.sample = batch.program, batch
        self.scans_are_expensive = batch.arc_count > 2**25

    def fold[Result](
        self, function: Callable[[Batch], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """One pass: the function of each batch, merged in order. Both must pickle."""
        return self._batches.fold(function, merge)

    def samples(self, smallest: int) -> list[Batch]:
        """Ever smaller samples in memory, down to about `smallest` points a side. Perhaps none."""
        return self.sample.nested_samples(smallest)

    def band(self, prices: Floats, radius: float) -> Band:
        """The points that are undecided at these prices, from a scan of all of them."""
        return scan_band(self.sample, prices, radius)

    def cells(self, scanned: Band, narrowed: Band) -> Partition:
        """The partition into cells, one bundle for each slot, at the prices of `narrowed`.

        `scanned` came from `band`, and `narrowed` from that. The labels of `scanned` may change.
        """
        return InMemoryPartition.cells(self.sample, scanned, narrowed)

    def cells_at(self, prices: Floats) -> Partition:
        """The partition into cells at these prices."""
        scanned = self.band(prices, 0.0)
        return self.cells(scanned, scanned.narrowed(prices, 0.0))
