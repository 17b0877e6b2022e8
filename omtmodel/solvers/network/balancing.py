"""Better prices before the first pivot, from steps like Sinkhorn's on the arcs found so far.

A coarser level gets the prices right on the large scale, but leaves an error at each single hub.
In many dimensions, and in a table without geometry, that is most of the error. These steps remove
it at a far lower cost than pivots. They affect only the speed.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, run_starts
from omtmodel.solvers.network.balancing_kernels import balance, cheapest_arcs
from omtmodel.solvers.network.graph import Network
from omtmodel.solvers.network_simplex import HubArcs

TEMPERATURES = np.geomspace(0.3, 0.02, 24)
"""The temperature of each step, in median reduced costs."""


class Choice(NamedTuple):
    """Prices, each point's `best` arc at them, and that arc's priced cost."""

    prices: Floats
    best: HubArcs
    potentials: Floats

    def beats(self, other: Choice, network: Network) -> bool:
        """Whether Ξ is higher here than at another choice."""
        gain = (network.units * (self.potentials - other.potentials)).sum()
        return bool(gain > _bound_value(network, self.prices) - _bound_value(network, other.prices))


class Balancer:
    """Some arcs of a network, on which to balance prices. They are sorted, and reach every point.

    Attributes:
        start: The choice at the given prices.
        median: The median reduced cost there, of the arcs that are not the best.
    """

    def __init__(self, network: Network, arcs: HubArcs, prices: Floats) -> None:
        self._network, self._arcs, self._starts = network, arcs, run_starts(arcs.points)
        self._masses = network.units.astype(float)
        self._masses[network.legs[0].n :] *= -1
        self.start, reduced = self._choice_at(prices)
        middle = min((len(reduced) + len(network.units)) // 2, len(reduced) - 1)
        self.median = float(np.partition(reduced, middle)[middle])

    def balanced(self) -> Choice:
        """The choice after a step at each temperature."""
        network, counts, prices = self._network, np.diff(self._starts), self.start.prices.copy()
        free, held = np.flatnonzero(counts > 1), np.flatnonzero(counts == 1)
        inflows = np.bincount(self.start.best.hubs[held], self._masses[held], len(prices))[:-1]
        _, hubs, costs = self._arcs.where(np.flatnonzero(counts[self._arcs.points] > 1))
        balance(
            np.append(0, np.cumsum(counts[free])),
            hubs,
            costs,
            self._masses[free],
            network.lower.astype(float) - inflows,
            network.upper.astype(float) - inflows,
            prices,
            self.median * TEMPERATURES,
        )
        return self._choice_at(prices)[0]

    def _choice_at(self, prices: Floats) -> tuple[Choice, Floats]:
        """The choice among the arcs at these prices, and their reduced costs."""
        _, hubs, costs = self._arcs
        best, potentials, reduced = cheapest_arcs(self._starts, hubs, costs, self._masses, prices)
        return Choice(prices, self._arcs.where(best), potentials), reduced


def _bound_value(network: Network, prices: Floats) -> float:
    """What the bounds on the loads take from Ξ at these prices."""
    return float((prices[:-1] * np.where(prices[:-1] > 0, network.upper, network.lower)).sum())
