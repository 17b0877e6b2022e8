"""Certification runs: the solver's answers, handed as plain arrays to `verification`."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy.sparse import coo_array

from omtmodel import api
from omtmodel.costs import GreatCircle, Power
from omtmodel.errors import InfeasibleError
from omtmodel.problems.limits import Limit
from omtmodel.problems.problem import Problem
from omtmodel.results.saving import Arrays, arrays_of
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.settings import Method
from omtmodel.verifier import CheckResult, Outcome, Verdict, examine, families


def certify_arrays(name: str, arrays: Arrays) -> Outcome:
    """The outcome of every check on the arrays of one saved solution, labelled with `name`."""
    return Outcome(examine.examine_solution(name, None, arrays, partial(solve_again, arrays)))


def certify_seeds(seeds: Iterable[int], clock: Clock) -> Outcome:
    """The outcome of solving and checking the instance of each seed. `clock` shows the progress."""
    results = []
    for seed in seeds:
        clock.report(f"instance {seed}")
        try:
            results += _solve_and_examine(seed)
        except Exception as error:  # A crash is a finding too, and its seed must not be lost.
            family = families.generate(seed).family
            check = "runs to its end"
            crash = CheckResult(family, seed, "solver", check, Verdict.FAILED, note=repr(error))
            results.append(crash)
    return Outcome(results)


def solve_again(arrays: Arrays, centers: Floats, rounds: int) -> Floats:
    """The history of the cost when a certificate's points are solved from other centers.

    The centers are improved for at most `rounds` rounds.
    """
    data = families.PointData(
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
    instance = families.generate(seed)
    method: Method = "cvxpy" if seed // len(families.FAMILIES) % 2 else "screened"
    improve = instance.data.improve if isinstance(instance.data, families.PointData) else None
    try:
        solution = api.solve(_as_problem(instance.data), improve=improve, max_iter=5, method=method)
    except InfeasibleError as error:
        proved = examine.examine_no_plan_report(instance, api.certify(error))
        return [proved, examine.examine_infeasibility(instance)]
    arrays = arrays_of(solution)
    return examine.examine_solution(instance.family, seed, arrays, partial(solve_again, arrays))


def _as_problem(data: families.PointData | families.TableData) -> Problem:
    """The solver's `Problem` for the plain data of an instance."""
    if isinstance(data, families.PointData):
        cost = Power(data.power) if data.cost == "power" else GreatCircle(data.power)
        if data.y is None:
            return Problem.assignment(data.x, data.centers, data.a, masses=data.b, cost=cost)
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
    c1 = _as_given(data.c1, data.is_sparse)
    if data.c2 is None:
        if data.capped:
            return Problem.assignment_costs(c1, data.a, capacities=data.b, limits=limits)
        return Problem.assignment_costs(c1, data.a, masses=data.b, limits=limits)
    c2 = _as_given(data.c2, data.is_sparse)
    if data.is_market:
        return Problem.market(-c1, c2, data.a, data.b, limits=limits)
    return Problem.from_costs(c1, c2, data.a, data.b, limits=limits)


def _as_given(table: Floats, is_sparse: bool) -> Floats | coo_array:
    """The table as the solver is to get it: whole, or as a sparse array of its finite entries."""
    if not is_sparse:
        return table
    pairs = np.nonzero(table < np.inf)
    return coo_array((table[pairs], pairs), table.shape)
