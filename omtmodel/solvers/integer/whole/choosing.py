"""Choosing among some moves, as a small integer problem; and the search for its optimum.

HiGHS searches, but is never shown numbers that it cannot resolve. A move that is far lighter than
the heaviest is left out of the rows, which are widened by all that it could add, and a huge cost is
clipped. That can only lower the bound. If HiGHS's choice then breaks a real row, the light points
are fitted around the heavy ones. If need be, each choice of the heaviest is searched on its own.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from omtmodel.model.audit import Audit
from omtmodel.model.program import Program
from omtmodel.runtime.arrays import EPS, Bools, Floats, Ints, power_of_two, run_starts
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.solver_calls import add_columns, add_rows, new_highs, search_highs
from omtmodel.solvers.integer.whole.moves import Moves
from omtmodel.solvers.integer.whole.multiples import ROUNDING, MassSurvey

TOLERANCE, FINE_TOLERANCE = 1e-6, 1e-10
"""HiGHS's tolerance for the rows; and a second, for when a choice breaks a row within the first."""

VALUE_UNITS = 2**17
"""HiGHS's tolerances are absolute, so it gets the costs in units of this share of the total."""

MAX_COST = 2**10 * VALUE_UNITS
"""In those units. A cost that is meant to forbid still does so when it is clipped to this."""

MAX_SPAN, MAX_FINE_SPAN = 1e8, 1e6
"""By what factor the weights may differ at each tolerance. With more, HiGHS may never return."""

MAX_ATTEMPTS = 8
"""In how many units and tolerances HiGHS may search the same moves."""

MAX_SEARCHED_MOVES = 50_000
"""No point is branched on once HiGHS has been given so many moves, in all its searches together."""


def with_slack(program: Program, masses: MassSurvey) -> tuple[Floats, Floats]:
    """The rows' bounds, widened by their own rounding, but by far less than a point's mass."""
    rows = program.rows
    sizes = np.abs(np.nan_to_num([rows.lower, rows.upper]))
    most = masses.unit / 4 if masses.unit else np.maximum(masses.lightest / 4, 2 * EPS * sizes)
    sizes = sizes.clip(min=-program.least_factors * program.mass)  # Parts that cancel round too.
    below, above = np.minimum(ROUNDING * sizes, most)
    with np.errstate(over="ignore"):
        return rows.lower - below, rows.upper + above


class Units(NamedTuple):
    """The cost and the mass that count as 1 for HiGHS."""

    value: float
    mass: float


class MoveProblem:
    """The cheapest choice of moves that meets every row, with at most one move for each point.

    Costs and rows are counted from the `start`: the audited flows in which no move is made.

    Args:
        bounds: The lower and the upper bounds on the rows' totals.

    Attributes:
        firsts: The first move of each of the points that have any, and then the number of moves.
        owners: For each move, its point's place among those.
        changes: (rows, moves). What each move adds to each row.
        lower, upper: The bounds on what they may add together.
        size: A guess at the total absolute cost of the best assignment.
    """

    def __init__(self, moves: Moves, start: Audit, bounds: tuple[Floats, Floats]) -> None:
        self.moves, self.start = moves, start
        self.firsts = run_starts(moves.points)
        self.owners: Ints = np.arange(len(self.firsts) - 1).repeat(np.diff(self.firsts))
        arriving = start.program.columns(moves.members.T, moves.slots)
        leaving = start.program.columns(moves.members.T, moves.homes)
        per_unit = arriving.matrix[arriving.ids] - leaving.matrix[leaving.ids]
        self.changes = sparse.csr_array(per_unit.T @ sparse.diags_array(moves.weights))
        self.lower, self.upper = (bound - start.usage for bound in bounds)
        costs = np.abs(moves.extra_costs)
        self.size = start.absolute_cost or float(costs.min(where=costs > 0, initial=1e300))

    def admits(self, is_made: Bools) -> bool:
        """Whether every row holds after these moves."""
        added = self.changes @ is_made.astype(float)
        return bool(((self.lower <= added) & (added <= self.upper)).all())

    def relaxation(
        self, is_free: Bools, is_made: Bools, size: float
    ) -> tuple[highspy.Highs, Units]:
        """The LP of the free moves, once some others are made, for a total cost of about `size`.

        A move may be made in part. The LP's first rows are those of the program.
        """
        weights, changes = self.moves.weights[is_free], self.changes[:, is_free]
        is_seen = weights >= weights.max() / MAX_SPAN
        middle = np.sqrt(weights.max()) * np.sqrt(weights[is_seen].min())
        units = Units(power_of_two(size) / VALUE_UNITS, power_of_two(middle))
        unseen, added = changes[:, ~is_seen], self.changes @ is_made.astype(float)
        lower = self.lower - added - unseen.maximum(0).sum(axis=1)
        upper = self.upper - added - unseen.minimum(0).sum(axis=1)
        # A bound that is far out of reach would only trouble HiGHS.
        far = 2 * weights.sum()
        lower, upper = np.where(lower < -far, -np.inf, lower), np.where(upper > far, np.inf, upper)

        with np.errstate(over="ignore"):
            costs = (self.moves.extra_costs[is_free] / units.value).clip(max=MAX_COST)
        highs, count = new_highs(), len(costs)
        add_columns(highs, costs, np.zeros(count), np.ones(count))
        firsts = run_starts(self.owners[is_free])
        of_points = sparse.csr_array((np.ones(count), np.arange(count), firsts))
        of_points = of_points[np.diff(firsts) > 1]
        seen = sparse.csr_array(changes @ sparse.diags_array(is_seen / units.mass))
        add_rows(highs, seen, lower.clip(max=far) / units.mass, upper.clip(min=-far) / units.mass)
        add_rows(highs, of_points, np.zeros(of_points.shape[0]), np.ones(of_points.shape[0]))
        return highs, units


