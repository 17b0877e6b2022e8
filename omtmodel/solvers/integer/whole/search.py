"""The search for the best whole assignment, among ever more moves.

Each round offers the cheapest moves, and finds a good choice among them by a dive and annealing.
The proof is left to HiGHS. An assignment either makes only offered moves, and then HiGHS's bound
holds for it, or it makes one with a regret above the offer's threshold.
"""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from omtmodel.model.allocation import Allocation
from omtmodel.model.answer import INFEASIBLE, NOT_FOUND, OPTIMAL, TIME_LIMIT, WITHIN_GAP, Answer
from omtmodel.model.audit import TOLERANCE, Audit, Totals, audit_totals, measure
from omtmodel.model.batch import Batch, Batches
from omtmodel.model.program import NoPlanError
from omtmodel.runtime.arrays import Bools, Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.allocator import allocate, status_of
from omtmodel.solvers.integer.whole.annealing import annealed
from omtmodel.solvers.integer.whole.choosing import (
    MoveProblem,
    StoppingRule,
    best_choice,
    with_slack,
)
from omtmodel.solvers.integer.whole.diving import dive
from omtmodel.solvers.integer.whole.moves import MoveFinder, Reassignment
from omtmodel.solvers.integer.whole.multiples import MassSurvey, in_multiples
from omtmodel.solvers.settings import Goal, Settings

FIRST_MOVES = 256
MOVES_PER_ROW = 96
GROWTH = 4
"""The first offer has so many moves, and more for each row. Each further one grows so much."""

FEW_MOVES = 5000
NODES = 200
"""A search that does not persist gives HiGHS only so many moves, for so many nodes."""

FEW_ARCS = 1000
NODES_FOR_FEW = 5000
"""With so few arcs, HiGHS searches so many nodes for the very optimum, whatever the goal."""


def is_tiny(points: Batches) -> bool:
    """Whether there are so few arcs that a search starts by looking for the very optimum."""
    return points.program.size * points.program.width <= FEW_ARCS


def allocate_whole(allocation: Allocation, settings: Settings) -> Answer:
    """The best whole flows of a lone allocation, no dearer than any feasible `labels`."""
    clock, goal = settings.clock, settings.goal
    try:
        allocation = in_multiples(allocation)
    except NoPlanError as proof:
        return Answer(INFEASIBLE, bound=np.inf, direction=proof.direction)
    points = allocation.points
    # A tiny problem is proved whatever the time, so its prices must be final too.
    for_prices = replace(clock, deadline=np.inf) if is_tiny(points) else clock
    relaxed = allocate(allocation, settings._replace(clock=for_prices, is_rough=True))
    if not relaxed.audit:
        return relaxed
    with np.errstate(over="ignore"):
        search = MoveSearch(points, relaxed.audit, clock)
        for labels in settings.labels:
            slots = labels % points.program.width  # The label −1 is the last slot.
            moving = np.flatnonzero(slots != relaxed.audit.flows_of(allocation.batch).labels)
            search.try_moves(moving, slots[moving])
        best = search.run(goal)
    if not best:
        status = TIME_LIMIT if clock.expired else NOT_FOUND
        return Answer(INFEASIBLE if search.bound == np.inf else status, bound=search.bound)
    answer = Answer.of(status_of(allocation, best, clock), best)
    is_met = best.value - best.dual_value <= goal.allowed(best.value) or not goal.persists
    is_met &= not allocation.misses_a_bound(best)
    return answer._replace(
        status=WITHIN_GAP if is_met and answer.status != OPTIMAL else answer.status,
        labels={0: best.flows_of(points).labels} if isinstance(points, Batch) else {},
    )


