"""A plan to start from: each point at its best hub, but for the few that must move to balance."""

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints, join_fields
from omtmodel.solvers.network.first_plan_kernels import move_along_arcs, move_between_hubs
from omtmodel.solvers.network.graph import Network
from omtmodel.solvers.network_simplex import HubArcs, HubPlan


def first_plan(
    network: Network, prices: Floats, best: HubArcs, cheapest_first: HubArcs
) -> tuple[HubPlan, HubArcs]:
    """A plan from each point's `best` arc at these prices; and the arcs that undo it.

    Mass is moved along the other arcs while that helps, and then along any, even forbidden ones.
    The other arcs that are returned are the best ones that the plan lacks, and the fillers'.
    """
    labels, ground, sources = best.hubs, network.ground, network.legs[0].n
    inflows = np.zeros(ground + 1, np.int64)
    np.add.at(inflows, labels[:sources], network.units[:sources])
    np.subtract.at(inflows, labels[sources:], network.units[sources:])
    loads = network.lower
    if network.has_fillers:
        loads = _loads_near(network, inflows[:ground], prices[:ground])
    surpluses, left = inflows - np.append(loads, inflows.sum() - loads.sum()), network.units.copy()
    state = labels, sources, left, surpluses
    amounts = move_along_arcs(cheapest_first.points, cheapest_first.hubs, *state)
    points, hubs, far_amounts = move_between_hubs(*state)

    staying, used = np.flatnonzero(left), np.flatnonzero(amounts)
    parts = [
        (*best.where(staying), left[staying]),
        (*cheapest_first.where(used), amounts[used]),
        (*HubArcs.of(points, hubs, network.costs(points, hubs)), far_amounts),
    ]
    unused = [best.where(np.flatnonzero(left == 0))]
    if network.has_fillers:
        fillers, other_arcs = _fillers(network, loads)
        parts.append((*fillers.arcs, fillers.flows))
        unused.append(other_arcs)
    *arcs, flows = join_fields(parts)
    return HubPlan(HubArcs(*arcs), flows), HubArcs(*join_fields(unused))


def _fillers(network: Network, loads: Ints) -> tuple[HubPlan, HubArcs]:
    """The fillers that make up these loads, and the other arc of each.

    A site's spare room is one filler, and its load above the lower bound another, which starts at
    the ground. A single one that used both its arcs could close a cycle in the plan.
    """
    masses = np.append(network.upper - loads, loads - network.lower)
    kinds, sites = np.divmod(np.flatnonzero(masses), network.ground)
    points, free = len(network.units) + np.arange(len(sites)), np.zeros(len(sites))
    first = HubArcs.of(points, np.where(kinds, network.ground, sites), free)
    other = HubArcs.of(points, np.where(kinds, sites, network.ground), free)
    return HubPlan(first, masses[masses > 0]), other


def _loads_near(network: Network, inflows: Ints, prices: Floats) -> Ints:
    """Loads within the bounds that are near these inflows, and have the same total.

    An overflow takes the room at the highest prices first, and a shortfall does the reverse.
    """
    loads = inflows.clip(network.lower, network.upper)
    if overflow := int((inflows - loads).sum()):
        sign, amount = np.sign(overflow), abs(overflow)
        order = np.lexsort((-sign * loads, -sign * prices))
        room = network.upper - loads if overflow > 0 else loads - network.lower
        room = np.minimum(room, amount)[order]
        count = int(np.searchsorted(np.cumsum(room, dtype=float), 2.0 * amount)) + 1
        filled = np.minimum(np.cumsum(room[:count]), amount)
        loads[order[:count]] += sign * np.diff(filled, prepend=0)
    return loads
