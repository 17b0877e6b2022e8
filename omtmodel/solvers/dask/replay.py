"""The partition of points that are not in memory.

Nothing is stored for a point. In each pass, each batch finds its bundles again by replaying the
refinements so far. So a batch can be worked on anywhere, any number of times.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.model.audit import Totals, audit_totals, measure
from omtmodel.model.batch import Batch, Batches
from omtmodel.model.flows import Arcs, Flows
from omtmodel.model.program import Program
from omtmodel.model.scan import best_slots
from omtmodel.runtime.arrays import Floats, Ints, join_fields, pairwise_sum
from omtmodel.solvers.screening.band import scan_band
from omtmodel.solvers.screening.bundling.groups import Groups, Movers
from omtmodel.solvers.screening.bundling.partition import (
    BundleCosts,
    BundleFlows,
    InMemoryPartition,
    MoverRule,
    Partition,
    Pricing,
    Refinement,
    Regret,
    bundle_costs,
    share_quotas,
)

MAX_HOLDINGS = 2**19
"""Beyond this many, they are not kept, and a pass fetches those of the bundles that are split."""


class Recipe(NamedTuple):
    """How any batch finds its bundles: a scan, its band narrowed to the cells, and refinements."""

    scan_prices: Floats
    scan_radius: float
    cell_prices: Floats
    cell_radius: float
    refinements: tuple[Refinement, ...] = ()

    def partition_of(self, batch: Batch) -> InMemoryPartition:
        """The bundles of a batch's points."""
        scanned = scan_band(batch, self.scan_prices, self.scan_radius)
        narrowed = scanned.narrowed(self.cell_prices, self.cell_radius)
        partition = InMemoryPartition.cells(batch, scanned, narrowed)
        for refinement in self.refinements:
            partition = partition.move(refinement).partition
        return partition


class Holdings(NamedTuple):
    """The weight that batches, each known by its first point, hold of some bundles."""

    batches: Ints
    bundles: Ints
    weights: Floats

    @classmethod
    def of(cls, partition: InMemoryPartition, bundles: Ints) -> Holdings:
        """What one batch holds of these bundles."""
        weights = partition.masses[0]
        present = bundles[weights[bundles] > 0]
        return cls(np.full(len(present), partition.batch.first), present, weights[present])

    @classmethod
    def merged(cls, parts: list[Holdings]) -> Holdings:
        """The holdings of several batches together."""
        return cls(*join_fields(parts))


@dataclass(frozen=True)
class ReplayedPartition(Partition):
    """A partition that is kept as its recipe. Its masses are known once it has been refined.

    Attributes:
        holdings: Those of all bundles but the cells, or None if they are too many to keep.
    """

    points: Batches
    recipe: Recipe
    known_masses: Floats | None = None
    holdings: Holdings | None = None

    @property
    def program(self) -> Program:
        return self.points.program

    @property
    def masses(self) -> Floats:
        assert self.known_masses is not None
        return self.known_masses

    def price_out(
        self, flows: BundleFlows, prices: Floats, resolution: float, most: int
    ) -> Pricing:
        holdings = self.holdings
        if holdings is None:
            fetch = partial(_holdings, self.recipe, np.unique(flows.splits.points))
            holdings = self.points.fold(fetch, Holdings.merged)
        rule = FlowRule.of(self.program, self.recipe, flows, holdings, prices)
        totals, regret, groups = self.points.fold(
            partial(rule.price_out, resolution, most), partial(_BatchPricing.merged, most=most)
        )
        find_movers = partial(leavers_among, groups.parents, flows.labels, prices, resolution)
        audit = audit_totals(self.points, totals, prices, rule.flows)
        return Pricing(audit, regret, Refinement(find_movers, groups))

    def refinement(self, find_movers: MoverRule, most: int) -> Refinement:
        group = partial(_groups, self.recipe, find_movers, most)
        return Refinement(find_movers, self.points.fold(group, partial(Groups.merged, most=most)))

    def refined(self, refinement: Refinement) -> tuple[ReplayedPartition, BundleCosts]:
        sums = self.points.fold(partial(_Sums.of, self.recipe, refinement), _Sums.merged)

        def costs(start: int, stop: int) -> Floats:
            table = np.zeros((stop - start, self.program.width))
            rows = slice(*sums.new_bundles.searchsorted([start, stop]))
            table[sums.new_bundles[rows] - start] = sums.costs[rows]
            return table

        recipe = self.recipe._replace(refinements=(*self.recipe.refinements, refinement))
        return ReplayedPartition(self.points, recipe, sums.masses, sums.holdings), costs


def _holdings(recipe: Recipe, bundles: Ints, batch: Batch) -> Holdings:
    """What a batch holds of some bundles."""
    return Holdings.of(recipe.partition_of(batch), bundles)


def _groups(recipe: Recipe, find_movers: MoverRule, most: int, batch: Batch) -> Groups:
    """The groups of the movers that a rule picks in a batch."""
    return Groups.of(find_movers(recipe.partition_of(batch)), most)


