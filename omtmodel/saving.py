"""A solution as the plain arrays of its certificate. `docs/certificates.md` gives the format."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from omtmodel.costs import GreatCircle, Power
from omtmodel.problem import Problem
from verification.archive import FORMAT, VERSION

if TYPE_CHECKING:
    from omtmodel.solution import Solution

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
    "history",
)
NAMES = ("source_names", "target_names", "center_names", "_columns")


def arrays_of(solution: "Solution") -> dict[str, NDArray[Any]]:
    problem = solution.problem
    entries: dict[str, Any] = {"format": FORMAT, "version": VERSION, "status": str(solution.status)}
    entries |= _problem_entries(problem) | {name: getattr(solution, name) for name in FIELDS}
    for name, flow in (
        ("source_flow", solution.source_flow),
        ("target_flow", solution.target_flow.T),
    ):
        arcs = flow.tocoo()
        entries |= {f"{name}_point": arcs.row, f"{name}_center": arcs.col, name: arcs.data}
    notes = {name.lstrip("_"): getattr(problem, name) for name in NAMES}
    text = json.dumps(notes | {"saturated": solution.saturated}, default=_as_text)
    entries["notes"] = np.frombuffer(text.encode(), np.uint8)
    return {name: np.asarray(entry) for name, entry in entries.items()}


def _problem_entries(problem: Problem) -> dict[str, Any]:
    entries: dict[str, Any] = {"kind": "transport", "a": problem.a, "b": problem.b}
    if problem.x is not None:
        entries |= {"x": problem.x, "y": problem.y, "centers": problem.centers}
    if type(problem.cost) is Power:
        return entries | {"cost": "power", "power": problem.cost.sigma}
    if type(problem.cost) is GreatCircle:
        return entries | {"cost": "greatcircle", "power": problem.cost.power}
    return entries | {"cost": "tables", "c1": problem.c1, "c2": problem.c2}


def _as_text(name: Any) -> Any:
    return name.item() if isinstance(name, np.integer | np.floating | np.bool_) else str(name)
