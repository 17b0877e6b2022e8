"""Which bundle each point is in: all that the screening loop asks of the points themselves."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from omtmodel.model.audit import Audit, audit_totals, measure
from omtmodel.model.batch import Batch, Chunk
from omtmodel.model.flows import Arcs, Flows
from omtmodel.model.program import Program
from omtmodel.model.scan import sum_by_label
from omtmodel.runtime.arrays import AnyArray, Floats, Ints, pairwise_sum, run_starts
from omtmodel.solvers.screening.band import Band
from omtmodel.solvers.screening.bundling import bundle_kernels
from omtmodel.solvers.screening.bundling.groups import (
    Groups,
    Movers,
    better_arcs,
    movers_along,
    undecided_movers,
)

MoverRule = Callable[["InMemoryPartition"], Movers]
"""A function that picks, among the points of a batch, those that are to leave their bundles."""

BundleCosts = Callable[[int, int], Floats]
"""A function of a range (start, stop) of new bundles, all of one side. For each it gives the cost
of sending the whole bundle to each slot, less that of sending it to its base."""


class BundleFlows(NamedTuple):
    """Each bundle goes to the slot in `labels`, less what the arcs of `splits` send elsewhere.

    The "points" of those arcs are bundles, and their amounts are called *quotas*.
    """

    labels: Ints
    splits: Arcs


class Refinement(NamedTuple):
    """A way to make a partition finer: who would move, and into which groups."""

    find_movers: MoverRule
    groups: Groups


class Regret(NamedTuple):
    """How many points would gain by leaving their bundle's slot, and how much for a unit."""

    point_count: int
    median: float
    largest: float

    @classmethod
    def of(cls, gains: Floats) -> Regret:
        """The summary of each such point's gain."""
        if not len(gains):
            return cls(0, np.inf, 0.0)
        return cls(len(gains), float(np.median(gains)), float(gains.max()))


class Pricing(NamedTuple):
    """What pricing out finds: the audit, the points' regret, and a refinement that frees them."""

    audit: Audit
    regret: Regret
    refinement: Refinement


class Partition(ABC):
    """The points of a program, divided into numbered bundles. A bundle may be empty."""

    @property
    @abstractmethod
    def program(self) -> Program:
        """The program whose points these are."""

    @property
    @abstractmethod
    def masses(self) -> Floats:
        """(1 + tolls, bundles). Each bundle's weight, then that of each toll's members in it."""

    @abstractmethod
    def price_out(
        self, flows: BundleFlows, prices: Floats, resolution: float, most: int
    ) -> Pricing:
        """The bundles' flows and these prices, measured against every point.

        A regret below `resolution` counts as none. The refinement has about `most` groups at most.
        """

    @abstractmethod
    def refinement(self, find_movers: MoverRule, most: int) -> Refinement:
        """The refinement that moves the points which a rule picks into about `most` groups."""

    @abstractmethod
    def refined(self, refinement: Refinement) -> tuple[Partition, BundleCosts]:
        """The partition with the refinement's groups as further bundles, and what those cost."""


class Move(NamedTuple):
    """A refinement as it was carried out on a batch.

    Attributes:
        arcs: For each point that moved, the arc to its new base, with its weight as the amount.
        new_bundles: The bundle of each of those points, counted from the first new one.
    """

    partition: InMemoryPartition
    arcs: Arcs
    new_bundles: Ints


