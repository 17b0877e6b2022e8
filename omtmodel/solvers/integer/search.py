"""Branch and cut: the search for the best values of a model's integers.

The tree branches on the openings, and cuts raise the bound at each node. A node whose openings are
whole, while other integers are not, goes to HiGHS's own search. Each point with whole integers is
completed exactly. If the bound still stays below it, the node is split further, so the answer never
depends on a cut being tight.
"""

import heapq
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.errors import OmtError
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.integer.completion import Completer, complete_separately, terms_are_separate
from omtmodel.solvers.integer.cuts import Cutter
from omtmodel.solvers.integer.cutting import AT_ROOT, IN_TREE, Node, rising_bounds
from omtmodel.solvers.integer.incumbent import Incumbent
from omtmodel.solvers.integer.openings import strengthened
from omtmodel.solvers.integer.relaxation import Relaxation, Relaxed
from omtmodel.solvers.matrix_model.model import MatrixModel
from omtmodel.solvers.screening.lp.audit import TOLERANCE

WHOLE = 1e-7
"""A value so near to an integer counts as whole."""


class SlowCuts(OmtError):
    """HiGHS's search has been run as often as was allowed, and the bounds are still apart."""


class Goal(NamedTuple):
    """When a search ends.

    Attributes:
        gap: The bounds may stay so far apart, relative to the best solution's value.
        absolute_gap: Or so far, in the user's units.
        grace: For how many seconds past the time limit to go on looking for a first solution.
        max_rounds: How often HiGHS's own search may run.
    """

    gap: float
    absolute_gap: float = 0.0
    grace: float = np.inf
    max_rounds: float = np.inf


class Outcome(NamedTuple):
    """How a search has ended.

    Attributes:
        x: The best solution, or None if none was found.
        bound: No solution is cheaper. It is inf if there is none.
        is_closed: Whether the bounds are within the goal's gap.
        nodes: How many nodes were solved.
    """

    x: Floats | None
    bound: float
    is_closed: bool
    nodes: int


