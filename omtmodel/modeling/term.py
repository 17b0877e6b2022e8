"""A user's problem as a term of their model: writing it, solving that, and reading its flows."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from omtmodel.errors import InfeasibleError, InputError
from omtmodel.model.answer import OPTIMAL, WITHIN_GAP, Answer
from omtmodel.model.model import Model
from omtmodel.model.program import NoPlanError
from omtmodel.model.term import Term
from omtmodel.problems.data import ProblemData
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.limits import Limit
from omtmodel.problems.problem import Problem, data_of
from omtmodel.results.solution import Solution, as_maximum
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.inputs import as_real
from omtmodel.solvers.columns.terms import nearest_with_masses
from omtmodel.solvers.route import solve
from omtmodel.solvers.screening.band import scan_band
from omtmodel.solvers.settings import ANY_WILL_DO, Goal, Settings, SolverOptions
from omtmodel.verbs.fixed import least_cost
from omtmodel.verbs.no_plan import why_no_plan


class ProblemTerm(Term):
    """The term of a problem, whose points must be in memory and must each have somewhere to go.

    Args:
        masses: Whether the model sees the centers' masses, rather than their prices.
        split: Whether a point may be shared between centers.
    """

    def __init__(self, problem: Problem, *, masses: bool, split: bool = True) -> None:
        if not isinstance(problem, Problem):
            raise InputError(
                f"problem is a {type(problem).__name__}. Pass an omtmodel.Problem, such as "
                "Problem.from_costs(c1, c2) or a solution's .problem."
            )
        self.problem, data = problem, data_of(problem).in_memory().as_costs()
        if not split:
            data.refuse_two_sides("split=False")
        if not masses:
            data.refuse_last_resort()
        super().__init__(allocation_of(data, is_whole=not split), masses=masses)
        try:
            scan_band(self.allocation.batch, np.zeros(self.problem_rows), 0.0)
        except NoPlanError as proof:
            raise why_no_plan(data, proof.direction, Clock()) from None

    def solution(self, masses: Floats, cost: float | None) -> Solution:
        """The cheapest flows that put these masses through the centers, for a model's `cost`.

        Whole points go where the last solve has sent them, unless that is easy to improve on.
        """
        data = data_of(self.problem).as_costs()
        if data.last_resort.all():  # Then the masses settle how much of it is taken.
            data = data.without_last_resort()

        def split(masses: Floats, slack: float) -> tuple[float, Solution] | None:
            with suppress(InfeasibleError):
                found = least_cost(_with_fixed_masses(data, masses, slack), Settings(Clock()))
                return found.value, found
            return None

        solution: Solution | None
        if self.is_whole:
            known = [] if self.labels is None else [self.labels]
            settings = Settings(Clock(), ANY_WILL_DO, labels=known)
            solution = least_cost(_with_fixed_masses(data, masses, 0.0), settings, is_whole=True)
        elif not (solution := nearest_with_masses(self.allocation, masses, cost, split)):
            raise InfeasibleError(
                "no plan puts the model's masses through the centers. Solve the model again, with "
                "the transport's constraints in it."
            )
        return as_maximum(solution) if self.problem.maximize else solution


def solve_model(model: Model, options: SolverOptions, clock: Clock) -> Answer:
    """The answer for a user's model, under the options of cvxpy's `solve` but `time_limit`."""
    gap = (options | options.get("highs_options", {})).get("mip_rel_gap", 0)
    answer = solve(model, Settings(clock, Goal(as_real(gap, "mip_rel_gap", 0)), options=options))
    for k, labels in answer.labels.items():
        model.flow_terms[k].term.labels = labels
    return answer._replace(status=OPTIMAL) if answer.status == WITHIN_GAP else answer


def _with_fixed_masses(data: ProblemData, masses: Floats, slack: float) -> ProblemData:
    """The problem in which each center takes its mass, give or take the slack."""
    if data.kind == "assignment":
        data = replace(data, shares_equally=False)
        if slack:
            least = (masses - slack).clip(min=0) if data.may_stay_out else None
            return replace(data, site_masses=None, capacities=masses + slack, minimums=least)
        return replace(data, site_masses=masses, capacities=None, minimums=None)
    names = data.names.centers or range(data.m)
    return data.with_limits(
        Limit(np.arange(data.m) == j, mass - slack, mass + slack, name=f"mass of {name}")
        for j, (name, mass) in enumerate(zip(names, masses.tolist(), strict=True))
    )