@dataclass(frozen=True)
class InMemoryPartition(Partition):
    """A partition of a batch, in which each point's bundle is stored.

    Attributes:
        count: The number of bundles.
        band: If the bundles are still the cells, the points near their boundaries.
    """

    batch: Batch
    bundle_of: Ints
    count: int
    band: Band | None = None

    @classmethod
    def cells(cls, batch: Batch, scanned: Band, narrowed: Band) -> InMemoryPartition:
        """A bundle for each slot, of the points that choose it at the `narrowed` band's prices.

        That band was narrowed from the `scanned` one, whose labels are taken over and changed.
        """
        scanned.labels[scanned.points] = narrowed.labels
        return cls(batch, scanned.labels, batch.program.slot_count, narrowed)

    @property
    def program(self) -> Program:
        return self.batch.program

    @cached_property
    def masses(self) -> Floats:
        batch = self.batch

        def masses_in(points: slice) -> Floats:
            weights = batch.weights[points]
            counted = [weights, *(weights * is_member[points] for is_member in batch.members)]
            return np.array([sum_by_label(self.bundle_of[points], w, self.count) for w in counted])

        # With many bundles, the chunks' tables would outweigh the points.
        if self.count * len(batch.chunks) > len(self.bundle_of):
            return masses_in(slice(None))
        return pairwise_sum(batch.map_chunks(lambda chunk: masses_in(chunk.points), 2))

    def price_out(
        self, flows: BundleFlows, prices: Floats, resolution: float, most: int
    ) -> Pricing:
        point_flows = self.point_flows(flows)
        totals, best = measure(self.batch, point_flows, prices)
        movers = self.leavers(flows.labels, best, prices, resolution)
        audit = audit_totals(self.batch, totals, prices, lambda _: point_flows)
        refinement = Refinement(lambda _: movers, Groups.of(movers, most))
        return Pricing(audit, Regret.of(movers.margins), refinement)

    def refinement(self, find_movers: MoverRule, most: int) -> Refinement:
        movers = find_movers(self)
        return Refinement(lambda _: movers, Groups.of(movers, most))

    def refined(self, refinement: Refinement) -> tuple[InMemoryPartition, BundleCosts]:
        finer, arcs, new_bundles = self.move(refinement)

        def costs(start: int, stop: int) -> Floats:
            chosen = np.flatnonzero((new_bundles >= start) & (new_bundles < stop))
            rows = new_bundles[chosen] - start
            return bundle_costs(self.batch, arcs.where(chosen), rows, stop - start)

        return finer, costs

    def move(self, refinement: Refinement) -> Move:
        """The refinement, carried out on these points."""
        movers = refinement.find_movers(self)
        new_bundles = refinement.groups.bundles_of(movers)
        placed = np.flatnonzero(new_bundles >= 0)
        points, new_bundles = movers.points[placed], new_bundles[placed]
        bundle_of = self.bundle_of.copy()
        bundle_of[points] = self.count + new_bundles
        count = self.count + refinement.groups.bundle_count
        arcs = Arcs(points, movers.bases[placed], self.batch.weights[points])
        return Move(InMemoryPartition(self.batch, bundle_of, count), arcs, new_bundles)

    def per_point[Array: AnyArray](self, per_bundle: Array) -> Array:
        """Each point's entry in an array that has one for each bundle."""
        entries = np.empty_like(per_bundle, shape=len(self.bundle_of))

        def look_up(chunk: Chunk) -> None:
            per_bundle.take(self.bundle_of[chunk.points], out=entries[chunk.points], mode="clip")

        self.batch.map_chunks(look_up, 2)
        return entries

    def point_flows(self, flows: BundleFlows) -> Flows:
        """The flows of the points, in which those of a split bundle fill its quotas in turn."""
        labels = self.per_point(flows.labels)
        is_split = np.zeros(self.count, dtype=bool)
        is_split[flows.splits.points] = True
        points = np.flatnonzero(self.per_point(is_split))
        bundles, weights = self.bundle_of[points], self.batch.weights[points]
        takers, arcs, amounts = share_quotas(flows.splits, bundles, weights, self.program)
        points = points[takers]
        slots = np.where(arcs < 0, labels[points], flows.splits.slots[arcs])
        return Flows.of(labels, Arcs(points, slots, amounts))

    def leavers(self, labels: Ints, best: Ints, prices: Floats, resolution: float) -> Movers:
        """The points whose `best` slot beats the one that `labels` gives their bundle."""
        arcs = better_arcs(self.batch, self.per_point(labels), best, prices, resolution)
        gains = arcs.amounts * self.batch.weights[arcs.points]
        return movers_along(self.batch, self.bundle_of, arcs, gains)

    def everyone(self, labels: Ints) -> Movers:
        """All the points with weight, each based at the slot that `labels` gives its bundle."""
        points = np.flatnonzero(self.batch.weights > 0)
        arcs = Arcs(points, labels[self.bundle_of[points]], np.zeros(len(points)))
        return movers_along(self.batch, self.bundle_of, arcs, self.batch.weights[points])

    def near_boundaries(self) -> Movers:
        """The undecided points of a partition into `cells`."""
        assert self.band
        return undecided_movers(self.program, self.band)


def share_quotas(
    splits: Arcs, bundles: Ints, weights: Floats, program: Program
) -> tuple[Ints, Ints, Floats]:
    """The quotas of split bundles, filled in turn by holders of these weights in these bundles.

    A holder is a point, or a whole batch's share of a bundle. Returns `takers, arcs, amounts`:
    holder `takers[k]` sends `amounts[k]` along `arcs[k]`, or for −1 to its bundle's label.
    """
    starts = run_starts(splits.points)
    ranks = splits.points[starts[:-1]].searchsorted(bundles)
    tolerance = program.mass_tolerance
    return bundle_kernels.share_quotas(ranks, weights, starts, splits.amounts, tolerance)


def bundle_costs(batch: Batch, arcs: Arcs, bundles: Ints, count: int) -> Floats:
    """(count, width). The `BundleCosts` of new bundles, from the arcs and bundles of a `Move`."""
    costs = np.zeros((count, batch.program.width))
    cuts = np.searchsorted(arcs.points, batch.side_starts)
    for side, leg in enumerate(batch.legs):
        for start in range(cuts[side], cuts[side + 1], leg.chunk):
            run = slice(start, min(start + leg.chunk, cuts[side + 1]))
            points, slots, weights = arcs.where(run)
            places = points - batch.side_starts[side]
            bases = slots.astype(np.int64) - side * leg.m
            if leg.stored:
                operands = leg.operands(0, leg.n)
            else:  # Work out the costs of only these points.
                operands = leg.take(places).operands(0, len(places))
                places = np.arange(len(places))
            bundle_kernels.add_costs(operands, places, weights, bases, bundles[run], costs)
    return costs
