"""Which bundle each point is in: all that the screening loop asks of the points themselves."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from omtmodel.arrays import Floats, Ints, run_starts
from omtmodel.screening import bundle_kernels
from omtmodel.screening.band import Band
from omtmodel.screening.flows import Arcs, Audit, Flows, measure, verdict
from omtmodel.screening.groups import Groups, Movers, movers, regrets, undecided
from omtmodel.screening.program import Chunk, Program
from omtmodel.screening.scan import joined, over_chunks
from omtmodel.screening.scan_kernels import tally

Finder = Callable[["Listed"], Movers]

Sums = Callable[[int, int], Floats]
"""For a run of new bundles of one leg: the cost of sending each to each slot, less to its base."""


class Shares(NamedTuple):
    """Each bundle goes to its label, except for what the arcs (bundle, slot) of `others` take."""

    labels: Ints
    others: Arcs


class Cut(NamedTuple):
    """A split that could be made: who would move, and into which groups."""

    find: Finder
    groups: Groups


class Leaving(NamedTuple):
    """How many points would gain by leaving their bundle's slot, and how much for a unit."""

    points: int
    typical: float
    largest: float

    @classmethod
    def of(cls, gains: Floats) -> "Leaving":
        if not len(gains):
            return cls(0, np.inf, 0.0)
        return cls(len(gains), float(np.median(gains)), float(gains.max()))


class Partition(ABC):
    program: Program

    @property
    @abstractmethod
    def masses(self) -> Floats:
        """A column for each bundle: its weight, then the weight of each toll's members in it."""

    @abstractmethod
    def price_out(
        self, shares: Shares, prices: Floats, resolution: float, most: int
    ) -> tuple[Audit, Leaving, Cut]:
        """Audit the flows that the shares stand for, and group the points that would leave."""

    @abstractmethod
    def cut(self, find: Finder, most: int) -> Cut:
        """Group the points that `find` lists."""

    @abstractmethod
    def divided(self, cut: Cut) -> tuple["Partition", Sums]:
        """The partition with the cut's groups as further bundles."""


@dataclass(frozen=True)
class Listed(Partition):
    """Points in memory: `of` gives each one's bundle. `band` is what their cells came from."""

    program: Program
    of: Ints
    count: int
    band: Band | None = None

    @classmethod
    def cells(cls, program: Program, widest: Band, prices: Floats, radius: float) -> "Listed":
        """One bundle for each slot, at prices that a scan's band covers."""
        band = widest.narrowed(prices, radius)
        widest.labels[widest.points] = band.labels
        return cls(program, widest.labels, program.slot_count, band)

    @cached_property
    def masses(self) -> Floats:
        def count(chunk: Chunk) -> Floats:
            weights, members = self.program.weights[chunk.points], self.program.members
            counted = [weights, *(weights * own[chunk.points] for own in members)]
            return np.array([tally(self.of[chunk.points], own, self.count) for own in counted])

        # With many bundles, the chunks' tables would outweigh the points.
        if self.count * len(self.program.chunks) > len(self.of):
            return count(self.program.chunks[0]._replace(points=slice(None)))
        return joined(over_chunks(self.program, count, arcs=2))

    def looked_up(self, table: NDArray[Any]) -> NDArray[Any]:
        """Each point's entry, in a table with one for each bundle."""
        found = np.empty(len(self.of), table.dtype)

        def look(chunk: Chunk) -> None:
            table.take(self.of[chunk.points], out=found[chunk.points], mode="clip")

        over_chunks(self.program, look, arcs=2)
        return found

    def price_out(
        self, shares: Shares, prices: Floats, resolution: float, most: int
    ) -> tuple[Audit, Leaving, Cut]:
        totals, best = measure(self.program, flows := self.flows(shares), prices)
        found = self.leavers(shares.labels, best, prices, resolution)
        result = verdict(self.program, totals, prices, lambda _: flows)
        return result, Leaving.of(found.amounts), Cut(lambda _: found, Groups.of(found, most))

    def flows(self, shares: Shares) -> Flows:
        labels, (bundles, slots, quotas) = self.looked_up(shares.labels), shares.others
        starts, ranks = run_starts(bundles), np.full(self.count, -1)
        ranks[bundles[starts[:-1]]] = np.arange(len(starts) - 1)
        points = np.flatnonzero(self.looked_up(ranks >= 0))
        weights, dust = self.program.weights[points], self.program.dust
        who, arcs, amounts = bundle_kernels.deal(
            ranks[self.of[points]], weights, starts, quotas, dust
        )
        taken = np.where(arcs < 0, labels[points[who]], slots[arcs])
        return Flows.of(labels, Arcs(points[who], taken, amounts))

    def leavers(self, labels: Ints, best: Ints, prices: Floats, resolution: float) -> Movers:
        """The points whose `best` slot beats the label of their bundle."""
        arcs = regrets(self.program, self.looked_up(labels), best, prices, resolution)
        return movers(self.program, self.of, arcs, arcs.amounts * self.program.weights[arcs.points])

    def everyone(self, labels: Ints) -> Movers:
        """All the points with weight, each staying at the label of its bundle."""
        points = np.flatnonzero(self.program.weights > 0)
        arcs = Arcs(points, labels[self.of[points]], np.zeros(len(points)))
        return movers(self.program, self.of, arcs, self.program.weights[points])

    def near_boundaries(self) -> Movers:
        assert self.band
        return undecided(self.program, self.band)

    def cut(self, find: Finder, most: int) -> Cut:
        found = find(self)
        return Cut(lambda _: found, Groups.of(found, most))

    def divided(self, cut: Cut) -> tuple["Listed", Sums]:
        finer, new, ids = self.moved(cut)

        def sums(low: int, high: int) -> Floats:
            own = np.flatnonzero((ids >= low) & (ids < high))
            return summed(self.program, new.where(own), ids[own] - low, high - low)

        return finer, sums

    def moved(self, cut: Cut) -> tuple["Listed", Arcs, Ints]:
        """The finer partition; the points that moved, with base and weight; their new bundles."""
        ids = cut.groups.place(found := cut.find(self))
        placed = np.flatnonzero(ids >= 0)
        points, bases, ids = found.points[placed], found.bases[placed], ids[placed]
        of = self.of.copy()
        of[points] = self.count + ids
        finer = Listed(self.program, of, self.count + cut.groups.size)
        return finer, Arcs(points, bases, self.program.weights[points]), ids


def summed(program: Program, new: Arcs, ids: Ints, count: int) -> Floats:
    """The `Sums` of `count` bundles, from the arcs that join their points to their bases."""
    sums = np.zeros((count, program.width))
    cuts = np.searchsorted(new.points, program.first_points)
    for side, leg in enumerate(program.legs):
        for start in range(cuts[side], cuts[side + 1], leg.chunk):
            run = slice(start, min(start + leg.chunk, cuts[side + 1]))
            points, slots, weights = new.where(run)
            places, bases = points - program.first_points[side], slots - program.first_slots[side]
            source, places = (
                (leg, places) if leg.stored else (leg.take(places), np.arange(len(places)))
            )
            data, _, centers, scale, root = source.operands(0, source.n)
            weighed = weights, bases.astype(np.int64), ids[run]
            bundle_kernels.accumulate(data, places, centers, scale, root, *weighed, sums)
    return sums
