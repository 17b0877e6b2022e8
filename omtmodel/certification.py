"""Certification runs: the solver's answers, handed as plain arrays to `verification`."""

from collections.abc import Iterable
from functools import partial

from omtmodel import api
from omtmodel.arrays import Floats
from omtmodel.costs import GreatCircle, Power
from omtmodel.driver import Method
from omtmodel.errors import InfeasibleError
from omtmodel.limits import Limit
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock
from omtmodel.saving import arrays_of
from verification.archive import Arrays
from verification.certification.examine import examine_infeasibility, examine_solution
from verification.certification.families import (
    FAMILIES,
    AssignmentData,
    PointData,
    ProblemData,
    generate,
)
from verification.certification.outcome import Outcome
from verification.certification.verdicts import CheckResult, Verdict


def certify_arrays(name: str, arrays: Arrays) -> Outcome:
    """The outcome of every check on the arrays of one saved solution, labelled with `name`."""
    return Outcome(examine_solution(name, None, arrays, partial(solve_again, arrays)))


def certify_seeds(seeds: Iterable[int], clock: Clock) -> Outcome:
    """The outcome of solving and checking the instance of each seed. `clock` shows the progress."""
    results = []
    for seed in seeds:
        clock.report(f"instance {seed}")
        try:
            results += _solve_and_examine(seed)
        except Exception as error:  # A crash is a finding too, and its seed must not be lost.
            family = generate(seed).family
            check = "runs to its end"
            crash = CheckResult(family, seed, "solver", check, Verdict.FAILED, note=repr(error))
            results.append(crash)
    return Outcome(results)


def solve_again(arrays: Arrays, centers: Floats, rounds: int) -> Floats:
    """The history of the cost when a certificate's points are solved from other centers.

    The centers are improved for at most `rounds` rounds.
    """
    data = PointData(
        x=arrays["x"],
        y=arrays["y"],
        centers=centers,
        a=arrays["a"],
        b=arrays["b"],
        cost=str(arrays["cost"]),
        power=float(arrays["power"]),
    )
    return api.solve(_as_problem(data), improve=rounds > 0, max_iter=rounds).history


def _solve_and_examine(seed: int) -> list[CheckResult]:
    """The results for one seed. The two methods take turns, each for a pass over the families."""
    instance = generate(seed)
    method: Method = "cvxpy" if seed // len(FAMILIES) % 2 else "screened"
    improve = instance.data.improve if isinstance(instance.data, PointData) else None
    try:
        solution = api.solve(_as_problem(instance.data), improve=improve, max_iter=5, method=method)
    except InfeasibleError:
        return [examine_infeasibility(instance)]
    arrays = arrays_of(solution)
    return examine_solution(instance.family, seed, arrays, partial(solve_again, arrays))


def _as_problem(data: ProblemData) -> Problem:
    """The solver's `Problem` for the plain data of an instance."""
    if isinstance(data, PointData):
        cost = Power(data.power) if data.cost == "power" else GreatCircle(data.power)
        return Problem.from_points(data.x, data.y, data.a, data.b, centers=data.centers, cost=cost)
    limits = [
        Limit(
            limit.centers,
            float(limit.lower),
            float(limit.upper),
            sources=limit.sources,
            targets=limit.targets,
        )
        for limit in data.limits
    ]
    if isinstance(data, AssignmentData):
        if data.capped:
            return Problem.assignment_costs(
                data.c1, data.a, capacities=data.site_masses, limits=limits
            )
        return Problem.assignment_costs(data.c1, data.a, masses=data.site_masses, limits=limits)
    if data.is_market:
        return Problem.market(-data.c1, data.c2, data.a, data.b, limits=limits)
    return Problem.from_costs(data.c1, data.c2, data.a, data.b, limits=limits)
