"""The compiled loops that move mass from hubs with too much to hubs with room.

Each *move* takes some of a point's mass from its label to another hub. `left` is what each point
still has at its label, and `surpluses` is each hub's net inflow less its load. Both are kept up to
date. A move empties a point's arc or cancels the surplus of one of its two hubs, which then takes
part in no further move. So the arcs form no cycle.
"""

import numpy as np

from omtmodel.runtime.arrays import Ints
from omtmodel.runtime.jit import kernel


@kernel
def move_along_arcs(
    points: Ints, hubs: Ints, labels: Ints, source_count: int, left: Ints, surpluses: Ints
) -> Ints:
    """The amount to move along each arc, in turn, from a hub with a surplus to one with room."""
    amounts = np.zeros(len(points), np.int64)
    for arc in range(len(points)):
        point = points[arc]
        giver = labels[point] if point < source_count else hubs[arc]
        taker = hubs[arc] if point < source_count else labels[point]
        amount = amounts[arc] = max(min(left[point], surpluses[giver], -surpluses[taker]), 0)
        left[point] -= amount
        surpluses[giver] -= amount
        surpluses[taker] += amount
    return amounts


@kernel
def move_between_hubs(
    labels: Ints, source_count: int, left: Ints, surpluses: Ints
) -> tuple[Ints, Ints, Ints]:
    """Moves, whatever they cost, that cancel surpluses which add up to zero.

    A hub is paired with the nearest earlier ones. Returns the moves' points, hubs and amounts.
    """
    hub_count = len(surpluses)
    # For each hub, linked lists of its sources and of its sinks.
    firsts = np.full((2, hub_count), -1, np.int64)
    nexts = np.empty(len(labels), np.int64)
    for point in range(len(labels)):
        if left[point] and surpluses[labels[point]]:
            side = int(point >= source_count)
            nexts[point] = firsts[side, labels[point]]
            firsts[side, labels[point]] = point
    moves = np.empty((3, len(labels) + hub_count), np.int64)
    waiting = np.empty(hub_count, np.int64)
    move_count = waiting_count = 0
    for hub in range(hub_count):
        while surpluses[hub] and waiting_count:
            other = waiting[waiting_count - 1]
            if (surpluses[hub] > 0) == (surpluses[other] > 0):
                break
            giver, taker = (hub, other) if surpluses[hub] > 0 else (other, hub)
            side, label, target = (0, giver, taker) if firsts[0, giver] >= 0 else (1, taker, giver)
            point = firsts[side, label]
            amount = min(left[point], surpluses[giver], -surpluses[taker])
            moves[0, move_count], moves[1, move_count], moves[2, move_count] = point, target, amount
            move_count += 1
            left[point] -= amount
            surpluses[giver] -= amount
            surpluses[taker] += amount
            if not left[point]:
                firsts[side, label] = nexts[point]
            waiting_count -= not surpluses[other]
        waiting[waiting_count] = hub
        waiting_count += surpluses[hub] != 0
    return moves[0, :move_count], moves[1, :move_count], moves[2, :move_count]
