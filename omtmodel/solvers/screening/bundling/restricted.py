"""The restricted problem: the whole LP with the points tied together in bundles.

Each bundle starts at its *home*, its cheapest option, and a variable moves mass from there to
another option. Only options that are in use, or close to paying at the given prices, get a
variable. A bundle without one is thereby a constant.

A restricted problem can be infeasible only because it is restricted. So each row may be broken at
a penalty, which is the same as keeping its price in a *box*. The prices then point to the arcs that
the problem lacks.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from omtmodel.model.flows import Arcs
from omtmodel.model.scan import cost_of, sum_by_label
from omtmodel.runtime.arrays import Floats, Ints, run_argmin, run_starts
from omtmodel.solvers.screening.bundling.bundles import Bundles
from omtmodel.solvers.screening.bundling.partition import BundleFlows, InMemoryPartition

RESOLUTION = 1e-9 / 2**15
"""The smallest difference in cost that a master must see, as a share of the box's radius."""


class Box(NamedTuple):
    """The prices that are each within `radius` of those in the `middle`."""

    middle: Floats
    radius: float

    @property
    def resolution(self) -> float:
        """A difference in cost that the LP may overlook."""
        return RESOLUTION * self.radius


class Restricted:
    """The LP: minimise `costs·v` over v ≥ 0, where the rows total `usage + v @ matrix`.

    Here the bundles that have options are counted from 0. The variables with `owners == b` add up
    to at most `capacities[b]`, which is the weight of bundle b.

    Args:
        prices: Those at which each bundle's home is its cheapest option.
        cutoff: An unused option gets a variable only if its reduced cost is at most this much
            above the lowest of any bundle for the same slot.

    Attributes:
        slots, home_slots: Where each variable moves mass to, and each bundle's home.
        slot_masses: The mass in each slot at v = 0.
    """

    def __init__(self, bundles: Bundles, prices: Floats, cutoff: float = np.inf) -> None:
        program, options = bundles.program, bundles.options
        self.bundles = bundles
        self._starts = run_starts(options.bundles)
        costs = options.costs / bundles.weights[options.bundles]
        columns = bundles.columns(options.bundles, options.slots)
        priced = costs + columns.charges(prices)
        self._homes = run_argmin(priced, self._starts)
        owners = np.repeat(np.arange(len(self._homes)), np.diff(self._starts))
        reduced = priced - priced[self._homes[owners]]
        is_away = self._homes[owners] != np.arange(len(owners))
        # Each slot keeps its nearest takers, or nothing would hold the price of an empty one.
        nearest = np.full(program.slot_count, np.inf)
        np.minimum.at(nearest, options.slots[is_away], reduced[is_away])
        is_near = reduced <= nearest[options.slots] + cutoff
        self._variables = np.flatnonzero(is_away & (options.used | is_near))

        self.owners = owners[self._variables]
        self.costs = costs[self._variables] - costs[self._homes[self.owners]]
        self.capacities = bundles.weights[options.bundles[self._homes]]
        self.slots, self.home_slots = options.slots[self._variables], options.slots[self._homes]
        self.slot_masses = sum_by_label(self.home_slots, self.capacities, program.slot_count)
        self._columns = columns

    @cached_property
    def matrix(self) -> csr_array:
        """(variables, rows). What a unit of each variable adds to the rows."""
        ids, matrix = self._columns
        return csr_array(matrix[ids[self._variables]] - matrix[ids[self._homes[self.owners]]])

    @cached_property
    def usage(self) -> Floats:
        """The rows' totals at v = 0. The points of a cell need not all pay the same tolls."""
        program, options = self.bundles.program, self.bundles.options
        members = self.bundles.partition.masses[1:].take(options.bundles[self._homes], axis=1)
        under_tolls = [
            sum_by_label(self.home_slots, masses, program.slot_count)[is_tolled].sum()
            for masses, is_tolled in zip(members, program.rows.toll_slots, strict=True)
        ]
        return program.usage(np.append(self.slot_masses, under_tolls))

    def bundle_rows(self) -> tuple[csr_array, Floats]:
        """The rows `v @ sums ≤ capacities` that the bundles need, as those sums and capacities.

        A bundle with one variable needs only a bound on that, which leaves the LP with few rows.
        """
        has_row = np.bincount(self.owners, minlength=len(self.capacities)) > 1
        in_row = has_row[self.owners]
        rows = (np.cumsum(has_row) - 1)[self.owners[in_row]]
        entries = np.ones(len(rows)), rows, np.append(0, np.cumsum(in_row))
        return csr_array(entries, shape=(len(in_row), int(has_row.sum()))), self.capacities[has_row]

    def cost_at_home(self) -> float:
        """The cost of the flows at v = 0, for points that are in memory."""
        partition = self.bundles.partition
        assert isinstance(partition, InMemoryPartition)
        return cost_of(partition.batch, self._labels(self._homes).take(partition.bundle_of))

    def best_response(self, prices: Floats) -> Floats:
        """The variables when each bundle takes its cheapest option at these prices."""
        reduced = self.costs + self.matrix @ prices
        moved = np.zeros(len(self.costs))
        if len(moved):
            best = run_argmin(reduced, run_starts(self.owners))
            moved[best] = np.where(reduced[best] < 0, self.capacities[self.owners[best]], 0)
        return moved

    def flows(self, moved: Floats) -> tuple[BundleFlows, Bundles]:
        """The flows for values of the variables, and the bundles with those options marked used."""
        options = self.bundles.options
        quotas = np.zeros(len(options.slots))
        quotas[self._variables] = moved
        quotas[self._homes] = self.capacities - np.bincount(self.owners, moved, len(self._homes))
        largest = run_argmin(-quotas, self._starts)
        used = quotas > self.bundles.program.mass_tolerance
        used[largest] = False
        splits = Arcs(options.bundles[used], options.slots[used], quotas[used])
        used[largest] = True
        marked = replace(self.bundles, options=options._replace(used=used))
        return BundleFlows(self._labels(largest), splits), marked

    def _labels(self, chosen: Ints) -> Ints:
        """Each bundle's slot, given the position of one option for each bundle that has any."""
        options = self.bundles.options
        slots = self.bundles.bases.copy()
        slots[options.bundles[chosen]] = options.slots[chosen]
        return slots
