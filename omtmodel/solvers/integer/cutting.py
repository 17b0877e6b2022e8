"""Raising the master's bound at one node, by cuts at points between its optimum and a good point.

Cuts at the optimum itself make it jump from corner to corner. So each is made halfway to the
*anchor*, the best point so far, whose estimated value also shows how far the bound can still rise.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.integer.relaxation import Relaxation, Relaxed


@dataclass(order=True)
class Node:
    """Bounds on the model's integers, and a lower bound on the objective within them.

    Attributes:
        anchor: A good point in or near the node.
    """

    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    anchor: Floats | None = field(compare=False, default=None)


@dataclass(frozen=True)
class Effort:
    """How long to go on cutting.

    Attributes:
        approach: For so many rounds the anchor only moves towards the node, since it lies outside.
        share: Cutting ends when the bound can rise by only this share of its way to the cutoff.
        patience: Or when so many rounds have raised it by a tenth of that.
    """

    approach: int
    share: float
    patience: int


AT_ROOT = Effort(approach=8, share=0.04, patience=15)
IN_TREE = Effort(approach=2, share=0.5, patience=5)

WIDEST_GAP = 0.01
"""The way to the cutoff counts as at most this share of the objective."""


def rising_bounds(
    master: Relaxation, node: Node, cutoff: float, effort: Effort
) -> Iterator[Relaxed]:
    """The master's optimum in a node after each cut, while cuts pay. This updates the node."""
    anchor_value, bounds = np.inf, []
    for rounds in itertools.count():
        relaxed = master.solve(node.lower, node.upper, cutoff)
        node.bound = max(node.bound, relaxed.bound)
        yield relaxed
        if relaxed.x is None or max(node.bound, relaxed.estimate) >= cutoff:
            break
        bounds.append(relaxed.estimate)
        widest = WIDEST_GAP * master.model.magnitude(relaxed.x)
        little = effort.share * min(cutoff - relaxed.estimate, widest)
        if anchor_value < cutoff and anchor_value - relaxed.estimate <= little:
            break
        is_late = rounds > effort.approach + effort.patience
        if is_late and bounds[-1] - bounds[-1 - effort.patience] <= little / 10:
            break
        if node.anchor is None:
            node.anchor = _with_all_open(master, relaxed.x, node)
        point = (relaxed.x + node.anchor) / 2
        value = _cut_at(master, point, relaxed)
        if rounds < effort.approach:
            node.anchor = point
        elif value < anchor_value or anchor_value == np.inf:
            node.anchor, anchor_value = point, value


def _with_all_open(master: Relaxation, x: Floats, node: Node) -> Floats:
    """The point with every center open that may be, which makes the first cuts the strongest."""
    highest = np.zeros(len(x))
    highest[master.integers] = node.upper.clip(max=1)
    opened = x.copy()
    for cutter in master.cutters:
        in_gates = cutter.openings.gates.indices
        opened[in_gates] = np.maximum(x, highest)[in_gates]
    return opened


def _cut_at(master: Relaxation, x: Floats, relaxed: Relaxed) -> float:
    """Add each term's cuts at a point, and return about what the objective really is there."""
    value = master.model.value(x)
    for k, (cutter, weight) in enumerate(zip(master.cutters, relaxed.weights, strict=True)):
        cuts, estimate = cutter.separate(x)
        master.add(k, cuts)
        _, masses, cost = cutter.term_columns
        missing = estimate - x[cost] - cutter.mass_rows.charges @ x[masses]
        # A cost without weight may yet break a constraint, so nothing is known of the point.
        value += weight * missing if weight > 0 else np.inf
    return value