def leavers_among(
    parents: Ints, labels: Ints, prices: Floats, resolution: float, partition: InMemoryPartition
) -> Movers:
    """The `leavers` among the points of some bundles, which in late rounds are few."""
    is_parent = np.bincount(parents, minlength=partition.count) > 0
    points = np.flatnonzero(partition.per_point(is_parent))
    batch = partition.batch.take(points)
    few = InMemoryPartition(batch, partition.bundle_of[points], partition.count)
    movers = few.leavers(labels, best_slots(batch, prices), prices, resolution)
    return movers._replace(points=points[movers.points])


class _Sums(NamedTuple):
    """Sums over some batches after a refinement. `costs` has a row for each of `new_bundles`."""

    masses: Floats
    holdings: Holdings | None
    new_bundles: Ints
    costs: Floats

    @classmethod
    def of(cls, recipe: Recipe, refinement: Refinement, batch: Batch) -> _Sums:
        """The sums over one batch."""
        finer, arcs, new_bundles = recipe.partition_of(batch).move(refinement)
        is_present = np.bincount(new_bundles) > 0
        rows = (np.cumsum(is_present) - 1)[new_bundles]
        costs = bundle_costs(batch, arcs, rows, int(is_present.sum()))
        holdings = Holdings.of(finer, np.arange(batch.program.slot_count, finer.count))
        return cls(finer.masses, holdings, np.flatnonzero(is_present), costs)

    @classmethod
    def merged(cls, parts: list[_Sums]) -> _Sums:
        """The sums over all these parts."""
        new_bundles = np.unique(np.concatenate([part.new_bundles for part in parts]))
        costs = np.zeros((len(new_bundles), parts[0].costs.shape[1]))
        for part in parts:
            costs[new_bundles.searchsorted(part.new_bundles)] += part.costs
        kept = [part.holdings for part in parts if part.holdings]
        fit = len(kept) == len(parts) and sum(len(h.bundles) for h in kept) <= MAX_HOLDINGS
        holdings = Holdings.merged(kept) if fit else None
        return cls(pairwise_sum(part.masses for part in parts), holdings, new_bundles, costs)


class _BatchPricing(NamedTuple):
    """What pricing out finds in some batches."""

    totals: Totals
    regret: Regret
    groups: Groups

    @classmethod
    def merged(cls, parts: list[_BatchPricing], most: int) -> _BatchPricing:
        """What it finds in all these parts. The median regret is the median of theirs."""
        regrets = sorted((part.regret for part in parts), key=lambda regret: regret.median)
        counts, medians, largest = np.array(regrets).T
        middle = np.cumsum(counts).searchsorted(counts.sum() / 2)
        return cls(
            Totals.merged([part.totals for part in parts]),
            Regret(int(counts.sum()), medians[middle], largest.max()),
            Groups.merged([part.groups for part in parts], most),
        )


class FlowRule(NamedTuple):
    """How any batch finds the flows of its points.

    The k-th of the splits in `bundle_flows` is only for the batch that starts at `batches[k]`.
    """

    recipe: Recipe
    bundle_flows: BundleFlows
    batches: Ints
    prices: Floats

    @classmethod
    def of(
        cls, program: Program, recipe: Recipe, flows: BundleFlows, held: Holdings, prices: Floats
    ) -> FlowRule:
        """The rule in which the batches fill the quotas in turn, as each one's points then do."""
        is_split = np.isin(held.bundles, flows.splits.points)
        batches, bundles, weights = Holdings._make(field[is_split] for field in held)
        takers, arcs, amounts = share_quotas(flows.splits, bundles, weights, program)
        takers, amounts, arcs = takers[arcs >= 0], amounts[arcs >= 0], arcs[arcs >= 0]
        # A batch that goes whole gets room to spare, so that rounding leaves nothing behind.
        goes_whole = amounts == weights[takers]
        amounts = np.where(goes_whole, 2 * (amounts + program.mass_tolerance), amounts)
        splits = Arcs(bundles[takers], flows.splits.slots[arcs], amounts)
        return cls(recipe, BundleFlows(flows.labels, splits), batches[takers], prices)

    def flows(self, batch: Batch) -> Flows:
        """The flows of a batch. A point without weight is labelled with its best slot."""
        flows = self._flows_in(self.recipe.partition_of(batch))
        if not batch.weights.all():
            np.copyto(flows.labels, best_slots(batch, self.prices), where=batch.weights == 0)
        return flows

    def price_out(self, resolution: float, most: int, batch: Batch) -> _BatchPricing:
        """The flows and the prices, measured against the points of a batch."""
        partition = self.recipe.partition_of(batch)
        totals, best = measure(batch, self._flows_in(partition), self.prices)
        movers = partition.leavers(self.bundle_flows.labels, best, self.prices, resolution)
        return _BatchPricing(totals, Regret.of(movers.margins), Groups.of(movers, most))

    def _flows_in(self, partition: InMemoryPartition) -> Flows:
        """The flows of a batch's points, given their bundles."""
        of_batch = np.flatnonzero(self.batches == partition.batch.first)
        splits = self.bundle_flows.splits.where(of_batch)
        return partition.point_flows(self.bundle_flows._replace(splits=splits))
