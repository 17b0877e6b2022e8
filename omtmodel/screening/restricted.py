"""The restricted problem: the whole LP with the points tied together in bundles.

Each bundle starts at its *home*, its cheapest option, and a variable moves mass from there to
another option. Only options that are in use, or `within` reach of the home at the given prices,
get a variable. A bundle without one is thereby folded into a constant.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from omtmodel.arrays import Floats, Ints, run_argmin, run_starts
from omtmodel.screening.bundles import Bundles
from omtmodel.screening.flows import Arcs
from omtmodel.screening.partition import Listed, Shares
from omtmodel.screening.scan import cost_of
from omtmodel.screening.scan_kernels import tally


class Restricted:
    """Minimise `costs·v` over v ≥ 0, where the rows total `usage + v @ matrix`.

    The variables with `owners == b` add up to at most `capacities[b]`.
    """

    def __init__(self, bundles: Bundles, prices: Floats, within: float = np.inf) -> None:
        program, (owners, slots, costs, used) = bundles.program, bundles.options
        self.bundles, self._starts = bundles, run_starts(owners)
        costs = costs / bundles.weights[owners]
        ids, matrix = bundles.columns(owners, slots)
        priced = costs + (matrix @ prices)[ids]
        self._homes = run_argmin(priced, self._starts)
        ranks = np.repeat(np.arange(len(self._homes)), np.diff(self._starts))
        margins = priced - priced[self._homes[ranks]]
        away = self._homes[ranks] != np.arange(len(ranks))
        # Each slot keeps its nearest takers, or nothing would hold the price of an empty one.
        nearest = np.full(program.slot_count, np.inf)
        np.minimum.at(nearest, slots[away], margins[away])
        shown = away & (used | (margins <= nearest[slots] + within))
        self._variables = variables = np.flatnonzero(shown)
        self.owners = ranks[variables]
        homes = self._homes[self.owners]

        self.costs = costs[variables] - costs[homes]
        self.matrix = csr_array(matrix[ids[variables]] - matrix[ids[homes]])
        self.capacities = bundles.weights[owners[self._homes]]
        # The points of a cell need not pay the same tolls.
        counted = bundles.partition.masses.take(owners[self._homes], axis=1)
        in_slots = np.array([tally(slots[self._homes], own, program.slot_count) for own in counted])
        tolled = (in_slots[1:] * program.rows.toll_slots).sum(axis=1)
        self.usage = program.usage(np.append(in_slots[0], tolled))

    def cost(self) -> float:
        """The cost of the flows at v = 0."""
        partition = self.bundles.partition
        assert isinstance(partition, Listed)
        return cost_of(partition.program, self._labels(self._homes).take(partition.of))

    def cheapest(self, prices: Floats) -> Floats:
        """The variables when each bundle takes its cheapest option at these prices."""
        reduced, moved = self.costs + self.matrix @ prices, np.zeros(len(self.costs))
        if len(moved):
            best = run_argmin(reduced, run_starts(self.owners))
            moved[best] = np.where(reduced[best] < 0, self.capacities[self.owners[best]], 0)
        return moved

    def _labels(self, options: Ints) -> Ints:
        """Each bundle's slot, given one option for each that has any."""
        bundles = self.bundles
        slots = bundles.bases.copy()
        slots[bundles.options.owners[options]] = bundles.options.slots[options]
        return slots

    def shares(self, moved: Floats) -> tuple[Shares, Bundles]:
        """What values of the variables stand for, and the bundles with used options marked."""
        bundles, starts = self.bundles, self._starts
        program, options = bundles.program, bundles.options
        quotas = np.zeros(len(options.slots))
        quotas[self._variables] = moved
        quotas[self._homes] = self.capacities - np.bincount(self.owners, moved, len(self._homes))
        mains = run_argmin(-quotas, starts)
        used = quotas > program.dust
        used[mains] = False
        others = Arcs(options.owners[used], options.slots[used], quotas[used])
        used[mains] = True
        marked = replace(bundles, options=options._replace(used=used))
        return Shares(self._labels(mains), others), marked