class Search:
    """One run of branch and cut.

    Args:
        completer: What completes a point. None is needed if the model's terms are separate.
    """

    def __init__(
        self, model: MatrixModel, goal: Goal, clock: Clock, completer: Completer | None = None
    ) -> None:
        self._goal, self._clock, self._width = goal, clock, model.width
        stronger, openings = strengthened(model)
        cutters = [Cutter(stronger, *pair) for pair in zip(model.flow_terms, openings, strict=True)]
        self._master = master = Relaxation(stronger, cutters)
        if completer is None or terms_are_separate(model):
            completer = partial(complete_separately, cutters)
        self._best = Incumbent(master, completer)

        # These bounds on the integers hold for every solution that could still be the best.
        self._lower, self._upper = stronger.lower[master.integers], stronger.upper[master.integers]
        in_gates = np.isin(master.integers, np.concatenate([o.gates.indices for o in openings]))
        self._is_opening = in_gates & (self._upper <= 1)
        self._is_opening[-1] = (self._is_opening == in_gates).all()  # The last counts the openings.
        self._waiting = [Node(-np.inf, self._lower, self._upper)]
        self._closed_bound = np.inf  # The least bound among the nodes that are done.
        self._root: Relaxed | None = None
        self._reported = ""
        self._node_count = self._round_count = 0

    def run(self) -> Outcome:
        """Search until the goal is met or the time is up. Until there is a solution, it dives."""
        dive: list[Node] = []
        while (dive or self._waiting) and not self._is_out_of_time:
            children = self._visit(dive.pop() if dive else heapq.heappop(self._waiting))
            if self._best.x is None:
                dive, children = children[:1], children[1:]
            for child in children:
                heapq.heappush(self._waiting, child)
            self._report(dive)
        bound, best = self._bound(dive), self._best.x
        x = None if best is None else best[: self._width]
        return Outcome(x, bound, bound >= self._cutoff, self._node_count)

    @property
    def _is_out_of_time(self) -> bool:
        """Whether to stop. Without a solution, that waits for the grace to pass too."""
        return self._clock.expired and (
            self._best.x is not None or self._clock.overdue > self._goal.grace
        )

    @property
    def _cutoff(self) -> float:
        """A node whose bound reaches this needs no more work."""
        if self._best.x is None:
            return np.inf
        rounding = 1e-12 * self._master.model.magnitude(self._best.x)
        gap = max(self._goal.gap, TOLERANCE) * abs(self._best.value)
        return self._best.value - max(gap, self._goal.absolute_gap, rounding)

    def _bound(self, in_hand: list[Node]) -> float:
        """The lower bound on all solutions, given the open nodes that are not among the waiting."""
        of_open = (node.bound for node in [*in_hand, *self._waiting[:1]])
        return min(self._closed_bound, self._best.value, *of_open)

    def _report(self, in_hand: list[Node]) -> None:
        """Show both bounds, in the sign of the user's objective, if either has moved."""
        sense = self._master.model.sense
        best = "none yet" if self._best.x is None else f"{sense * self._best.value:.7g}"
        side = "lower" if sense > 0 else "upper"
        bounds = f"{side} bound {sense * self._bound(in_hand):.7g}, best solution {best}"
        if bounds != self._reported:
            self._clock.report(f"node {self._node_count:,}: {bounds}")
        self._reported = bounds

    def _close(self, bound: float) -> list[Node]:
        """Note the bound of a node that is done, and return the nodes that take its place: none."""
        self._closed_bound = min(self._closed_bound, bound)
        return []

    def _visit(self, node: Node) -> list[Node]:
        """Work on a node, and return the nodes that take its place, the most promising first."""
        self._rule_out()
        node.lower, node.upper = (
            np.maximum(node.lower, self._lower),
            np.minimum(node.upper, self._upper),
        )
        if (node.lower > node.upper).any():
            return []
        if node.bound >= self._cutoff:
            return self._close(node.bound)
        self._node_count += 1
        while True:
            relaxed = self._cut(node)
            if relaxed.x is None or node.bound >= self._cutoff:
                return self._close(node.bound)
            if self._is_out_of_time:
                return [node]
            values = relaxed.x[self._master.integers]
            is_fractional = np.abs(values - values.round()) > WHOLE
            if (is_fractional & self._is_opening).any():
                node.lower, node.upper = self._narrowed(relaxed, node.lower, node.upper)
                return self._branch(node, values)
            if is_fractional.any():
                return self._hand_over(node)
            if self._best.bound_at(relaxed.x) is not None:
                return self._split_at(node, relaxed.x)
            self._best.complete(relaxed.x)

    def _cut(self, node: Node) -> Relaxed:
        """The master's optimum in a node, once cuts no longer pay or the time is up."""
        effort = AT_ROOT if self._root is None else IN_TREE
        for relaxed in rising_bounds(self._master, node, self._cutoff, effort):
            self._report([node])
            if relaxed.x is None or self._clock.expired:
                break
        if self._root is None and relaxed.x is not None:
            self._root = relaxed
            self._master.rescale_for(relaxed.x)
        return relaxed

    def _branch(self, node: Node, values: Floats) -> list[Node]:
        """The two parts of a node: by how many centers open, or else by one that is mostly open."""
        parts = values - np.floor(values)
        nearness = np.minimum(parts, 1 - parts) * self._is_opening
        scores = np.where(nearness > WHOLE, parts * (1 - parts) ** 0.3, 0.0)
        scores[-1] = np.inf if nearness[-1] > 0.05 else scores[-1] * 1e-9
        k = int(scores.argmax())
        down, up = _children(node, k, np.floor(values[k]))
        return [up, down] if parts[k] > 0.3 else [down, up]

    def _split_at(self, node: Node, x: Floats) -> list[Node]:
        """The parts of a node whose bound stays low at a point that has been completed."""
        values = x[self._master.integers]
        whole = values.round().clip(node.lower, node.upper)
        is_free = (node.lower < node.upper)[:-1]
        if not is_free.any():
            bound = self._best.bound_at(x)
            assert bound is not None
            return self._close(max(node.bound, bound))
        k = int(np.where(is_free, np.abs(values - whole)[:-1], -1).argmax())
        return _children(node, k, whole[k] - (whole[k] == node.upper[k]))

    def _hand_over(self, node: Node) -> list[Node]:
        """Let HiGHS search the node, again and again, with the cuts at each point that it finds."""
        while not self._is_out_of_time:
            self._round_count += 1
            if self._round_count > self._goal.max_rounds:
                raise SlowCuts
            if self._best.x is None:
                seconds = self._clock.remaining + max(self._goal.grace - self._clock.overdue, 0)
                found = self._master.search(node.lower, node.upper, None, seconds)
            else:
                gap = (self._best.value - self._cutoff) / 2
                found = self._master.search(node.lower, node.upper, gap, self._clock.remaining)
            node.bound = max(node.bound, found.bound)
            self._report([node])
            if node.bound >= self._cutoff:
                return self._close(node.bound)
            if found.x is not None and self._best.bound_at(found.x) is None:
                self._best.complete(found.x)
            elif found.x is not None and not self._clock.expired:
                return self._split_at(node, found.x)
        return [node]

    def _rule_out(self) -> None:
        """Narrow the bounds for all nodes, by the root's optimum and the best solution."""
        if self._root is not None:
            self._lower, self._upper = self._narrowed(self._root, self._lower, self._upper)
        highest = np.zeros(self._master.model.width)
        highest[self._master.integers] = self._upper
        for cutter in self._master.cutters:
            cutter.ruled_out = cutter.openings.at(highest) == 0

    def _narrowed(self, relaxed: Relaxed, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The bounds, with each integer fixed whose first step would pass the best solution."""
        if relaxed.x is None or relaxed.reduced_costs is None:
            return lower, upper
        values = relaxed.x[self._master.integers].round()
        costs = relaxed.reduced_costs[self._master.integers]
        room = max(self._best.value - relaxed.bound, 0) + TOLERANCE * self._master.model.magnitude(
            relaxed.x
        )
        return (
            np.where(-costs > room, np.maximum(lower, values), lower),
            np.where(costs > room, np.minimum(upper, values), upper),
        )


def _children(node: Node, k: int, last: float) -> list[Node]:
    """The parts of a node in which integer k is at most `last`, and in which it is more."""
    upper, lower = node.upper.copy(), node.lower.copy()
    upper[k], lower[k] = last, last + 1
    return [replace(node, upper=upper), replace(node, lower=lower)]
