"""The band: the points that are undecided at some prices, with the rest folded into constants."""

from dataclasses import dataclass

import numpy as np

from omtmodel.arrays import Floats, Ints, stacked
from omtmodel.screening import band_kernels
from omtmodel.screening.program import Chunk, Columns, Program, Unbounded
from omtmodel.screening.scan import joined, masses_of, over_chunks, scanner


@dataclass(frozen=True)
class Band:
    """The arcs within `radius` of their point's best at `prices`, for points with two or more.

    Point `points[i]` owns the arcs from `starts[i]` to `starts[i + 1]`. `folded` is what all the
    other points add to the rows. `labels` holds the best slot of each point that was looked at: all
    of them after a scan, and those of the wider band after narrowing.
    """

    prices: Floats
    radius: float
    folded: Floats
    points: Ints
    weights: Floats
    starts: Ints
    slots: Ints
    reduced: Floats
    columns: Columns
    labels: Ints

    def shifts(self, prices: Floats) -> Floats:
        """By how much each column costs more at these prices than at the band's own."""
        return np.asarray(self.columns.matrix @ (prices - self.prices))

    def narrowed(self, prices: Floats, radius: float) -> "Band":
        """The band of this band, at other prices."""
        ids, matrix = self.columns
        best, kept, starts, arcs, reduced, settled = band_kernels.narrow(
            self.starts, ids, self.reduced, self.weights, self.shifts(prices), radius
        )
        return Band(
            prices,
            radius,
            self.folded + settled @ matrix,
            self.points[kept],
            self.weights[kept],
            starts,
            self.slots[arcs],
            reduced,
            Columns(ids[arcs], matrix),
            self.slots[best],
        )


def screen(program: Program, prices: Floats, radius: float) -> Band:
    """One scan of all the points."""
    scan = scanner(program, prices, radius)
    labels = np.empty(len(program.weights), np.int32)

    def screen_chunk(chunk: Chunk) -> tuple[tuple[Ints, Ints, Ints, Floats], Floats]:
        found = scan(chunk)
        labels[chunk.points] = found.labels
        decided = program.weights[chunk.points].copy()
        if found.minima.max() == np.inf and decided[found.minima == np.inf].any():
            raise Unbounded(np.zeros(len(prices)))
        decided[found.points - chunk.points.start] = 0
        masses = masses_of(program, chunk.points, found.labels, decided)
        return (found.points, found.counts, found.slots, found.reduced), masses

    parts, masses = zip(*over_chunks(program, screen_chunk), strict=True)
    points, counts, slots, reduced = stacked(parts)
    starts = np.concatenate([[0], np.cumsum(counts)])
    columns = program.columns(np.repeat(points, counts), slots)
    folded = program.usage(joined(list(masses)))
    weights = program.weights[points]
    return Band(prices, radius, folded, points, weights, starts, slots, reduced, columns, labels)
