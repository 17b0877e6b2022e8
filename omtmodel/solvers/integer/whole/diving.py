"""Settling the heavy points, heaviest first, while the LP lets lighter ones make room for them."""

from typing import NamedTuple

import highspy
import numpy as np

from omtmodel.runtime.arrays import Bools, Floats, Ints, run_argmin
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.solver_calls import run_highs
from omtmodel.solvers.integer.whole.choosing import MoveProblem

HOME = -1
"""In place of a move: the point stays where it is."""

MAX_STEPS = 200
"""The most LPs that one dive solves, but for those that turn out infeasible."""


class Dive(NamedTuple):
    """Moves that nearly meet the rows, and prices at which no light point would move again.

    Attributes:
        is_stuck: Whether the moves could not make room for some heavy point.
    """

    is_made: Bools
    prices: Floats
    is_stuck: bool


def dive(problem: MoveProblem, clock: Clock) -> Dive | None:
    """The last LP's solution, rounded; or None if not even the first LP has one."""
    lp = _FixableLp(problem, clock.remaining)
    if not lp.try_fixing(np.zeros(0, np.int64), np.zeros(0, np.int64)):
        return None
    weights = problem.moves.weights[problem.firsts[:-1]]
    light, is_stuck = np.median(weights), False
    for _ in range(MAX_STEPS):
        choices, shares = lp.largest_shares()
        is_split = shares < 1 - 1e-6
        heaviest = weights.max(where=is_split, initial=0)
        if heaviest <= light or clock.expired:
            break
        # Were the heavier points left free, the LP would split them in turn.
        lp.fix(np.flatnonzero(weights > heaviest), choices[weights > heaviest])
        # Two that are bound for one slot may not both fit, so only the heavier goes in this step.
        points = np.flatnonzero(is_split & (weights > heaviest / 2))
        points = points[np.argsort(-weights[points], kind="stable")]
        homes = problem.moves.homes[problem.firsts[points]]
        slots = np.where(choices[points] == HOME, homes, problem.moves.slots[choices[points]])
        points = points[np.sort(np.unique(slots, return_index=True)[1])]
        first = points[:1]
        is_stuck = not (
            lp.try_fixing(points, choices[points])
            or lp.try_fixing(first, choices[first])
            or lp.try_fixing(first, lp.second_choice(int(first[0]), int(choices[first[0]])))
        )
        if is_stuck:
            break
    choices, _ = lp.largest_shares()
    return Dive(np.arange(len(problem.owners)) == choices[problem.owners], lp.prices, is_stuck)


class _FixableLp:
    """The relaxation of a problem, in which points can be fixed to one of their choices.

    Attributes:
        solution: The share of each move at the last optimum. `prices` are the rows' there.
    """

    solution: Floats
    prices: Floats

    def __init__(self, problem: MoveProblem, seconds: float) -> None:
        self._problem, everything = problem, np.ones(len(problem.owners), dtype=bool)
        self._highs, self._units = problem.relaxation(everything, ~everything, problem.size)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("time_limit", seconds)  # It counts all the runs together.

    def largest_shares(self) -> tuple[Ints, Floats]:
        """For each point, the move or HOME that has most of it, and how much that is."""
        firsts, solution = self._problem.firsts, self.solution
        best, at_home = run_argmin(-solution, firsts), 1 - np.add.reduceat(solution, firsts[:-1])
        return np.where(solution[best] > at_home, best, HOME), np.maximum(solution[best], at_home)

    def second_choice(self, point: int, first: int) -> Ints:
        """As an array of one: the choice that has most of a split point, apart from the first."""
        start, end = self._problem.firsts[point : point + 2]
        choices, shares = np.append(np.arange(start, end), HOME), self.solution[start:end]
        shares = np.where(choices == first, -1, np.append(shares, 1 - shares.sum()))
        return choices[[shares.argmax()]]

    def fix(self, points: Ints, choices: Ints) -> None:
        """Hold these points to these choices."""
        moves = self._moves_of(points)
        values = np.isin(moves, choices).astype(float)
        self._highs.changeColsBounds(len(moves), moves, values, values)

    def try_fixing(self, points: Ints, choices: Ints) -> bool:
        """Fix the points and solve. If there is then no optimum, free them and return False."""
        problem, highs = self._problem, self._highs
        self.fix(points, choices)
        run_highs(highs)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            moves = self._moves_of(points)
            highs.changeColsBounds(len(moves), moves, np.zeros(len(moves)), np.ones(len(moves)))
            return False
        found = highs.getSolution()
        self.solution = np.array(found.col_value)
        duals = np.array(found.row_dual[: len(problem.lower)])
        self.prices = -duals * (self._units.value / self._units.mass)
        return True

    def _moves_of(self, points: Ints) -> Ints:
        """All the moves of these points."""
        return np.flatnonzero(np.isin(self._problem.owners, points)).astype(np.int32)
