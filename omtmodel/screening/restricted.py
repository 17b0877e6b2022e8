"""The restricted problem: the whole LP with the points tied together in bundles.

Each bundle starts at its *home*, its cheapest option, and a variable moves mass from there to
another option. Only options that are in use, or `within` reach of the home at the given prices,
get a variable. A bundle without one is thereby folded into a constant.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from omtmodel.arrays import Floats, Ints, run_argmin, run_starts
from omtmodel.screening import bundle_kernels
from omtmodel.screening.bundles import Bundles
from omtmodel.screening.flows import Arcs, Flows
from omtmodel.screening.scan import cost_of, usage_of
from omtmodel.screening.scan_kernels import tally


class Restricted:
    """Minimise `costs·v` over v ≥ 0, where the rows total `usage + v @ matrix`.

    The variables with `owners == b` add up to at most `capacities[b]`.
    """

    def __init__(self, bundles: Bundles, prices: Floats, within: float = np.inf) -> None:
        program, (owners, slots, costs, used) = bundles.program, bundles.options
        self.bundles, self._starts = bundles, run_starts(owners)
        costs = costs / bundles.weights[owners]
        ids, matrix = program.columns(bundles.leaders[owners], slots)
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
        if len(program.members):  # The points of a cell need not pay the same tolls.
            self.usage = usage_of(program, self._labels(self._homes))
        else:
            self.usage = program.usage(
                tally(slots[self._homes], self.capacities, program.slot_count)
            )

    def cost(self) -> float:
        """The cost of the flows at v = 0."""
        return cost_of(self.bundles.program, self._labels(self._homes))

    def cheapest(self, prices: Floats) -> Floats:
        """The variables when each bundle takes its cheapest option at these prices."""
        reduced, moved = self.costs + self.matrix @ prices, np.zeros(len(self.costs))
        if len(moved):
            best = run_argmin(reduced, run_starts(self.owners))
            moved[best] = np.where(reduced[best] < 0, self.capacities[self.owners[best]], 0)
        return moved

    def _labels(self, options: Ints) -> Ints:
        """Each point's slot, given one option for each bundle that has any."""
        bundles = self.bundles
        slots = bundles.bases.copy()
        slots[bundles.options.owners[options]] = bundles.options.slots[options]
        return slots.take(bundles.of)

    def unfold(self, moved: Floats) -> tuple[Flows, Ints, Bundles]:
        """The flows that values of the variables stand for; the slot that takes most of each
        point's bundle; and the bundles, with the options in use marked."""
        bundles, starts = self.bundles, self._starts
        program, options = bundles.program, bundles.options
        quotas = np.zeros(len(options.slots))
        quotas[self._variables] = moved
        quotas[self._homes] = self.capacities - np.bincount(self.owners, moved, len(self._homes))
        mains = run_argmin(-quotas, starts)
        used = quotas > program.dust
        used[mains] = True
        labels = self._labels(mains)

        ranks = np.full(len(bundles.weights), -1)
        split = np.flatnonzero(np.add.reduceat(used, starts[:-1]) > 1)
        ranks[options.owners[mains[split]]] = split
        points = np.flatnonzero((ranks >= 0).take(bundles.of))
        own = ranks[bundles.of[points]]
        who, where, amounts = bundle_kernels.deal(
            starts[own],
            np.diff(starts)[own],
            program.weights[points],
            quotas,
            mains[own],
            program.dust,
        )
        flows = Flows.of(labels.copy(), Arcs(points[who], options.slots[where], amounts))
        return flows, labels, replace(bundles, options=options._replace(used=used))
