"""Where the points send their weight."""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints, run_argmin, run_starts


class Arcs(NamedTuple):
    """Pairs (point, slot), sorted by point, with an amount on each: a flow, a cost or a gain."""

    points: Ints
    slots: Ints
    amounts: Floats

    @classmethod
    def none(cls) -> Arcs:
        """No arcs at all."""
        return cls(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))

    def where(self, chosen: Ints | slice) -> Arcs:
        """The arcs at these positions."""
        return Arcs(self.points[chosen], self.slots[chosen], self.amounts[chosen])


class Flows(NamedTuple):
    """Each point sends its weight to the slot in `labels`, less what `splits` sends elsewhere."""

    labels: Ints
    splits: Arcs

    @classmethod
    def of(cls, labels: Ints, arcs: Arcs) -> Flows:
        """The flows in which the points of `arcs` send just those, and the others go to `labels`.

        The labels are changed in place.
        """
        largest = run_argmin(-arcs.amounts, run_starts(arcs.points))
        labels[arcs.points[largest]] = arcs.slots[largest]
        return cls(labels, arcs.where(np.delete(np.arange(len(arcs.points)), largest)))
