"""Which points are to leave their bundles, and how they are grouped into new ones."""

from typing import Any, NamedTuple

import numpy as np

from omtmodel.arrays import EPS, Floats, Ints, run_argmin, stacked
from omtmodel.screening import bundle_kernels
from omtmodel.screening.band import Band
from omtmodel.screening.flows import Arcs
from omtmodel.screening.program import Program

LAYERS = 4
"""Into how many layers, by what they would gain, the points that leave together are cut."""


class Movers(NamedTuple):
    """Points that go from a parent bundle to a new one, based at a slot.

    Those with the same key may share one: they have the same parent, base, rival and tolls.
    """

    points: Ints
    keys: Ints
    parents: Ints
    bases: Ints
    amounts: Floats
    worth: Floats


def movers(program: Program, of: Ints, arcs: Arcs, worth: Floats) -> Movers:
    """The points of the arcs, where `of` gives every point's bundle."""
    points, bases, amounts = arcs
    keys = _keys(program, of[points], bases, 0, program.patterns(points))
    return Movers(points, keys, of[points], bases, amounts, worth)


def undecided(program: Program, band: Band) -> Movers:
    """The points of a band, as they leave their cells. The amount is the margin over a rival."""
    reduced = band.reduced.copy()
    reduced[best := run_argmin(reduced, band.starts)] = np.inf
    own, second = band.slots[best], run_argmin(reduced, band.starts)
    keys = _keys(program, own, own, band.slots[second], band.patterns)
    return Movers(band.points, keys, own, own, reduced[second], band.weights)


def _keys(program: Program, parents: Ints, bases: Ints, rivals: Any, patterns: Ints) -> Ints:
    count = program.slot_count
    return np.asarray((parents.astype(np.int64) * count + bases) * count + rivals + patterns)


def regrets(program: Program, labels: Ints, best: Ints, prices: Floats, resolution: float) -> Arcs:
    """The points whose best slot beats their label by more than rounding, and by how much."""
    points = np.flatnonzero(labels != best)
    points = points[program.weights[points] > 0]
    own, best = labels[points], best[points]
    costs = program.costs(points, own), program.costs(points, best)
    charges = program.charges(points, own, prices), program.charges(points, best, prices)
    regret = (costs[0] - costs[1]) + (charges[0] - charges[1])
    rounding = 8 * EPS * (np.abs(costs[1]) + np.abs(charges[1]) + np.abs(charges[0]))
    real = regret > resolution + rounding
    return Arcs(points[real], best[real], regret[real])


class Groups(NamedTuple):
    """New bundles, described without their points, in the order of the legs.

    An `exact` group is of one key and one amount, so that a few points are on their own but
    duplicates stay together. Any other is of one key, and is cut into `layers` below its amount.
    """

    keys: Ints
    parents: Ints
    bases: Ints
    amounts: Floats
    worth: Floats
    exact: bool
    layers: int

    @classmethod
    def of(cls, found: Movers, most: int) -> "Groups":
        """Groups as fine as `most` allows. If even the keys are too many, the worthiest."""
        top = found.keys[: 4 * most], found.amounts[: 4 * most].view(np.int64)
        exact = bundle_kernels.number(*top, most)[0].min(initial=0) == 0  # It mostly fails early.
        return cls(*found[1:], exact=bool(exact), layers=1)._thinned(most)

    @classmethod
    def merged(cls, parts: list["Groups"], most: int) -> "Groups":
        """The groups of several runs of points, as those of one."""
        keys, parents, bases, amounts, worth = stacked(part[:5] for part in parts)
        exact = all(part.exact for part in parts)
        return cls(keys, parents, bases, amounts, worth, exact, 1)._thinned(most)

    def _thinned(self, most: int) -> "Groups":
        ids, firsts = bundle_kernels.number(self.keys, self._marks(self), most)
        if ids.min(initial=0) < 0:
            if self.exact:
                return self._replace(exact=False)._thinned(most)
            ids, firsts = bundle_kernels.number(self.keys, self.keys, len(self.keys))
        amounts, worth = np.zeros(len(firsts)), np.bincount(ids, self.worth).astype(np.float64)
        np.maximum.at(amounts, ids, self.amounts)
        layers = 1 if self.exact else min(2 * most // len(firsts), LAYERS)
        if len(firsts) > most:
            kept = np.sort(np.argpartition(-worth, most)[:most])
            firsts, amounts, worth, layers = firsts[kept], amounts[kept], worth[kept], 1
        keys, parents, bases = self.keys[firsts], self.parents[firsts], self.bases[firsts]
        return Groups(keys, parents, bases, amounts, worth, self.exact, layers)

    def _marks(self, of: "Groups | Movers") -> Ints:
        return of.amounts.view(np.int64) if self.exact else of.keys

    @property
    def size(self) -> int:
        """How many bundles they make. A layer may turn out to be empty."""
        return len(self.keys) * self.layers

    def place(self, found: Movers) -> Ints:
        """The number of each mover's new bundle, or a negative one if it has to wait."""
        keys, marks = stacked((own.keys, self._marks(own)) for own in (self, found))
        ids = bundle_kernels.number(keys, marks, len(self.keys))[0][len(self.keys) :]
        if self.layers > 1:
            bundle_kernels.layer(ids, found.amounts, self.amounts, self.layers)
        return ids
