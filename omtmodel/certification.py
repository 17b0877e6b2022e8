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
from verification.certification.families import FAMILIES, Data, instance
from verification.certification.outcome import Outcome
from verification.certification.rows import Row, Verdict
from verification.certification.run import examine, examine_refusal


def certify_arrays(name: str, arrays: Arrays) -> Outcome:
    return Outcome(examine(name, None, arrays, partial(_history, arrays)))


def certify_seeds(seeds: Iterable[int], clock: Clock) -> Outcome:
    rows = []
    for seed in seeds:
        clock.report(f"instance {seed}")
        try:
            rows += _rows(seed)
        except Exception as error:  # A crash is a finding too, and its seed must not be lost.
            head = (instance(seed).family, seed, "solver", "runs to its end")
            rows.append(Row(*head, Verdict.FAILED, note=repr(error)))
    return Outcome(rows)


def _rows(seed: int) -> list[Row]:
    case = instance(seed)
    method: Method = "cvxpy" if seed // len(FAMILIES) % 2 else "screened"
    try:
        solution = api.solve(
            _problem(case.data), improve=case.data.get("improve"), max_iter=5, method=method
        )
    except InfeasibleError:
        return [examine_refusal(case)]
    arrays = arrays_of(solution)
    return examine(case.family, seed, arrays, partial(_history, arrays))


def _problem(data: Data) -> Problem:
    limits = [Limit(*k[:3], sources=k.sources, targets=k.targets) for k in data.get("limits", ())]
    if data.get("kind") == "market":
        return Problem.market(-data["c1"], data["c2"], data["a"], data["b"], limits=limits)
    if data.get("kind") == "assignment":
        sites = {"capacities" if data["capped"] else "masses": data["sites"]}
        return Problem.assignment_costs(data["c1"], data["a"], limits=limits, **sites)
    if "x" not in data:
        return Problem.from_costs(data["c1"], data["c2"], data["a"], data["b"], limits=limits)
    cost = (Power if data["cost"] == "power" else GreatCircle)(float(data["power"]))
    return Problem.from_points(*(data[name] for name in "xyab"), centers=data["centers"], cost=cost)


def _history(arrays: Arrays, centers: Floats, rounds: int) -> Floats:
    problem = _problem({**arrays, "centers": centers})
    return api.solve(problem, improve=rounds > 0, max_iter=rounds).history
