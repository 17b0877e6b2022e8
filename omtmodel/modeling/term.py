"""The flows of a term, once its model has been solved."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from omtmodel.errors import InfeasibleError
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.limits import Limit
from omtmodel.results.solution import Solution, as_maximum
from omtmodel.runtime.arrays import Floats, accurate_sum
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.dispatch import least_cost
from omtmodel.solvers.goal import ANY_WILL_DO
from omtmodel.solvers.matrix_model.term import Term


def solution_with_masses(term: Term, masses: Floats, cost: float | None) -> Solution:
    """The cheapest flows that put these masses through the centers, for a model's `cost`.

    Whole points go where the model's last solve has sent them, unless that is easy to improve on.
    """
    if term.is_whole:
        known = [] if term.labels is None else [term.labels]
        data = _with_fixed_masses(term.data, masses, 0.0)
        solution = least_cost(data, "screened", Clock(), ANY_WILL_DO, known)
    else:
        solution = split_solution(term.data, masses, cost)
    return as_maximum(solution) if term.problem.maximize else solution


def split_solution(data: ProblemData, masses: Floats, cost: float | None) -> Solution:
    """The cheapest flows with these masses, for a problem of costs whose points may be split.

    Another solver leaves the masses a little off, which can make them dear or put them just out of
    reach. They then lose their traces of mass and get as much slack as it takes, up to a point.
    """
    found = []
    with suppress(InfeasibleError):
        found.append(_solution(_with_fixed_masses(data, masses.clip(min=0), 0.0)))
        if cost is None or found[0].value <= cost + 1e-9 * abs(cost):
            return found[0]
    mass = data.total_mass(SOURCES)
    masses = np.where(masses > 1e-9 * mass, masses, 0.0)
    if not data.may_stay_out and masses.any():
        masses = masses * (mass / accurate_sum(masses))
    for slack in (0, 1e-12, 1e-9, 1e-7, 1e-5):
        with suppress(InfeasibleError):
            found.append(_solution(_with_fixed_masses(data, masses, slack * mass)))
            break
    if not found:
        raise InfeasibleError(
            "no plan puts the model's masses through the centers. Solve the model again, with "
            "the transport's constraints in it."
        )
    return min(found, key=lambda solution: abs(solution.value - (cost or 0.0)))


def _solution(data: ProblemData) -> Solution:
    """The optimum of a problem. Raises InfeasibleError if it has no plan."""
    return least_cost(data, "screened", Clock())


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
