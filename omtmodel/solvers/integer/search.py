"""Branch and cut: the search for the best values of a model's integers.

The tree branches on the openings, and then on any other integers, and cuts raise the bound at each
node. Each point with whole integers is completed exactly. If the bound still stays below it, the
node is split further, so the answer never depends on a cut being tight or on HiGHS being right.

Where points must stay whole, the cuts give the bound for split points, and a completion goes on
to search for whole ones: briefly at first, and to the end once a node has no other choice left.

Branching alone need not end where integers have no bounds. So a caller may give up on it, and
let HiGHS's own search take the other integers. Its bounds are then taken on trust.
"""

import heapq
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from omtmodel.errors import OmtError
from omtmodel.model.answer import INACCURATE, INFEASIBLE, NOT_FOUND, OPTIMAL, TIME_LIMIT, Answer
from omtmodel.model.audit import TOLERANCE
from omtmodel.model.model import Model
from omtmodel.runtime.arrays import Bools, Floats
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.solvers.integer.completion import (
    Completer,
    Completion,
    complete_separately,
    terms_are_separate,
    with_whole_points,
)
from omtmodel.solvers.integer.cuts import Cutter
from omtmodel.solvers.integer.cutting import AT_ROOT, IN_TREE, Node, rising_bounds
from omtmodel.solvers.integer.incumbent import Incumbent
from omtmodel.solvers.integer.openings import strengthened
from omtmodel.solvers.integer.relaxation import Relaxation, Relaxed
from omtmodel.solvers.settings import Goal

WHOLE = 1e-7
"""A value so near to an integer counts as whole."""

COUNT = -1
"""The place among the integers of the one that counts the open centers. See `strengthened`."""

MAX_RESCALES = 12
"""How often one node may be solved again in other units."""

MAX_BLIND_SPLITS = 1000
"""How many nodes may be split although the master sees no reason. Any more keep their weak bounds.

That happens where the data spans more than HiGHS can resolve, and it amounts to trying everything.
"""


class SlowCuts(OmtError):
    """The search has branched on other integers, or run HiGHS's, as often as was allowed."""


