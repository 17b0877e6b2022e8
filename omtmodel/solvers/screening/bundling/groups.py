"""Which points are to leave their bundles, and how they are grouped into new ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from omtmodel.model.batch import Batch
from omtmodel.model.flows import Arcs
from omtmodel.model.program import Program
from omtmodel.runtime.arrays import EPS, Floats, Ints, join_fields, run_argmin
from omtmodel.solvers.screening.band import Band
from omtmodel.solvers.screening.bundling.bundle_kernels import assign_layers, number_pairs

MAX_LAYERS = 4
"""Into how many layers, by what they would gain, the points that leave together are cut."""


class Movers(NamedTuple):
    """Points that are to go from their bundle to a new one. Each field has an entry for each.

    Attributes:
        keys: Equal for those that may share a bundle: the same parent, base, rival slot and tolls.
        parents: The bundle that the point leaves.
        bases: The slot at which its new bundle is based.
        margins: For a unit of mass, by how much that slot is better than its label or its rival.
        priorities: How much it matters that the point is moved in this round.
    """

    points: Ints
    keys: Ints
    parents: Ints
    bases: Ints
    margins: Floats
    priorities: Floats


def movers_along(batch: Batch, bundle_of: Ints, arcs: Arcs, priorities: Floats) -> Movers:
    """The points of some arcs, each to be based at its arc's slot. The amounts are the margins."""
    points, bases, margins = arcs
    parents = bundle_of[points]
    keys = _keys(batch.program, parents, bases, 0, batch.toll_patterns(points))
    return Movers(points, keys, parents, bases, margins, priorities)


def undecided_movers(program: Program, band: Band) -> Movers:
    """The points of a band, as they leave the cells of their best slots."""
    best = run_argmin(band.reduced, band.starts)
    others = band.reduced.copy()
    others[best] = np.inf
    second = run_argmin(others, band.starts)
    cells = band.slots[best]
    keys = _keys(program, cells, cells, band.slots[second], band.toll_patterns)
    return Movers(band.points, keys, cells, cells, others[second], band.weights)


def _keys(program: Program, parents: Ints, bases: Ints, rivals: Ints | int, patterns: Ints) -> Ints:
    """One number for each combination of a parent, a base, a rival slot and a pattern of tolls."""
    count = program.slot_count
    return np.asarray((parents.astype(np.int64) * count + bases) * count + rivals + patterns)


def better_arcs(batch: Batch, labels: Ints, best: Ints, prices: Floats, resolution: float) -> Arcs:
    """The arcs to the `best` slots that beat the `labels` by more than rounding and `resolution`.

    The amounts are the *regrets*: what a unit of mass would gain by moving.
    """
    points = np.flatnonzero(labels != best)
    points = points[batch.weights[points] > 0]
    labels, best = labels[points], best[points]
    cost, best_cost = batch.costs(points, labels), batch.costs(points, best)
    charge = batch.columns(points, labels).charges(prices)
    best_charge = batch.columns(points, best).charges(prices)
    regrets = (cost - best_cost) + (charge - best_charge)
    rounding = 8 * EPS * (np.abs(best_cost) + np.abs(best_charge) + np.abs(charge))
    is_real = regrets > resolution + rounding
    return Arcs(points[is_real], best[is_real], regrets[is_real])


class Groups(NamedTuple):
    """New bundles, described without their points, in the order of the sides.

    The arrays are those of `Movers`, with an entry for each group: its largest margin, and the sum
    of its priorities.

    Attributes:
        exact: Whether a group is of one key and one margin. Then a few points are each alone, but
            duplicates stay together. Otherwise a group is all the points of one key.
        layers: Into how many bundles each group is cut, by its points' margins.
    """

    keys: Ints
    parents: Ints
    bases: Ints
    margins: Floats
    priorities: Floats
    exact: bool
    layers: int

    @classmethod
    def of(cls, movers: Movers, most: int) -> Groups:
        """The finest grouping into at most `most` groups. If need be, only the most urgent ones."""
        # An exact grouping mostly fails early, so try it on the first few.
        first_margins = movers.margins[: 4 * most].view(np.int64)
        ids, _ = number_pairs(movers.keys[: 4 * most], first_margins, most)
        _, keys, parents, bases, margins, priorities = movers
        exact = bool(ids.min(initial=0) == 0)
        return cls(keys, parents, bases, margins, priorities, exact, layers=1)._condensed(most)

    @classmethod
    def merged(cls, parts: Sequence[Groups], most: int) -> Groups:
        """The groups of several batches of points, as those of one."""
        keys, parents, bases, margins, priorities = join_fields(
            (part.keys, part.parents, part.bases, part.margins, part.priorities) for part in parts
        )
        exact = all(part.exact for part in parts)
        return cls(keys, parents, bases, margins, priorities, exact, layers=1)._condensed(most)

    @property
    def bundle_count(self) -> int:
        """How many bundles they make. A layer may turn out to be empty."""
        return len(self.keys) * self.layers

    def bundles_of(self, movers: Movers) -> Ints:
        """Each mover's new bundle, counted from 0, or a negative number if it has to wait."""
        count = len(self.keys)
        keys = np.concatenate([self.keys, movers.keys])
        marks = np.concatenate([self._marks(self), self._marks(movers)])
        ids = number_pairs(keys, marks, count)[0][count:]
        if self.layers > 1:
            assign_layers(ids, movers.margins, self.margins, self.layers)
        return ids

    def _condensed(self, most: int) -> Groups:
        """These groups with the equal ones joined, and made coarser or fewer to fit in `most`."""
        ids, firsts = number_pairs(self.keys, self._marks(self), most)
        if ids.min(initial=0) < 0:
            if self.exact:
                return self._replace(exact=False)._condensed(most)
            ids, firsts = number_pairs(self.keys, self.keys, len(self.keys))
        margins = np.zeros(len(firsts))
        np.maximum.at(margins, ids, self.margins)
        priorities = np.bincount(ids, self.priorities).astype(np.float64)
        layers = 1 if self.exact else min(2 * most // len(firsts), MAX_LAYERS)
        if len(firsts) > most:
            kept = np.sort(np.argpartition(-priorities, most)[:most])
            firsts, margins, priorities = firsts[kept], margins[kept], priorities[kept]
            layers = 1
        keys, parents, bases = self.keys[firsts], self.parents[firsts], self.bases[firsts]
        return Groups(keys, parents, bases, margins, priorities, self.exact, layers)

    def _marks(self, entries: Groups | Movers) -> Ints:
        """What must be equal in a group, beside the key: the margin's bits, if it is exact."""
        return entries.margins.view(np.int64) if self.exact else entries.keys
