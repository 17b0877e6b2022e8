"""`split=False` as a solver: an assignment's data in, and a `Solution` with no split point out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from omtmodel.errors import InfeasibleError, OmtError, with_proof
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.results.no_plan import NoPlan, no_plan_of
from omtmodel.results.solution import Solution, as_whole
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.goal import Goal
from omtmodel.solvers.screening.engine import Optimum
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.solver import Optimiser, Solved
from omtmodel.solvers.screening.warm_start.estimate import Guess
from omtmodel.solvers.strong.infeasible import no_whole_assignment, refuse_heavy_point
from omtmodel.solvers.strong.multiples import MassSurvey, in_multiples
from omtmodel.solvers.strong.search import Search, is_tiny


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
        self, data: ProblemData, goal: Goal, clock: Clock, known: Sequence[Ints] = ()
    ) -> Solution:
        """The best whole assignment. It is no dearer than any `known` labels that are feasible.

        Raises InfeasibleError if there is none, and OmtError if none is found in time.
        """
        narrowed, optimiser = self.relaxation(data, clock), partial(self._optimum, goal, known)
        try:
            solution = self.solve(narrowed, clock, None, optimiser).solution
        except InfeasibleError as error:
            self._refuse_if_no_plan(data, clock)
            of_narrowed = no_plan_of(error)  # The search gives none.
            proof = of_narrowed and NoPlan(data, of_narrowed.direction, is_whole=True)
            raise with_proof(no_whole_assignment(data), proof) from None
        is_met = solution.gap <= goal.allowed(solution.value) or not goal.persists
        if solution.status is not Status.OPTIMAL and is_met:
            solution = replace(solution, status=Status.WITHIN_GAP)
        return as_whole(solution, data)

    def relaxation(self, data: ProblemData, clock: Clock) -> ProblemData:
        """The problem with its bounds as narrow as whole points make them.

        Raises InfeasibleError if the masses alone show that there is no whole assignment.
        """
        survey = self.points_of(data).fold(MassSurvey.of, MassSurvey.merged)
        try:
            refuse_heavy_point(data, survey)
            narrowed = in_multiples(data, survey)
        except InfeasibleError as error:  # The checker sees these causes without any prices.
            raise with_proof(error, NoPlan(data, np.zeros(data.m), is_whole=True)) from None
        (least, most), mass = narrowed.site_bounds, data.total_mass(SOURCES)
        room = np.inf if data.may_stay_out else most.clip(max=mass).sum()
        if not least.sum() * (1 - 1e-12) <= mass <= room * (1 + 1e-12):
            self._refuse_if_no_plan(data, clock)
            proof = NoPlan(data, np.full(data.m, 1.0 if mass > room else -1.0), is_whole=True)
            raise with_proof(no_whole_assignment(data), proof)
        return narrowed

    def _refuse_if_no_plan(self, data: ProblemData, clock: Clock) -> None:
        """Raise InfeasibleError, with the reason, if there is no plan even with split points."""
        self.solve(data, clock, None, self.relax)

    def _optimum(
        self, goal: Goal, known: Sequence[Ints], points: Points, clock: Clock, guess: Guess | None
    ) -> Optimum:
        """The `Optimiser` that solves the relaxation, and then searches."""
        # A tiny problem is proved whatever the time, so its prices must be final too.
        for_prices = replace(clock, deadline=np.inf) if is_tiny(points) else clock
        relaxed, guess = self.relax(points, for_prices, guess)
        search = Search(points, relaxed, clock)
        for labels in known:
            slots = labels % points.program.width  # The label −1 is the last slot.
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
        if not goal.persists:
            raise OmtError(
                "no whole assignment was found, though one may exist. Give the sites more room "
                "than the points need, pass a time_limit to search for so long, or pass split=True."
            )
        raise OmtError(
            "no whole assignment was found, but some miss the bounds by less than a billionth of a "
            "mass. Round the masses, widen the bounds a little, or pass split=True."
        )
