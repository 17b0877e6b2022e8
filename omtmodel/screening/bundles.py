"""Bundles: sets of points that the restricted problem moves as one, at their mean cost.

Any partition into bundles gives an LP whose solutions are plans for the whole problem. At first
the decided points of a cell are one bundle. Points that would rather leave their bundle's slot are
split off, which about halves their number in each round, whatever the data.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from omtmodel.arrays import Bools, Floats, Ints, run_argmin, run_starts, stacked
from omtmodel.runtime.threads import thread_map
from omtmodel.screening import bundle_kernels
from omtmodel.screening.flows import Arcs
from omtmodel.screening.program import Program
from omtmodel.screening.scan_kernels import tally

LAYERS = 4
"""Into how many layers, by what they would gain, the points that leave together are cut."""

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


class Offshoots(NamedTuple):
    """New bundles: `ids` numbers the bundle of each of the `points`, and `firsts` picks one each.

    The points of one bundle have the same parent, the same tolls and the same entry in `slots`.
    """

    points: Ints
    slots: Ints
    ids: Ints
    firsts: Ints


@dataclass(frozen=True)
class Bundles:
    """`of` gives each point's bundle. A bundle's *base* is a slot that all its points may use.

    Its *leader* pays the same tolls as its other points, unless the base is its only option.
    """

    program: Program
    of: Ints
    weights: Floats
    bases: Ints
    leaders: Ints
    options: Options

    @classmethod
    def cells(cls, program: Program, labels: Ints) -> "Bundles":
        """One bundle for each slot, held there."""
        slots = np.arange(program.slot_count, dtype=np.int32)
        weights = tally(labels, program.weights, len(slots))
        leaders = np.repeat(program.first_points[:-1], np.diff(program.first_slots))
        options = Options(slots, slots, np.zeros(len(slots)), np.ones(len(slots), dtype=bool))
        return cls(program, labels, weights, slots, leaders, options.where(weights > 0))

    @classmethod
    def apart(cls, program: Program, arcs: Arcs) -> "Bundles":
        """Each point on its own, with these arcs and their costs as its options."""
        points, slots, costs = arcs
        everyone, starts = np.arange(len(program.weights)), run_starts(points)
        cheapest = run_argmin(costs, starts)
        bases = np.repeat(program.first_slots[:-1], np.diff(program.first_points)).astype(np.int32)
        bases[points[cheapest]] = slots[cheapest]
        costs = program.weights[points] * (costs - np.repeat(costs[cheapest], np.diff(starts)))
        options = Options(points, slots, costs, np.zeros(len(points), dtype=bool))
        return cls(program, everyone, program.weights, bases, everyone, options)

    @property
    def freedom(self) -> tuple[int, int]:
        """The number of bundles with weight, and of options."""
        return int(np.count_nonzero(self.weights)), len(self.options.slots)

    def split(self, new: Offshoots, prices: Floats, within: float, far: bool = False) -> "Bundles":
        """Split off new bundles, and give them their cheapest slots `within` reach of the best.

        With `far` they also get a few ever dearer slots, which join distant groups of centers.
        """
        program, old, count = self.program, self.options, len(self.weights)
        leaders, bases = new.points[new.firsts], new.slots[new.firsts]
        parents = self.of[leaders]
        of = self.of.copy()
        of[new.points] = count + new.ids
        weights = tally(of, program.weights, count + len(leaders))

        # Each offshoot, paired with each option of its parent.
        starts = np.searchsorted(old.owners, np.arange(count + 1))
        sizes = np.diff(starts)[parents]
        heirs = np.repeat(np.arange(len(parents)), sizes)
        legacy = np.arange(len(heirs)) + np.repeat(
            starts[parents] - (np.cumsum(sizes) - sizes), sizes
        )
        # The plan so far stays possible, and a bundle that moves whole forgets nothing.
        kept = old.used[legacy] | (weights[count + heirs] == self.weights[parents[heirs]])
        inherited = Options(heirs, old.slots[legacy], np.empty(len(heirs)), kept)
        fresh = _find_options(program, new, weights[count:], inherited, prices, within, far)

        at_base = inherited.slots == self.bases[parents[heirs]]
        taken = inherited.costs - np.repeat(inherited.costs[at_base], sizes)
        old = old._replace(costs=old.costs - np.bincount(legacy, taken, len(old.costs)))
        fresh = fresh._replace(owners=fresh.owners + count)
        options = Options(*stacked([old, fresh]))
        return Bundles(
            program,
            of,
            weights,
            np.concatenate([self.bases, bases]),
            np.concatenate([self.leaders, leaders]),
            options.where(weights[options.owners] > 0),
        )


def offshoots(
    bundles: Bundles, leaving: Arcs, worth: Floats, most: int, rivals: Any = 0
) -> Offshoots:
    """Group points by parent, slot and rival, then as finely by amount as `most` groups allow.

    So a few points are on their own, but duplicates stay together. If even the coarse groups are
    too many, those of the most `worth` are taken and the others wait.
    """
    program, (points, slots, amounts) = bundles.program, leaving
    keys = bundles.of[points].astype(np.int64) * program.slot_count + slots
    keys = keys * program.slot_count + rivals + program.patterns(points)
    ids, firsts = bundle_kernels.number(keys, amounts.view(np.int64), most)
    if len(firsts) <= most:
        return Offshoots(points, slots, ids, firsts)
    ids, firsts = bundle_kernels.number(keys, keys, len(keys))
    if len(firsts) > most:
        chosen = np.zeros(len(firsts), dtype=bool)
        chosen[np.argpartition(-np.bincount(ids, worth), most)[:most]] = True
        points, slots, keys = points[chosen[ids]], slots[chosen[ids]], keys[chosen[ids]]
        ids, firsts = bundle_kernels.number(keys, keys, most)
    elif (layers := min(2 * most // len(firsts), LAYERS)) > 1:
        depths = bundle_kernels.depths(ids, len(firsts), amounts, layers)
        ids, firsts = bundle_kernels.number(ids, depths, layers * len(firsts))
    return Offshoots(points, slots, ids, firsts)


def _find_options(
    program: Program,
    new: Offshoots,
    weights: Floats,
    inherited: Options,
    prices: Floats,
    within: float,
    far: bool,
) -> Options:
    """The options of the new bundles. Fills in what the `inherited` slots cost them."""
    rows, leaders = program.rows, new.points[new.firsts]
    slot_prices = rows.incidence @ prices
    tolls = prices[rows.toll_rows, None] * rows.toll_slots
    # With one center that all may use, there is a plan.
    hub = np.bincount(new.slots[new.firsts], weights, program.slot_count)[
        : program.legs[0].m
    ].argmax()

    def find(task: tuple[int, int, int]) -> Options:
        side, low, high = task
        leg, first = program.legs[side], int(program.first_slots[side])
        own = np.flatnonzero((new.ids >= low) & (new.ids < high))
        sums = np.zeros((high - low, leg.m))
        for start in range(0, len(own), step := leg.chunk):
            run = own[start : start + step]
            points, bases = new.points[run], (new.slots[run] - first).astype(np.int64)
            places = points - program.first_points[side]
            source, places = (
                (leg, places) if leg.stored else (leg.take(places), np.arange(len(run)))
            )
            data, _, centers, scale, root = source.operands(0, source.n)
            weighed = program.weights[points], bases, new.ids[run] - low
            bundle_kernels.accumulate(data, places, centers, scale, root, *weighed, sums)
        heirs = slice(*np.searchsorted(inherited.owners, [low, high]))
        places = (inherited.owners[heirs] - low, inherited.slots[heirs] - first)
        inherited.costs[heirs] = sums[places]

        with np.errstate(over="ignore"):
            priced = sums / weights[low:high, None] + slot_prices[first : first + leg.m]
        for members, toll in zip(program.members, tolls, strict=True):
            priced[members[leaders[low:high]]] += toll[first : first + leg.m]
        # A heavy bundle may have to serve many centers.
        counts = OPTIONS + (4 * leg.m * weights[low:high] / program.mass).astype(np.int64)
        chosen = bundle_kernels.cheapest(priced, counts, within, far)
        chosen[:, hub] |= far
        used = np.zeros_like(chosen)
        used[places] = inherited.used[heirs]
        chosen[np.arange(high - low), new.slots[new.firsts[low:high]] - first] = True
        found = owners, slots = np.nonzero((chosen | used) & np.isfinite(sums))
        return Options(owners + low, (slots + first).astype(np.int32), sums[found], used[found])

    found = thread_map(find, _tasks(program, new))
    return Options(*stacked(found))


def _tasks(program: Program, new: Offshoots) -> list[tuple[int, int, int]]:
    """Runs of new bundles (leg, first, end) that are of one leg and whose sums take little room."""
    cuts = np.searchsorted(new.points[new.firsts], program.first_points)
    return [
        (side, low, min(low + max(2**20 // leg.m, 1), int(cuts[side + 1])))
        for side, leg in enumerate(program.legs)
        for low in range(cuts[side], cuts[side + 1], max(2**20 // leg.m, 1))
    ]