class StoppingRule(NamedTuple):
    """When HiGHS may stop.

    Attributes:
        target: At a choice that costs no more than this.
        gap: At a choice within so much of its bound.
    """

    target: float
    gap: float
    nodes: float
    clock: Clock


class ChosenMoves(NamedTuple):
    """The moves to make, or None if none were found. No choice costs less than `bound`."""

    is_made: Bools | None
    bound: float


class _Part(NamedTuple):
    """The choices that make some moves and may make some others, and a bound on their cost."""

    is_made: Bools
    is_free: Bools
    bound: float


def best_choice(problem: MoveProblem, rule: StoppingRule, known: Bools | None) -> ChosenMoves:
    """The best choice that is found, perhaps from a `known` one."""
    costs, everything = problem.moves.extra_costs, np.ones(len(problem.owners), dtype=bool)
    best, least = known, np.inf if known is None else costs[known].sum()
    parts, bound, searched = [_Part(~everything, everything, -np.inf)], np.inf, 0
    while parts:
        part = parts.pop()
        if searched and (searched > MAX_SEARCHED_MOVES or rule.clock.expired):
            bound = min(bound, part.bound)
            continue
        is_made, of_part = _search(problem, part, rule, None if searched else known)
        of_part, searched = max(of_part, part.bound), searched + int(part.is_free.sum())
        is_broken = is_made is not None and not problem.admits(is_made)
        if is_made is not None and is_broken:
            is_made = _with_light_points_refitted(problem, part, is_made, rule)
        if is_made is not None and problem.admits(is_made) and costs[is_made].sum() < least:
            best, least = is_made, costs[is_made].sum()
        if is_broken and of_part < least - rule.gap:
            parts += _branches(problem, part._replace(bound=of_part))
        else:
            bound = min(bound, of_part)
    return ChosenMoves(best, bound)


def _with_light_points_refitted(
    problem: MoveProblem, part: _Part, is_made: Bools, rule: StoppingRule
) -> Bools | None:
    """A choice that keeps the heavy points' moves, and has the others searched in finer units."""
    weights = problem.moves.weights
    is_light = part.is_free & (weights < weights.max(where=part.is_free, initial=0) / 1e4)
    return _search(problem, _Part(is_made & ~is_light, is_light, part.bound), rule, None).is_made


def _branches(problem: MoveProblem, part: _Part) -> list[_Part]:
    """A part for each choice of the heaviest point that is free. Staying at home is the last."""
    heaviest = problem.owners[np.where(part.is_free, problem.moves.weights, -1).argmax()]
    its_own, moves = problem.owners == heaviest, np.arange(len(problem.owners))
    choices = [*(part.is_made | (moves == move) for move in moves[its_own]), part.is_made]
    return [_Part(is_made, part.is_free & ~its_own, part.bound) for is_made in choices]


def _search(
    problem: MoveProblem, part: _Part, rule: StoppingRule, known: Bools | None
) -> ChosenMoves:
    """HiGHS's choice in a part, which may break a row. It is made in units that suit its cost."""
    costs, start = problem.moves.extra_costs, problem.start
    if not part.is_free.any():
        if not problem.admits(part.is_made):
            return ChosenMoves(None, np.inf)
        return ChosenMoves(part.is_made, costs[part.is_made].sum())
    size, weights = problem.size, problem.moves.weights[part.is_free]
    allows_fine = weights.max() <= MAX_FINE_SPAN * weights.min()
    tolerances = [TOLERANCE, FINE_TOLERANCE] if allows_fine else [TOLERANCE]
    for _ in range(MAX_ATTEMPTS):
        is_made, bound = _choice_within(tolerances[0], size, problem, part, rule, known)
        if is_made is None:
            return ChosenMoves(None, bound)
        found = max(start.absolute_cost + costs[is_made].sum(), problem.size)
        if not size / 16 <= found <= 64 * size:
            size = found
        elif problem.admits(is_made) or len(tolerances) == 1:
            return ChosenMoves(is_made, bound)
        else:
            del tolerances[0]
    return ChosenMoves(is_made, -np.inf)


def _choice_within(
    tolerance: float,
    size: float,
    problem: MoveProblem,
    part: _Part,
    rule: StoppingRule,
    known: Bools | None,
) -> ChosenMoves:
    """HiGHS's choice, which meets the rows that it sees within its tolerance."""
    highs, (unit, _) = problem.relaxation(part.is_free, part.is_made, size)
    paid = problem.moves.extra_costs[part.is_made].sum()
    shares, bound = search_highs(
        highs,
        np.arange(part.is_free.sum(), dtype=np.int32),
        None if known is None else known[part.is_free].astype(float),
        mip_feasibility_tolerance=tolerance,
        objective_target=(rule.target - paid) / unit,
        mip_abs_gap=rule.gap / unit,
        mip_max_nodes=int(min(rule.nodes, 2**31 - 1)),
        time_limit=rule.clock.remaining,
    )
    if shares is None:
        return ChosenMoves(None, paid + bound * unit)
    is_made = part.is_made.copy()
    is_made[part.is_free] = shares > 0.5
    return ChosenMoves(is_made, paid + bound * unit)