class MoveSearch:
    """One search, from the audit of the relaxation.

    Args:
        cutoff: An assignment that costs this much is of no interest, nor is any higher bound.

    Attributes:
        best: The audit of the best whole assignment so far, or None.
        bound: None costs less. It is inf if there is none.
    """

    def __init__(
        self, points: Batches, relaxed: Audit, clock: Clock, cutoff: float = np.inf
    ) -> None:
        self._cutoff = cutoff
        self._points, self._relaxed, self._clock = points, relaxed, clock
        self._clock_without_plan = clock.for_first_plan()
        self._row_bounds = with_slack(points.program, points.fold(MassSurvey.of, MassSurvey.merged))
        self.best: Audit | None = None
        rounding = 0 if relaxed.is_optimal(TOLERANCE / 4) else relaxed.rounding
        self.bound = self._relaxed_bound = relaxed.dual_value - rounding
        self._sweeps = 1
        self._made = np.zeros(0, np.int64)  # The best assignment's moves, as keys.
        self._labelled = self.try_moves(self._made, np.zeros(0, np.int32))

    def try_moves(self, points: Ints, slots: Ints) -> Audit:
        """The audit of the relaxation's labels after these moves. It is kept if it is the best."""
        prices = self._relaxed.prices
        flows_of = Reassignment(self._relaxed.flows_of, points, slots)
        totals = self._points.fold(partial(_totals, flows_of, prices), Totals.merged)
        audit = audit_totals(self._points, totals, prices, flows_of)
        if self._is_feasible(audit) and (self.best is None or audit.value < self.best.value):
            self.best, self._made = audit, self._keys(points, slots)
        return audit

    def run(self, goal: Goal) -> Audit | None:
        """The best assignment, with the bound as its dual value; or None if none was found."""
        if is_tiny(self._points) and not self._meets(Goal(0)):
            self._prove(*self._offer(FEW_ARCS), Goal(0), NODES_FOR_FEW)
        for rounds in itertools.count():
            is_out_of_time = self._clock_in_force.expired and (rounds or self.best)
            if self._meets(goal) or is_out_of_time or self._round(GROWTH**rounds, goal):
                break
        if self.best is None:
            return None
        rounding = 0.0 if self.best.absolute_cost else self.best.rounding  # The bound has it.
        return replace(self.best, dual_value=min(self.bound, self.best.value), rounding=rounding)

    def _round(self, factor: int, goal: Goal) -> bool:
        """Search among so many times the first round's moves. Return whether that is the end."""
        count = factor * (FIRST_MOVES + MOVES_PER_ROW * len(self._points.program.rows))
        gap_before = self._gap
        problem, threshold = self._offer(count)
        if problem and (start := dive(problem, self._clock_in_force)):
            self._try_choice(problem, start.is_made)
            for _ in range(0 if start.is_stuck and threshold < np.inf else 2):
                if not self._meets(goal):
                    is_made = annealed(problem, start, self._sweeps, self._clock_in_force)
                    self._try_choice(problem, is_made)
                    self._sweeps *= 2
        if self._meets(goal) or self._clock_in_force.expired:
            return True

        problem, threshold = self._offer(count)  # A better assignment rules out more moves.
        is_complete = threshold == np.inf
        if goal.persists:
            if is_complete:
                self._prove(problem, threshold, goal, np.inf)
            return is_complete
        if is_complete and (not problem or len(problem.owners) <= FEW_MOVES):
            self._prove(problem, threshold, goal, NODES if self.best else NODES_FOR_FEW)
            return True
        if self.best:
            return self._gap > 0.75 * gap_before
        # More moves make room for heavy points, but hardly help to meet a mass exactly.
        must_be_exact = not self._points.program.rows.ranged.all()
        return is_complete or factor >= GROWTH ** (1 if must_be_exact else 3)

    @property
    def _clock_in_force(self) -> Clock:
        """The clock that stops the search. Without an assignment, it has the grace too."""
        return self._clock if self.best else self._clock_without_plan

    def _is_feasible(self, audit: Audit) -> bool:
        """Whether whole flows meet every bound, however small it is beside the total mass."""
        usage = audit.usage
        return audit.is_feasible and np.array_equal(usage, usage.clip(*self._row_bounds))

    @property
    def _gap(self) -> float:
        """How far apart the bounds are."""
        return self.best.value - self.bound if self.best else np.inf

    def _allowed(self, goal: Goal, audit: Audit) -> float:
        """The gap that is allowed at an audit's value. It is never below rounding."""
        return max(goal.allowed(audit.value), TOLERANCE / 4 * audit.absolute_cost or audit.rounding)

    def _meets(self, goal: Goal) -> bool:
        """Whether the bounds are within the goal's gap, or no assignment is of interest."""
        is_near = self.best is not None and self._gap <= self._allowed(goal, self.best)
        return is_near or self.bound >= self._cutoff

    @property
    def _to_beat(self) -> float:
        """Only an assignment that costs less is worth looking for."""
        return min(self.best.value if self.best else np.inf, self._cutoff)

    def _offer(self, count: int) -> tuple[MoveProblem | None, float]:
        """The problem of so many moves, or None if there is no move; and the offer's threshold.

        That is inf if no other move could improve on the best assignment.
        """
        relaxed = self._relaxed
        rounding = TOLERANCE * (self.best or relaxed).absolute_cost + 8 * relaxed.rounding
        max_regret = self._to_beat - relaxed.dual_value + rounding
        finder = MoveFinder(relaxed.flows_of, relaxed.prices, count, max_regret)
        moves, threshold = self._points.fold(finder.of_batch, finder.merged)
        self._report(len(moves.points))
        if not len(moves.points):
            return None, threshold
        return MoveProblem(moves, self._labelled, self._row_bounds), threshold

    def _try_choice(self, problem: MoveProblem, is_made: Bools | None) -> None:
        """Keep a choice of moves, if it is feasible and the best so far."""
        if is_made is not None and problem.admits(is_made):
            self.try_moves(problem.moves.points[is_made], problem.moves.slots[is_made])

    def _prove(
        self, problem: MoveProblem | None, threshold: float, goal: Goal, nodes: float
    ) -> None:
        """Let HiGHS search among the moves for so many nodes, and raise the bound."""
        start, within = self._labelled.value, 0.0 if self._is_feasible(self._labelled) else np.inf
        if problem:
            allowed = 0.9 * self._allowed(goal, self._relaxed)
            rule = StoppingRule(self.bound + allowed - start, allowed, nodes, self._clock_in_force)
            known = np.isin(self._keys(problem.moves.points, problem.moves.slots), self._made)
            is_known = self.best and known.sum() == len(self._made)
            is_made, within = best_choice(problem, rule, known if is_known else None)
            self._try_choice(problem, is_made)
        beyond = min(self._relaxed_bound + threshold, self._to_beat)
        self.bound = max(self.bound, min(start + within, beyond))

    def _keys(self, points: Ints, slots: Ints) -> Ints:
        """A number for each move."""
        return points.astype(np.int64) * self._points.program.width + slots

    def _report(self, count: int) -> None:
        """Show both bounds, and how many moves are on offer."""
        best = f"{self.best.value:.7g}" if self.best else "none yet"
        self._clock.report(
            f"keeping points whole, by {count:,} moves: bound {self.bound:.7g}, best {best}"
        )


def _totals(flows_of: Reassignment, prices: Floats, batch: Batch) -> Totals:
    """The totals of a batch's whole flows."""
    return measure(batch, flows_of(batch), prices)[0]
