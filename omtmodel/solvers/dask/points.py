"""The engine's `Points`, for points that Dask holds."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.model.batch import Batch, RemoteBatches
from omtmodel.model.scan import NearArcs
from omtmodel.runtime.arrays import Bools, Floats, Ints, join_fields, pairwise_sum, run_argmin
from omtmodel.solvers.dask.replay import Recipe, ReplayedPartition
from omtmodel.solvers.screening.band import Band, scan_band
from omtmodel.solvers.screening.points import Points

MAX_BAND_POINTS = 2**19
"""About how many undecided points are brought together from the workers."""


class DaskPoints(Points):
    """Points that each pass reads again, a part at a time."""

    are_in_memory = False

    def __init__(self, batches: RemoteBatches) -> None:
        self._batches, self.program, self.sample = batches, batches.program, batches.sample
        self.scans_are_expensive, self.max_band_points = True, MAX_BAND_POINTS

    def samples(self, smallest: int) -> list[Batch]:
        return [self.sample, *self.sample.nested_samples(smallest)]

    def band(self, prices: Floats, radius: float) -> Band:
        # The sample tells how heavy the band is. Of points lighter than `unit`, only some are kept.
        margin = 8 * self.program.mass / self.sample.program.size
        unit = (scan_band(self.sample, prices, radius).weights.sum() + margin) / MAX_BAND_POINTS
        gathered = self.fold(partial(_gather, prices, radius, unit), _Gathered.merged)
        weights, members, counts, slots, reduced = gathered.kept
        band = Band.of(
            self.program,
            prices,
            radius,
            decided_usage=gathered.decided_usage,
            arcs=NearArcs(np.arange(len(weights)), counts, slots, reduced),
            weights=weights,
            members=members.T,
            labels=slots[:0],
        )
        return replace(band, stand_ins=gathered.stand_ins)

    def cells(self, scanned: Band, narrowed: Band) -> ReplayedPartition:
        recipe = Recipe(scanned.prices, scanned.radius, narrowed.prices, narrowed.radius)
        return ReplayedPartition(self, recipe)

    def cells_at(self, prices: Floats) -> ReplayedPartition:
        return ReplayedPartition(self, Recipe(prices, 0.0, prices, 0.0))


class _KeptPoints(NamedTuple):
    """Undecided points: their weights, `members[point, toll]`, and their arcs as in `NearArcs`."""

    weights: Floats
    members: Bools
    counts: Ints
    slots: Ints
    reduced: Floats


class _Gathered(NamedTuple):
    """What some batches add to a band. `stand_ins` of the kept points stand for others too."""

    decided_usage: Floats
    stand_ins: int
    kept: _KeptPoints

    @classmethod
    def merged(cls, parts: list[_Gathered]) -> _Gathered:
        """What all these parts add together."""
        return cls(
            pairwise_sum(part.decided_usage for part in parts),
            sum(part.stand_ins for part in parts),
            _KeptPoints(*join_fields(part.kept for part in parts)),
        )


def _gather(prices: Floats, radius: float, unit: float, batch: Batch) -> _Gathered:
    """A batch's band, in which a point lighter than `unit` is kept by chance, with that weight.

    The difference in weight counts as decided at the point's best arc. So the usage at these prices
    is exact, and only changes from them are estimated.
    """
    band = scan_band(batch, prices, radius)
    is_kept = np.random.default_rng(batch.first).random(len(band.points)) * unit < band.weights
    weights = np.maximum(band.weights, unit) * is_kept
    ids, matrix = band.columns
    best_columns = ids[run_argmin(band.reduced, band.starts)]
    difference = np.bincount(best_columns, band.weights - weights, matrix.shape[0]) @ matrix
    counts = np.diff(band.starts)
    arcs = is_kept.repeat(counts)
    members = batch.members.T[band.points[is_kept]]
    kept = _KeptPoints(
        weights[is_kept], members, counts[is_kept], band.slots[arcs], band.reduced[arcs]
    )
    return _Gathered(band.decided_usage + difference, int((weights > band.weights).sum()), kept)
