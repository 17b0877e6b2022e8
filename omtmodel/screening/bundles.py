"""Bundles: sets of points that the restricted problem moves as one, at their mean cost.

Any partition into bundles gives an LP whose solutions are plans for the whole problem. At first
the decided points of a cell are one bundle. Points that would rather leave their bundle's slot are
split off, which about halves their number in each round, whatever the data.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Bools, Floats, Ints, run_argmin, run_starts, stacked
from omtmodel.runtime.threads import thread_map
from omtmodel.screening import bundle_kernels
from omtmodel.screening.flows import Arcs
from omtmodel.screening.partition import Cut, Listed, Partition, Sums
from omtmodel.screening.program import Columns, Program

OPTIONS = 4
"""How many of its cheapest slots a new bundle may use."""


class Options(NamedTuple):
    """The slots that each bundle may use, sorted by bundle.

    `costs` is the cost of sending the whole bundle there, less that of sending it to its base.
    """

    owners: Ints
    slots: Ints
    costs: Floats
    used: Bools

    def where(self, chosen: Bools | Ints) -> "Options":
        return Options(*(column[chosen] for column in self))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Bundles:
    """A bundle's *base* is a slot that all its points may use.

    They all pay the same tolls, unless the base is its only option.
    """

    partition: Partition
    bases: Ints
    options: Options

    @classmethod
    def cells(cls, partition: Partition) -> "Bundles":
        """One bundle for each slot, held there. They are of use once they have been split."""
        slots = np.arange(partition.program.slot_count, dtype=np.int32)
        options = Options(slots, slots, np.zeros(len(slots)), np.ones(len(slots), dtype=bool))
        return cls(partition, slots, options)

    @classmethod
    def apart(cls, program: Program, arcs: Arcs) -> "Bundles":
        """Each point on its own, with these arcs and their costs as its options."""
        points, slots, costs = arcs
        everyone, starts = np.arange(program.size), run_starts(points)
        cheapest = run_argmin(costs, starts)
        bases = np.repeat(program.first_slots[:-1], np.diff(program.first_points)).astype(np.int32)
        bases[points[cheapest]] = slots[cheapest]
        costs = program.weights[points] * (costs - np.repeat(costs[cheapest], np.diff(starts)))
        options = Options(points, slots, costs, np.zeros(len(points), dtype=bool))
        return cls(Listed(program, everyone, program.size), bases, options)

    @property
    def program(self) -> Program:
        return self.partition.program

    @property
    def weights(self) -> Floats:
        return np.asarray(self.partition.masses[0])

    @property
    def freedom(self) -> tuple[int, int]:
        """The number of bundles with weight, and of options."""
        return int(np.count_nonzero(self.weights)), len(self.options.slots)

    def columns(self, owners: Ints, slots: Ints) -> Columns:
        return self.program.columns((self.partition.masses[1:] > 0).take(owners, axis=1), slots)

    def split(self, cut: Cut, prices: Floats, within: float, far: bool = False) -> "Bundles":
        """Split off new bundles, and give them their cheapest slots `within` reach of the best.

        With `far` they also get a few ever dearer slots, which join distant groups of centers.
        """
        old, count, groups = self.options, len(self.bases), cut.groups
        parents, bases = groups.parents.repeat(groups.layers), groups.bases.repeat(groups.layers)
        partition, sums = self.partition.divided(cut)
        alive = partition.masses[0] > 0

        # Each new bundle, paired with each option of its parent.
        starts = np.searchsorted(old.owners, np.arange(count + 1))
        sizes = np.diff(starts)[parents] * alive[count:]
        heirs = np.repeat(np.arange(len(parents)), sizes)
        legacy = np.arange(len(heirs)) + np.repeat(
            starts[parents] - (np.cumsum(sizes) - sizes), sizes
        )
        # The plan so far stays possible, and a bundle that moves whole forgets nothing.
        whole = ~alive[:count] & (np.bincount(parents[alive[count:]], minlength=count) == 1)
        kept = old.used[legacy] | whole[parents[heirs]]
        inherited = Options(heirs, old.slots[legacy], np.empty(len(heirs)), kept)
        new = _New(bases, partition.masses[:, count:], sums)
        fresh = _find_options(self.program, new, inherited, prices, within, far)

        at_base = inherited.slots == self.bases[parents[heirs]]
        taken = inherited.costs - np.repeat(inherited.costs[at_base], sizes[alive[count:]])
        old = old._replace(costs=old.costs - np.bincount(legacy, taken, len(old.costs)))
        options = Options(
            *stacked([old, *(own._replace(owners=own.owners + count) for own in fresh)])
        )
        return Bundles(
            partition, np.append(self.bases, bases), options.where(alive[options.owners])
        )


class _New(NamedTuple):
    bases: Ints
    masses: Floats
    sums: Sums


def _find_options(
    program: Program, new: _New, inherited: Options, prices: Floats, within: float, far: bool
) -> list[Options]:
    """The options of the new bundles. Fills in what the `inherited` slots cost them."""
    rows, width, weights = program.rows, program.width, new.masses[0]
    slot_prices = rows.incidence @ prices
    tolls = prices[rows.toll_rows, None] * rows.toll_slots
    # With one center that all may use, there is a plan.
    hub = np.bincount(new.bases, weights, program.slot_count)[:width].argmax()

    def find(task: tuple[int, int, int]) -> Options:
        first, low, high = task
        sums, own = new.sums(low, high), weights[low:high]
        heirs = slice(*np.searchsorted(inherited.owners, [low, high]))
        places = (inherited.owners[heirs] - low, inherited.slots[heirs] - first)
        inherited.costs[heirs] = sums[places]

        with np.errstate(over="ignore"):
            priced = sums / np.where(own > 0, own, 1)[:, None] + slot_prices[first : first + width]
        for members, toll in zip(new.masses[1:], tolls, strict=True):
            priced[members[low:high] > 0] += toll[first : first + width]
        # A heavy bundle may have to serve many centers.
        counts = OPTIONS + (4 * width * own / program.mass).astype(np.int64)
        chosen = bundle_kernels.cheapest(priced, counts, within, far)
        chosen[:, hub] |= far
        used = np.zeros_like(chosen)
        used[places] = inherited.used[heirs]
        chosen[np.arange(high - low), new.bases[low:high] - first] = True
        found = owners, slots = np.nonzero((chosen | used) & np.isfinite(sums))
        return Options(owners + low, (slots + first).astype(np.int32), sums[found], used[found])

    return thread_map(find, _tasks(program, new.bases))


def _tasks(program: Program, bases: Ints) -> list[tuple[int, int, int]]:
    """Runs of new bundles (first slot, first, end) of one leg, whose sums take little room."""
    cuts = np.searchsorted(bases // program.width, np.arange(len(program.legs) + 1))
    step = max(2**20 // program.width, 1)
    return [
        (side * program.width, low, min(low + step, int(cuts[side + 1])))
        for side in range(len(program.legs))
        for low in range(cuts[side], cuts[side + 1], step)
    ]
