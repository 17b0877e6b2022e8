"""The two loops that walk along a line: one for the flows, and one for the potentials.

Each keeps a running sum over millions of steps. It is held in two floats, the rounded sum and what
the rounding lost, so that no error builds up.
"""

import numpy as np

from omtmodel.runtime.arrays import EPS, Floats, Ints
from omtmodel.runtime.jit import kernel

TIE = 2 * EPS
"""The share of a point's mass below which a remainder is only rounding, and gets no arc."""


@kernel
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """The sum total + lost + term: rounded, and what the rounding lost."""
    rough = total + term
    added = rough - total
    lost += (total - (rough - added)) + (term - added)
    total = rough + lost
    return total, lost - (total - rough)


@kernel
def _relative_excess(a: Floats, b: Floats) -> float:
    """Σ a / Σ b − 1, accurately even where it is far below the rounding of either sum."""
    excess, lost = 0.0, 0.0
    for k in range(max(len(a), len(b))):
        excess, lost = _add(excess, lost, a[k] if k < len(a) else 0.0)
        excess, lost = _add(excess, lost, -b[k] if k < len(b) else 0.0)
    return float(excess / b.sum())


@kernel
def staircase(a: Floats, b: Floats) -> tuple[Ints, Ints, Floats]:
    """The source, target and flow of each arc of the plan that pairs positive masses in order.

    Every point has an arc. The totals may differ by rounding, which all the targets share.
    """
    last_source, last_target = len(a) - 1, len(b) - 1
    sources = np.empty(len(a) + len(b) - 1, np.int64)
    targets = np.empty(len(sources), np.int64)
    flows = np.empty(len(sources))
    stretch = _relative_excess(a, b)
    surplus, lost = 0.0, 0.0  # The mass of the sources up to i, less that of the targets up to j.
    i = j = -1
    new_source = new_target = True
    count = 0
    while new_source or new_target:
        # A point that stays has the surplus left. The last of a side takes whatever comes.
        supply = np.inf if i == last_source else surplus
        demand = np.inf if j == last_target else -surplus
        if new_source:
            i += 1
            supply = a[i]
            surplus, lost = _add(surplus, lost, supply)
        if new_target:
            j += 1
            demand = b[j]
            surplus, lost = _add(surplus, lost, -demand)
            surplus, lost = _add(surplus, lost, -demand * stretch)
        sources[count] = i
        targets[count] = j
        flows[count] = min(supply, demand)
        count += 1
        new_source = i < last_source
        new_target = j < last_target
        if new_source and new_target:
            negligible = TIE * min(a[i], b[j], a[i + 1], b[j + 1])
            new_source = surplus <= negligible
            new_target = surplus >= -negligible
    return sources[:count], targets[:count], flows[:count]


@kernel
def walk_near_zero(least_steps: Floats, most_steps: Floats) -> Floats:
    """The positions after each step of a walk from 0, whose steps end as near 0 as they may."""
    positions = np.empty(len(least_steps))
    position, lost = 0.0, 0.0
    for k in range(len(positions)):
        if position + least_steps[k] > 0:
            position, lost = _add(position, lost, least_steps[k])
        elif position + most_steps[k] < 0:
            position, lost = _add(position, lost, most_steps[k])
        else:
            position, lost = 0.0, 0.0
        positions[k] = position
    return positions
