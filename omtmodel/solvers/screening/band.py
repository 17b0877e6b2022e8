"""The band: the points that are undecided at some prices, with the rest summed into constants."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from omtmodel.model.batch import Batch, Chunk
from omtmodel.model.program import Columns, NoPlanError, Program
from omtmodel.model.scan import NearArcs, scanner, slot_and_toll_masses
from omtmodel.runtime.arrays import AnyArray, Bools, Floats, Ints, join_fields, pairwise_sum
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.screening import band_kernels

RUN = 2**14
"""How many points of a band a thread takes at once."""


@dataclass(frozen=True)
class Band:
    """The arcs within `radius` of their point's best at `prices`, for points with two or more.

    Attributes:
        decided_usage: What all the other points add to the rows.
        points: The undecided points. `weights` and `toll_patterns` have an entry for each.
        starts: The i-th of them has the arcs from `starts[i]` to `starts[i + 1]`.
        slots: The slot of each arc. `reduced` is its reduced cost, and `columns` its column.
        labels: The best slot of each point that was looked at: all of them after a scan, and
            those of the wider band after narrowing.
        stand_ins: If the band was too large to gather, how many of its points stand for others too.
    """

    prices: Floats
    radius: float
    decided_usage: Floats
    points: Ints
    weights: Floats
    toll_patterns: Ints
    starts: Ints
    slots: Ints
    reduced: Floats
    columns: Columns
    labels: Ints
    stand_ins: int = 0

    @classmethod
    def of(
        cls,
        program: Program,
        prices: Floats,
        radius: float,
        *,
        decided_usage: Floats,
        arcs: NearArcs,
        weights: Floats,
        members: Bools,
        labels: Ints,
    ) -> Band:
        """The band of these arcs, whose points have the `weights` and `members[toll, point]`."""
        return cls(
            prices,
            radius,
            decided_usage,
            points=arcs.points,
            weights=weights,
            toll_patterns=program.toll_patterns(members),
            starts=np.concatenate([[0], np.cumsum(arcs.counts)]),
            slots=arcs.slots,
            reduced=arcs.reduced,
            columns=program.columns(members.repeat(arcs.counts, axis=1), arcs.slots),
            labels=labels,
        )

    def column_shifts(self, prices: Floats) -> Floats:
        """How much more each column costs at these prices than at those of the band."""
        return np.asarray(self.columns.matrix @ (prices - self.prices))

    def map_runs[Result](self, function: Callable[[Ints, slice], Result]) -> list[Result]:
        """`function(starts, run)` for each run of the points, on threads.

        `starts` are those of the run's points, followed by the end of the last.
        """
        runs = [slice(k, k + RUN) for k in range(0, max(len(self.points), 1), RUN)]
        return thread_map(lambda run: function(self.starts[run.start : run.stop + 1], run), runs)

    def narrowed(self, prices: Floats, radius: float) -> Band:
        """The band of this band's points at other prices, without another scan."""
        ids, matrix = self.columns
        shifts = self.column_shifts(prices)

        def narrow(starts: Ints, run: slice) -> tuple[NearArcs, list[AnyArray], Floats]:
            best, kept, counts, arcs, reduced, decided = band_kernels.narrow(
                starts, ids, self.reduced, self.weights[run], shifts, radius
            )
            near = NearArcs(self.points[run][kept], counts, self.slots[arcs], reduced)
            weights, patterns = self.weights[run][kept], self.toll_patterns[run][kept]
            return near, [weights, patterns, ids[arcs], self.slots[best]], decided

        near, others, decided = zip(*self.map_runs(narrow), strict=True)
        arcs = NearArcs(*join_fields(near))
        weights, patterns, column_ids, labels = join_fields(others)
        return replace(
            self,
            prices=prices,
            radius=radius,
            decided_usage=self.decided_usage + np.sum(decided, axis=0) @ matrix,
            points=arcs.points,
            weights=weights,
            toll_patterns=patterns,
            starts=np.concatenate([[0], np.cumsum(arcs.counts)]),
            slots=arcs.slots,
            reduced=arcs.reduced,
            columns=Columns(column_ids, matrix),
            labels=labels,
        )


def scan_band(batch: Batch, prices: Floats, radius: float) -> Band:
    """The band of a batch, from one scan. Raises NoPlanError if a point has nowhere to go."""
    scan = scanner(batch, prices, radius)
    labels = np.empty(len(batch.weights), np.int32)

    def scan_chunk(chunk: Chunk) -> tuple[NearArcs, Floats]:
        found = scan(chunk)
        labels[chunk.points] = found.labels
        decided = batch.weights[chunk.points].copy()
        if found.minima.max() == np.inf and decided[found.minima == np.inf].any():
            raise NoPlanError(np.zeros(len(prices)))
        decided[found.undecided.points - chunk.points.start] = 0
        return found.undecided, slot_and_toll_masses(batch, chunk.points, found.labels, decided)

    undecided, masses = zip(*batch.map_chunks(scan_chunk), strict=True)
    arcs = NearArcs(*join_fields(undecided))
    return Band.of(
        batch.program,
        prices,
        radius,
        decided_usage=batch.program.usage(pairwise_sum(masses)),
        arcs=arcs,
        weights=batch.weights[arcs.points],
        members=batch.members.take(arcs.points, axis=1),
        labels=labels,
    )
