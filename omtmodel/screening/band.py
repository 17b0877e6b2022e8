"""The band: the points that are undecided at some prices, with the rest folded into constants."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from omtmodel.arrays import Floats, Ints, run_argmin, stacked
from omtmodel.runtime.threads import thread_map
from omtmodel.screening import band_kernels
from omtmodel.screening.program import Chunk, Columns, Program, Result, Unbounded
from omtmodel.screening.scan import joined, masses_of, over_chunks, scanner

RUN = 2**14
"""How many points of a band a thread takes at once."""

MOST_POINTS = 2**19
"""About how many undecided points are brought together from data that is not in memory."""


@dataclass(frozen=True)
class Band:
    """The arcs within `radius` of their point's best at `prices`, for points with two or more.

    Point `points[i]` owns the arcs from `starts[i]` to `starts[i + 1]`. `folded` is what all the
    other points add to the rows. `labels` holds the best slot of each point that was looked at: all
    of them after a scan, and those of the wider band after narrowing. If the band was too large
    to gather, `guessed` of its points stand for others as well.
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
    patterns: Ints
    guessed: int = 0

    def shifts(self, prices: Floats) -> Floats:
        """By how much each column costs more at these prices than at the band's own."""
        return np.asarray(self.columns.matrix @ (prices - self.prices))

    def over_runs(self, function: Callable[[Ints, slice], Result]) -> list[Result]:
        """The function of each run of the points: of their `starts` and end, and of the run."""
        runs = [slice(k, k + RUN) for k in range(0, max(len(self.points), 1), RUN)]
        return thread_map(lambda run: function(self.starts[run.start : run.stop + 1], run), runs)

    def narrowed(self, prices: Floats, radius: float) -> "Band":
        """The band of this band, at other prices."""
        (ids, matrix), shifts = self.columns, self.shifts(prices)

        def narrow(starts: Ints, run: slice) -> tuple[Floats, list[Any]]:
            best, kept, counts, arcs, reduced, settled = band_kernels.narrow(
                starts, ids, self.reduced, self.weights[run], shifts, radius
            )
            own = [column[run][kept] for column in (self.points, self.weights, self.patterns)]
            return settled, [*own, counts, self.slots[arcs], reduced, ids[arcs], self.slots[best]]

        settled, listed = zip(*self.over_runs(narrow), strict=True)
        points, weights, patterns, counts, slots, reduced, columns, labels = stacked(listed)
        arcs = np.concatenate([[0], np.cumsum(counts)]), slots, reduced, Columns(columns, matrix)
        folded = self.folded + np.sum(settled, axis=0) @ matrix
        return Band(prices, radius, folded, points, weights, *arcs, labels, patterns, self.guessed)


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
    folded = program.usage(joined(list(masses)))
    return _band(program, prices, radius, folded, points, (counts, slots, reduced), labels)


def _band(
    program: Program,
    prices: Floats,
    radius: float,
    folded: Floats,
    points: Ints,
    arcs: tuple[Ints, Ints, Floats],
    labels: Ints,
) -> Band:
    counts, slots, reduced = arcs
    columns = program.columns(program.members.take(points, axis=1).repeat(counts, axis=1), slots)
    listed = points, program.weights[points], np.concatenate([[0], np.cumsum(counts)])
    patterns = program.patterns(points)
    return Band(prices, radius, folded, *listed, slots, reduced, columns, labels, patterns)


def gather(program: Program, prices: Floats, radius: float) -> Band:
    """`screen`, for any program. Of points that are not in memory it keeps a bounded sample."""
    if (sample := program.at_hand) is program:
        return screen(program, prices, radius)
    expected = screen(sample, prices, radius).weights.sum() + 8 * program.mass / sample.size
    draw = partial(_drawn, prices, radius, expected / MOST_POINTS)
    (folded, guessed), (weights, members, counts, slots, reduced) = program.fold(draw, _merged)
    drawn = Program(program.legs, weights, program.rows, members.T)
    arcs, points = (counts, slots, reduced), np.arange(len(weights))
    return replace(_band(drawn, prices, radius, folded, points, arcs, slots[:0]), guessed=guessed)


_Drawn = tuple[tuple[Floats, int], list[Any]]


def _drawn(prices: Floats, radius: float, unit: float, part: Program) -> _Drawn:
    """A point lighter than `unit` is kept by chance, with that weight.

    The difference is folded in at its best arc, so that only changes from these prices are guessed.
    """
    band = screen(part, prices, radius)
    kept = np.random.default_rng(part.first).random(len(band.points)) * unit < band.weights
    weights, counts = np.maximum(band.weights, unit) * kept, np.diff(band.starts)
    (ids, matrix), best = band.columns, run_argmin(band.reduced, band.starts)
    folded = band.folded + np.bincount(ids[best], band.weights - weights, matrix.shape[0]) @ matrix
    arcs, members = kept.repeat(counts), part.members.T[band.points[kept]]
    listed = [weights[kept], members, counts[kept], band.slots[arcs], band.reduced[arcs]]
    return (folded, int((weights > band.weights).sum())), listed


def _merged(results: list[_Drawn]) -> _Drawn:
    folded, guessed = zip(*(sums for sums, _ in results), strict=True)
    return (joined(list(folded)), sum(guessed)), stacked(listed for _, listed in results)
