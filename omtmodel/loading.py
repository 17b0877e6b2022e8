"""A solution from its certificate file."""

import json
import os
from typing import Any

from omtmodel.costs import Cost, GreatCircle, Power, geometry_of
from omtmodel.costs.legs import Leg, TableLeg
from omtmodel.errors import InputError
from omtmodel.inputs import Names, as_points, as_table
from omtmodel.problem import Problem
from omtmodel.solution import Solution, Status
from omtmodel.weights import as_weights
from verification.archive import Arrays, FormatError, read_archive


def load(path: str | os.PathLike[str]) -> Solution:
    """Read back what `Solution.save` wrote. This does not check the answer; `certify` does."""
    arrays = read_certificate(path)
    try:
        return _solution(arrays)
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(f"cannot read {path}: it holds no valid solution: {error}") from None


def read_certificate(path: str | os.PathLike[str]) -> Arrays:
    try:
        return read_archive(path)
    except FormatError as error:
        raise InputError(str(error)) from None


def _solution(arrays: Arrays) -> Solution:
    from scipy.sparse import csr_array

    notes = json.loads(arrays["notes"].tobytes())
    problem = _problem(arrays, notes)
    source_flow, target_flow = (
        csr_array(
            (arrays[name], (arrays[f"{name}_point"], arrays[f"{name}_center"])), (n, problem.m)
        )
        for name, n in (("source_flow", problem.n1), ("target_flow", problem.n2))
    )
    return Solution(
        problem=problem,
        status=Status(str(arrays["status"])),
        value=float(arrays["value"]),
        dual_value=float(arrays["dual_value"]),
        prices=arrays["prices"],
        source_flow=source_flow,
        target_flow=target_flow.T,
        source_labels=arrays["source_labels"],
        target_labels=arrays["target_labels"],
        history=arrays["history"],
        saturated=notes["saturated"],
    )


def _problem(arrays: Arrays, notes: dict[str, Any]) -> Problem:
    """Built directly, since the masses are final and must not be reconciled again."""
    a, b, m = arrays["a"], arrays["b"], len(arrays["prices"])
    clouds = {
        name: as_points(arrays[name], name) for name in ("x", "y", "centers") if name in arrays
    }
    cost: Cost | None = None
    legs: tuple[Leg, ...]
    if arrays["cost"] == "tables":
        legs = tuple(
            TableLeg(as_table(arrays[n], n, points_axis=k)) for k, n in enumerate(("c1", "c2"))
        )
    else:
        cost = (Power if arrays["cost"] == "power" else GreatCircle)(float(arrays["power"]))
        geometry = geometry_of(cost)
        geometry.check(clouds)
        x, y, centers = clouds.values()
        legs = (geometry.source_leg(x, centers), geometry.target_leg(y, centers))
    return Problem(
        _legs=legs,
        _weights=(as_weights(a, "a", len(a), "sources"), as_weights(b, "b", len(b), "targets")),
        _centers=clouds.pop("centers", None),
        _clouds=tuple(clouds.values()),
        _columns=_names(notes["columns"], None),
        cost=cost,
        source_names=_names(notes["source_names"], len(a)),
        target_names=_names(notes["target_names"], len(b)),
        center_names=_names(notes["center_names"], m),
    )


def _names(stored: Any, count: int | None) -> Names:
    if stored is not None and (not isinstance(stored, list) or count not in (None, len(stored))):
        raise ValueError("the names do not match the points")
    return (
        None
        if stored is None
        else tuple(_names(n, None) if isinstance(n, list) else n for n in stored)
    )
