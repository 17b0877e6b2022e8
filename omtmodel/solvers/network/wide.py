"""Smaller forms of a *wide* network: one side, with far fewer points than sites.

The work of the simplex method grows with the hubs, and hardly with the points.
"""

from dataclasses import dataclass

import numpy as np

from omtmodel.costs.legs import TableLeg
from omtmodel.runtime.arrays import Floats, Ints, packed
from omtmodel.solvers.network.graph import Network
from omtmodel.solvers.network.pricing import is_listed
from omtmodel.solvers.network_simplex import HubArcs

SITES_PER_POINT = 4
"""A network is wide from so many on."""

MAX_ENTRIES = 2**26
"""The costs of a wide network are stored, so it counts as one only up to this size."""


def is_wide(network: Network) -> bool:
    """Whether the functions here may be applied to a network."""
    has_many_sites = network.ground >= SITES_PER_POINT * len(network.units)
    is_small = network.arc_count <= MAX_ENTRIES
    return len(network.legs) == 1 and has_many_sites and is_small and not is_listed(network)


@dataclass(frozen=True)
class Transposition:
    """A network of fixed loads with the roles exchanged: its points are the hubs of `network`.

    Attributes:
        sites: The site that each of the new points stands for. Those without a load are left out.
        costs: (sites, points). The costs of all the sites.
    """

    network: Network
    sites: Ints
    costs: Floats

    @classmethod
    def of(cls, network: Network) -> Transposition | None:
        """The transposition, or None if a pair is forbidden: a proof of no plan would be lost."""
        (leg,), sites = network.legs, np.flatnonzero(network.upper)
        costs = leg.block(0, leg.n)
        if costs.max() == np.inf:
            return None
        legs = (TableLeg(packed(costs.take(sites, axis=0).T)),)
        columns, loads = np.arange(leg.n, dtype=np.int32), network.units
        return cls(Network(legs, network.upper[sites], columns, loads, loads, False), sites, costs)

    def site_prices(self, hub_prices: Floats) -> Floats:
        """The sites' prices, given those of the points as hubs."""
        return np.asarray(-(self.costs + hub_prices).min(axis=1))

    def site_arcs(self, arcs: HubArcs) -> HubArcs:
        """Arcs of `network`, as arcs from the original points to the sites."""
        return HubArcs.of(arcs.hubs, self.sites[arcs.points], arcs.costs)


def without_useless_sites(network: Network) -> Network:
    """A network with fillers, less sites that stay empty at a price of 0.

    If some sites can hold more than all the mass, one of them has room and no price. So no point
    needs a site that costs it more than each of those.
    """
    (leg,), m = network.legs, network.ground
    room = np.cumsum(np.sort(network.upper), dtype=float)
    enough = int(np.searchsorted(room, 1.001 * network.units.sum())) + 1
    if (group_count := 4 * enough) > m:
        return network
    table = leg.block(0, leg.n)
    # The cheapest sites of so many groups are enough, and far quicker to find than the cheapest.
    minima = table[: m - m % group_count].reshape(-1, group_count, leg.n).min(axis=0)
    highest = np.partition(minima, enough, axis=0)[enough]
    kept = np.flatnonzero((table <= highest).any(axis=1) | (network.lower > 0))
    return network.with_centers(kept, network.lower[kept], network.upper[kept])
