"""A solution as the plain arrays of its certificate. `docs/certificates.md` gives the format."""

import json
import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from omtmodel.costs import GreatCircle, Power
from omtmodel.problem import Problem
from omtmodel.runtime.files import replacing
from verification.archive import FORMAT, VERSION

if TYPE_CHECKING:
    from omtmodel.bounds import Bracket
    from omtmodel.solution import Solution

Arrays = dict[str, NDArray[Any]]

FIELDS = (
    "value",
    "dual_value",
    "gap",
    "prices",
    "center_mass",
    "source_labels",
    "target_labels",
    "split_sources",
    "split_targets",
    "is_strong",
    "limit_prices",
    "limit_usage",
    "history",
)
NAMES = ("source_names", "target_names", "center_names", "_columns")


def write(arrays: dict[str, Any], path: str | os.PathLike[str]) -> None:
    with replacing(path) as file:
        np.savez(file, **arrays)


def arrays_of(solution: "Solution") -> Arrays:
    problem = solution.problem
    entries: dict[str, Any] = {"status": str(solution.status)}
    entries |= _problem_entries(problem) | {name: getattr(solution, name) for name in FIELDS}
    if problem.kind == "market":
        entries["surplus"] = 0.0 - solution.value
    for name, flow in (
        ("source_flow", solution.source_flow),
        ("target_flow", solution.target_flow.T),
    ):
        arcs = flow.tocoo()
        entries |= {f"{name}_point": arcs.row, f"{name}_center": arcs.col, name: arcs.data}
    notes = {name.lstrip("_"): getattr(problem, name) for name in NAMES}
    limits = [limit.name for limit in problem.limits]
    return _packed(entries, notes | {"saturated": solution.saturated, "limit_names": limits})


def bracket_arrays(bracket: "Bracket") -> Arrays:
    clouds, arcs = bracket._clouds, bracket.plan.tocoo()
    entries: dict[str, Any] = {"kind": "bracket", "status": str(bracket.status)}
    entries |= {name: getattr(clouds, name) for name in "xyab"} | _cost_entries(clouds.cost)
    entries |= {"lower": bracket.lower, "upper": bracket.upper, "asked_gap": bracket._asked_gap}
    entries |= {"plan_source": arcs.row, "plan_target": arcs.col, "plan": arcs.data}
    entries["source_potential"], entries["target_potential"] = bracket.potentials
    return _packed(entries, {name: getattr(clouds, name) for name in NAMES[:2]})


def _packed(entries: dict[str, Any], notes: dict[str, Any]) -> Arrays:
    text = np.frombuffer(json.dumps(notes, default=_as_text).encode(), np.uint8)
    entries = {"format": FORMAT, "version": VERSION} | entries | {"notes": text}
    return {name: np.asarray(entry) for name, entry in entries.items()}


def _cost_entries(cost: Any) -> dict[str, Any]:
    """Nothing for a cost that only its tables can stand for."""
    if type(cost) is Power:
        return {"cost": "power", "power": cost.sigma}
    return {"cost": "greatcircle", "power": cost.power} if type(cost) is GreatCircle else {}


def _problem_entries(problem: Problem) -> dict[str, Any]:
    entries: dict[str, Any] = {"kind": problem.kind, "a": problem.a, "b": problem.b}
    entries |= _limit_entries(problem)
    if problem.kind == "assignment":
        capped = problem.capacities is not None
        entries |= {
            "site_masses": problem.capacities if capped else problem.masses,
            "capped": capped,
        }
    if problem.x is not None:
        y = problem.x[:0] if problem.y is None else problem.y
        entries |= {"x": problem.x, "y": y, "centers": problem.centers}
    cost = _cost_entries(problem.cost)
    return entries | (cost or {"cost": "tables", "c1": problem.c1, "c2": problem.c2})


def _limit_entries(problem: Problem) -> dict[str, Any]:
    limits = problem.limits
    centers, *members = (
        np.zeros((len(limits), n), dtype=bool) for n in (problem.m, problem.n1, problem.n2)
    )
    for k, limit in enumerate(limits):
        centers[k] = limit.centers
        members[limit._side][k] = True if limit._members is None else limit._members
    return {
        "limit_centers": centers,
        "limit_sources": members[0],
        "limit_targets": members[1],
        "limit_lower": np.array([limit.lower for limit in limits], dtype=float),
        "limit_upper": np.array([limit.upper for limit in limits], dtype=float),
    }


def _as_text(name: Any) -> Any:
    return name.item() if isinstance(name, np.integer | np.floating | np.bool_) else str(name)
