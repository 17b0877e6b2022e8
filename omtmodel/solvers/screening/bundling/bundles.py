"""Bundles: sets of points that the restricted problem moves as one, at their mean cost.

Any partition into bundles gives an LP whose solutions are plans for the whole problem. At first
the decided points of a cell are one bundle. Points that would rather leave their bundle's slot are
moved into new bundles, which about halves their number in each round, whatever the data.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from omtmodel.model.batch import Batch
from omtmodel.model.flows import Arcs
from omtmodel.model.program import Columns, Program
from omtmodel.runtime.arrays import Bools, Floats, Ints, join_fields, run_argmin, run_starts
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.screening.bundling.bundle_kernels import mark_cheapest
from omtmodel.solvers.screening.bundling.partition import (
    BundleCosts,
    InMemoryPartition,
    Partition,
    Refinement,
)

OPTIONS_PER_BUNDLE = 4
"""How many of its cheapest slots a new bundle may use."""


class Options(NamedTuple):
    """The pairs (bundle, slot) that the restricted problem may use, sorted by bundle.

    Attributes:
        costs: The cost of sending the whole bundle to the slot, less that of its base.
        used: Whether the last solution sent mass there.
    """

    bundles: Ints
    slots: Ints
    costs: Floats
    used: Bools

    def where(self, chosen: Bools) -> Options:
        """The options that a mask picks."""
        return Options._make(field[chosen] for field in self)


class Freedom(NamedTuple):
    """How much choice the restricted problem has. A refinement that helps makes it greater."""

    bundles: int
    options: int


@dataclass(frozen=True)
class Bundles:
    """A partition of the points, with the slots that each of its bundles may use.

    A bundle's *base* is a slot that all its points may use. They all pay the same tolls, unless the
    base is its only option.
    """

    partition: Partition
    bases: Ints
    options: Options

    @classmethod
    def cells(cls, partition: Partition) -> Bundles:
        """The bundles of a partition into cells, each held at its slot until it is refined."""
        slots = np.arange(partition.program.slot_count, dtype=np.int32)
        options = Options(slots, slots, np.zeros(len(slots)), np.ones(len(slots), dtype=bool))
        return cls(partition, slots, options)

    @classmethod
    def single_points(cls, batch: Batch, arcs: Arcs) -> Bundles:
        """A bundle for each point, with these arcs as its options. Their amounts are the costs."""
        points, slots, costs = arcs
        program, starts = batch.program, run_starts(points)
        cheapest = run_argmin(costs, starts)
        first_slots = np.arange(0, program.slot_count, program.width, dtype=np.int32)
        bases = np.repeat(first_slots, np.diff(batch.side_starts))
        bases[points[cheapest]] = slots[cheapest]
        costs = batch.weights[points] * (costs - np.repeat(costs[cheapest], np.diff(starts)))
        options = Options(points, slots, costs, np.zeros(len(points), dtype=bool))
        return cls(InMemoryPartition(batch, np.arange(program.size), program.size), bases, options)

    @property
    def program(self) -> Program:
        """The program whose points these are."""
        return self.partition.program

    @property
    def weights(self) -> Floats:
        """The mass of each bundle."""
        return np.asarray(self.partition.masses[0])

    @property
    def freedom(self) -> Freedom:
        """The number of bundles with weight, and the number of options."""
        return Freedom(int(np.count_nonzero(self.weights)), len(self.options.slots))

    def columns(self, bundles: Ints, slots: Ints) -> Columns:
        """What each pair (bundle, slot) adds to the rows."""
        return self.program.columns((self.partition.masses[1:] > 0).take(bundles, axis=1), slots)

    def refined(
        self, refinement: Refinement, prices: Floats, within: float = np.inf, far: bool = False
    ) -> Bundles:
        """These bundles and the refinement's new ones, which get their cheapest slots as options.

        Slots more than `within` above a bundle's best are left out. With `far` it also gets a few
        ever more expensive slots, which join distant groups of centers.
        """
        groups, old_count = refinement.groups, len(self.bases)
        parents, bases = groups.parents.repeat(groups.layers), groups.bases.repeat(groups.layers)
        partition, costs = self.partition.refined(refinement)
        has_weight = partition.masses[0] > 0
        inherited, origins = self._inherited_options(parents, has_weight)
        new = _NewBundles(self.program, bases, partition.masses[:, old_count:], costs)
        found = new.find_options(inherited, prices, within, far)

        # What the new bundles cost at their parents' options is no longer the parents' to pay.
        at_parent_base = inherited.slots == self.bases[parents[inherited.bundles]]
        option_counts = np.diff(run_starts(inherited.bundles))
        base_costs = np.repeat(inherited.costs[at_parent_base], option_counts)
        taken = np.bincount(origins, inherited.costs - base_costs, len(self.options.costs))
        old = self.options._replace(costs=self.options.costs - taken)

        renumbered = (options._replace(bundles=options.bundles + old_count) for options in found)
        options = Options(*join_fields([old, *renumbered]))
        bases = np.append(self.bases, bases)
        return Bundles(partition, bases, options.where(has_weight[options.bundles]))

    def _inherited_options(self, parents: Ints, has_weight: Bools) -> tuple[Options, Ints]:
        """Each new bundle paired with each option of its parent, and that option's position.

        `has_weight` is for the old bundles and then the new ones. The costs are left to be filled.
        """
        old, old_count = self.options, len(self.bases)
        old_has_weight, new_has_weight = np.split(has_weight, [old_count])
        starts = np.searchsorted(old.bundles, np.arange(old_count + 1))
        counts = np.diff(starts)[parents] * new_has_weight
        children = np.repeat(np.arange(len(parents)), counts)
        offsets = starts[parents] - (np.cumsum(counts) - counts)
        origins = np.arange(len(children)) + np.repeat(offsets, counts)
        # The plan so far must stay possible, and a bundle that moves whole forgets nothing.
        only_child = np.bincount(parents[new_has_weight], minlength=old_count) == 1
        keep = old.used[origins] | (~old_has_weight & only_child)[parents[children]]
        return Options(children, old.slots[origins], np.empty(len(children)), keep), origins


@dataclass(frozen=True)
class _NewBundles:
    """The bundles that a refinement adds, counted from 0. `masses` is as in a `Partition`."""

    program: Program
    bases: Ints
    masses: Floats
    costs: BundleCosts

    def find_options(
        self, inherited: Options, prices: Floats, within: float, far: bool
    ) -> list[Options]:
        """Their options, a run of bundles at a time. It also fills in `inherited.costs`."""
        program, width = self.program, self.program.width
        slot_prices = program.slot_prices(prices)
        toll_prices = program.rows.toll_prices(prices)
        # With one center that all may use, there is a plan.
        hub = np.bincount(self.bases, self.masses[0], program.slot_count)[:width].argmax()

        def find(run: tuple[int, int, int]) -> Options:
            side, start, stop = run
            first_slot = side * width
            costs, weights = self.costs(start, stop), self.masses[0, start:stop]
            entries = slice(*np.searchsorted(inherited.bundles, [start, stop]))
            places = (inherited.bundles[entries] - start, inherited.slots[entries] - first_slot)
            inherited.costs[entries] = costs[places]

            with np.errstate(over="ignore"):
                priced = costs / np.where(weights > 0, weights, 1)[:, None] + slot_prices[side]
            for members, toll in zip(self.masses[1:], toll_prices, strict=True):
                priced[members[start:stop] > 0] += toll[first_slot : first_slot + width]
            # A heavy bundle may have to serve many centers.
            counts = OPTIONS_PER_BUNDLE + (4 * width * weights / program.mass).astype(np.int64)
            chosen = mark_cheapest(priced, counts, within, far)
            chosen[:, hub] |= far
            chosen[np.arange(stop - start), self.bases[start:stop] - first_slot] = True
            used = np.zeros_like(chosen)
            used[places] = inherited.used[entries]
            found = bundles, slots = np.nonzero((chosen | used) & np.isfinite(costs))
            slots = (slots + first_slot).astype(np.int32)
            return Options(bundles + start, slots, costs[found], used[found])

        return thread_map(find, self._runs())

    def _runs(self) -> list[tuple[int, int, int]]:
        """The (side, start, stop) of runs of the bundles, whose costs take little room."""
        program = self.program
        cuts = np.searchsorted(self.bases // program.width, np.arange(program.side_count + 1))
        step = max(2**20 // program.width, 1)
        return [
            (side, start, min(start + step, int(cuts[side + 1])))
            for side in range(program.side_count)
            for start in range(cuts[side], cuts[side + 1], step)
        ]
