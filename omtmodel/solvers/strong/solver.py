"""`split=False` as a solver: an assignment's data in, and a `Solution` with no split point out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from omtmodel.errors import InfeasibleError, OmtError
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.results.solution import Solution, as_whole
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Ints
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.names import listing
from omtmodel.solvers.screening.engine import Optimum
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.solver import Optimiser, Solved
from omtmodel.solvers.screening.warm_start.estimate import Guess
from omtmodel.solvers.strong.multiples import MassSurvey, in_multiples
from omtmodel.solvers.strong.search import Goal, Search


@dataclass(frozen=True)
class WholeSolver:
    """The solver of whole assignments, from the parts of one that may split points.

    Attributes:
        points_of: The function that gives a problem's points.
        solve: The function that solves a problem with an optimiser.
        relax: The optimiser for the relaxation.
    """

    points_of: Callable[[ProblemData], Points]
    solve: Callable[[ProblemData, Clock, Guess | None, Optimiser], Solved]
    relax: Optimiser

    def __call__(
        self, data: ProblemData, goal: Goal, clock: Clock, known: Ints | None = None
    ) -> Solution:
        """The best whole assignment. `known` may have each point's label in one that is feasible.

        Raises InfeasibleError if there is none, and OmtError if none is found in time.
        """
        narrowed, optimiser = self.relaxation(data, clock), partial(self._optimum, goal, known)
        try:
            solution = self.solve(narrowed, clock, None, optimiser).solution
        except InfeasibleError:
            self._refuse_if_no_plan(data, clock)
            raise _no_whole_assignment(data) from None
        is_met = solution.gap <= goal.allowed(solution.value) or not goal.persists
        if solution.status is not Status.OPTIMAL and is_met:
            solution = replace(solution, status=Status.WITHIN_GAP)
        return as_whole(solution, data)

    def relaxation(self, data: ProblemData, clock: Clock) -> ProblemData:
        """The problem with its bounds as narrow as whole points make them.

        Raises InfeasibleError if the masses alone show that there is no whole assignment.
        """
        survey = self.points_of(data).fold(MassSurvey.of, MassSurvey.merged)
        _refuse_heavy_point(data, survey)
        narrowed = in_multiples(data, survey.unit) if survey.unit else data
        (least, most), mass = narrowed.site_bounds, data.total_mass(SOURCES)
        room = np.inf if data.may_stay_out else most.clip(max=mass).sum()
        if not least.sum() * (1 - 1e-12) <= mass <= room * (1 + 1e-12):
            self._refuse_if_no_plan(data, clock)
            raise _no_whole_assignment(data)
        return narrowed

    def _refuse_if_no_plan(self, data: ProblemData, clock: Clock) -> None:
        """Raise InfeasibleError, with the reason, if there is no plan even with split points."""
        self.solve(data, clock, None, self.relax)

    def _optimum(
        self, goal: Goal, known: Ints | None, points: Points, clock: Clock, guess: Guess | None
    ) -> Optimum:
        """The `Optimiser` that solves the relaxation, and then searches."""
        relaxed, guess = self.relax(points, clock, guess)
        search = Search(points, relaxed, clock)
        if known is not None:
            slots = known % points.program.width  # The label −1 is the last slot.
            moving = np.flatnonzero(slots != relaxed.flows_of(points.in_memory_sample()).labels)
            search.try_moves(moving, slots[moving])
        if best := search.run(goal):
            return Optimum(best, guess)
        if search.bound == np.inf:
            raise InfeasibleError("no whole assignment exists.")
        if clock.expired:
            raise OmtError(
                "no whole assignment was found in time, though one may exist. Raise time_limit, "
                "give the sites more room, or pass split=True."
            )
        raise OmtError(
            "no whole assignment was found, but some miss the bounds by less than a billionth of a "
            "mass. Round the masses, widen the bounds a little, or pass split=True."
        )


def _refuse_heavy_point(data: ProblemData, survey: MassSurvey) -> None:
    """Raise InfeasibleError if a point must go somewhere, and is too heavy for every site."""
    largest = float(data.site_bounds[1].max())
    if not data.may_stay_out and survey.heaviest > largest * (1 + 1e-14):
        point = listing("point", [survey.heaviest_point], data.names.sources)
        raise InfeasibleError(
            f"no whole assignment exists: {point} has a mass of {survey.heaviest:,.10g}, and no "
            f"site takes more than {largest:,.10g}. Pass capacities with room for it, "
            "unassigned_cost=inf to leave it out, or split=True.",
            sources=[survey.heaviest_point],
        )


def _no_whole_assignment(data: ProblemData) -> InfeasibleError:
    """The error for a problem that has a plan only if points may be split."""
    fix = "Raise the capacities, pass unassigned_cost=inf to leave some points out,"
    if data.capacities is None:
        fix = "Pass capacities with room to spare, in place of equal shares or masses,"
    elif data.minimums is not None or data.limits:
        fix = "Widen the bounds,"
    return InfeasibleError(
        "no whole assignment exists: the masses fit the bounds only if some point is split. "
        f"{fix} or pass split=True."
    )