class Search:
    """One run of branch and cut.

    Args:
        completer: What completes a point. None is needed if the model's terms are separate.
        max_other_branchings: How often it may branch on an integer that opens no center.
    """

    def __init__(
        self,
        model: Model,
        goal: Goal,
        clock: Clock,
        completer: Completer | None = None,
        max_other_branchings: float = np.inf,
    ) -> None:
        self._goal, self._width = goal, model.width
        self._keeps_whole = any(flows.term.is_whole for flows in model.flow_terms)
        stronger, openings = strengthened(model)
        cutters = [Cutter(stronger, *pair) for pair in zip(model.flow_terms, openings, strict=True)]
        self._master = master = Relaxation(stronger, cutters)
        if completer is None or terms_are_separate(model):
            completer = partial(complete_separately, stronger, cutters)
        self._best = Incumbent(master, completer)
        self._clock, self._clock_without_plan = replace(clock, grace=0), clock.for_first_plan()

        # These bounds on the integers hold for every solution that could still be the best.
        self._lower, self._upper = stronger.lower[master.integers], stronger.upper[master.integers]
        gate_columns = np.concatenate([of_term.gates.indices for of_term in openings])
        self._in_gates = np.isin(master.integers, gate_columns)  # COUNT is their sum.
        self._is_opening = self._in_gates & (self._upper <= 1)
        self._is_opening[COUNT] = (self._is_opening == self._in_gates).all()
        self._waiting = [Node(master.least_value, self._lower, self._upper)]
        self._closed_bound = np.inf  # The least bound among the nodes that are done.
        self._root: Relaxed | None = None
        self._reported, self._trusts_highs, self._rounds_left = "", False, 0.0
        self._node_count = self._blind_splits = 0
        self._other_branchings_left = max_other_branchings

    def run(self) -> Answer:
        """The answer, which is optimal at the goal. Until there is a solution, it dives."""
        dive: list[Node] = []
        while (dive or self._waiting) and not self._clock_in_force.expired:
            children = self._visit(dive.pop() if dive else heapq.heappop(self._waiting))
            if self._best.x is None:
                dive, children = children[:1], children[1:]
            for child in children:
                heapq.heappush(self._waiting, child)
            self._report(dive)
        self._best.settle_for_doubtful()
        bound, best = self._bound(dive), self._best.x
        x = None if best is None else best[: self._width]
        if bound >= self._cutoff and self._best.is_sound:
            status = INFEASIBLE if x is None else OPTIMAL
        else:
            status = TIME_LIMIT if self._clock.expired else NOT_FOUND if x is None else INACCURATE
        return Answer(status, x, bound, steps=self._node_count, labels=self._best.labels)

    def run_with_highs(self, max_rounds: float) -> Answer:
        """Search again after SlowCuts, and let HiGHS search the other integers so often."""
        bound = -np.inf if self._root is None else self._root.bound
        self._waiting, self._trusts_highs = [Node(bound, self._lower, self._upper)], True
        self._closed_bound, self._rounds_left = self._best.value, max_rounds
        return self.run()

    @property
    def _clock_in_force(self) -> Clock:
        """The clock that stops the search. Without a solution, it has the grace too."""
        return self._clock_without_plan if self._best.x is None else self._clock

    @property
    def _cutoff(self) -> float:
        """A node whose bound reaches this needs no more work."""
        if self._best.x is None:
            return np.inf
        rounding = 1e-11 * self._master.model.magnitude(self._best.x)
        value = self._best.value
        return value - max(self._goal.allowed(value), 0.9 * TOLERANCE * abs(value), rounding)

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
        node.lower = np.maximum(node.lower, self._lower)
        node.upper = np.minimum(node.upper, self._upper)
        if (node.lower > node.upper).any():
            return []
        if node.bound >= self._cutoff:
            return self._close(node.bound)
        self._node_count += 1
        while True:
            relaxed = self._cut(node)
            if node.bound >= self._cutoff:
                return self._close(node.bound)
            if self._clock_in_force.expired:
                return [node]
            x, integers = relaxed.x, self._master.integers
            values = np.ones(len(integers)) if x is None else x[integers]
            is_fractional = np.abs(values - values.round()) > WHOLE
            if is_fractional.any() and relaxed.estimate < self._cutoff:
                node.lower, node.upper = self._narrowed(relaxed, node.lower, node.upper)
                if not self._trusts_highs or (is_fractional & self._is_opening).any():
                    return self._branch(node, values, is_fractional)
                found = self._search_with_highs(node)
                if found is None or node.bound >= self._cutoff:
                    return [node] if self._clock_in_force.expired else self._close(node.bound)
                values = found[integers]
            whole = values.round().clip(node.lower, node.upper)
            whole[COUNT] = whole[:COUNT] @ self._in_gates[:COUNT]
            if (bound := self._best.bound_at(whole)) is not None:
                return self._split_blindly(node, values, whole, bound)
            if not self._complete(whole, persists=False):
                return [node]

    def _complete(self, integers: Floats, persists: bool) -> bool:
        """Complete a point, and return whether there was time.

        Unless it `persists`, a search for whole points ends when more work has stopped paying.
        """
        model, clock = self._master.model, self._clock_in_force

        def keep_whole(split: Completion) -> Completion:
            goal = Goal(0.0, 0.9 * self._goal.allowed(split.bound), persists)
            # A little above the cutoff, so that rounding cannot leave a bound just short of it.
            cutoff = 0.9 * self._cutoff + 0.1 * self._best.value
            return with_whole_points(model, split, goal, cutoff, clock)

        try:
            self._best.complete(integers, clock, keep_whole if self._keeps_whole else None)
        except OutOfTime:
            return False
        return True

    def _search_with_highs(self, node: Node) -> Floats | None:
        """The point that HiGHS's search finds in a node, if any. This raises the node's bound."""
        if not self._rounds_left:
            raise SlowCuts
        self._rounds_left -= 1
        gap = None if self._best.x is None else (self._best.value - self._cutoff) / 2
        found = self._master.search(node.lower, node.upper, gap, self._clock_in_force.remaining)
        node.bound = max(node.bound, found.bound)
        return found.x

    def _cut(self, node: Node) -> Relaxed:
        """The master's optimum in a node, in units that suit it, once cuts no longer pay."""
        effort = AT_ROOT if self._root is None else IN_TREE
        for _ in range(MAX_RESCALES):
            for relaxed in rising_bounds(self._master, node, self._cutoff, effort):
                self._report([node])
                if relaxed.x is None or self._clock.expired:
                    break
            is_done = node.bound >= self._cutoff or self._clock_in_force.expired
            if relaxed.x is None or is_done or not self._master.rescale_for(relaxed.x):
                break
        if self._root is None and relaxed.x is not None:
            self._root = relaxed
        return relaxed

    def _branch(self, node: Node, values: Floats, is_fractional: Bools) -> list[Node]:
        """The two parts of a node: by how many centers open, by one, or by another integer."""
        parts = values - np.floor(values)
        if (candidates := is_fractional & self._is_opening).any():
            scores = candidates * parts * (1 - parts) ** 0.3  # It prefers one that is mostly open.
            is_count_open = candidates[COUNT] and 0.05 < parts[COUNT] < 0.95
            scores[COUNT] = np.inf if is_count_open else scores[COUNT] * 1e-9
        else:
            self._other_branchings_left -= 1
            if self._other_branchings_left < 0:
                raise SlowCuts
            scores = is_fractional * parts * (1 - parts)
        k = int(scores.argmax())
        down, up = _children(node, k, np.floor(values[k]))
        return [up, down] if parts[k] > 0.3 else [down, up]

    def _split_blindly(self, node: Node, values: Floats, whole: Floats, bound: float) -> list[Node]:
        """The parts of a node whose bound stays low at integers that have been completed.

        `bound` is that of their completion.
        """
        is_free = (node.lower < node.upper)[:COUNT]
        if not is_free.any():
            if self._keeps_whole and bound < self._cutoff:
                if node.bound < bound:  # Other nodes may now come first, and lower the cutoff.
                    return [replace(node, bound=bound)]
                self._complete(whole, persists=True)
                bound = max(bound, cast(float, self._best.bound_at(whole)))
            return self._close(max(node.bound, bound))
        self._blind_splits += not self._keeps_whole  # The master knows nothing of whole points.
        if self._blind_splits > MAX_BLIND_SPLITS:
            self._best.settle_for_doubtful()
            return self._close(node.bound)
        k = int(np.where(is_free, np.abs(values - whole)[:COUNT], -1).argmax())
        return _children(node, k, whole[k] - (whole[k] == node.upper[k]))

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
        assert relaxed.corner is not None
        assert relaxed.reduced_costs is not None
        self._close(self._best.value)  # That is the bound of all that is left out.
        corner = relaxed.corner[self._master.integers]
        costs = relaxed.reduced_costs[self._master.integers]
        room = max(self._best.value - relaxed.bound, 0)
        return (
            np.where(-costs > room, np.maximum(lower, corner), lower),
            np.where(costs > room, np.minimum(upper, corner), upper),
        )


def _children(node: Node, k: int, last: float) -> list[Node]:
    """The parts of a node in which integer k is at most `last`, and in which it is more."""
    upper, lower = node.upper.copy(), node.lower.copy()
    upper[k], lower[k] = last, last + 1
    return [replace(node, upper=upper), replace(node, lower=lower)]
