"""A solution from its certificate file."""

import json
import os
from typing import Any

from omtmodel import parts
from omtmodel.bounds import Bracket, Clouds
from omtmodel.costs import GreatCircle, Power
from omtmodel.costs.legs import TableLeg
from omtmodel.errors import InputError
from omtmodel.inputs import Names, as_points, as_table
from omtmodel.limits import Limit
from omtmodel.market import MarketSolution
from omtmodel.problem import Problem
from omtmodel.solution import Solution, Status
from omtmodel.weights import as_weights
from verification.archive import Arrays, FormatError, read_archive


def load(path: str | os.PathLike[str]) -> Any:
    """The `Solution` or `Bracket` that was saved. Only `certify` checks the answer."""
    arrays = read_certificate(path)
    try:
        return _bracket(arrays) if arrays["kind"] == "bracket" else _solution(arrays)
    except (ValueError, TypeError, LookupError, RecursionError) as error:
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
    return (MarketSolution if problem.kind == "market" else Solution)(
        problem=problem,
        status=Status(str(arrays["status"])),
        value=float(arrays["value"]),
        dual_value=float(arrays["dual_value"]),
        prices=arrays["prices"],
        source_flow=source_flow,
        target_flow=target_flow.T,
        source_labels=arrays["source_labels"],
        target_labels=arrays["target_labels"],
        limit_prices=arrays["limit_prices"],
        limit_usage=arrays["limit_usage"],
        history=arrays["history"],
        saturated=notes["saturated"],
    )


def _bracket(arrays: Arrays) -> Bracket:
    from scipy.sparse import csr_array

    notes, a, b = json.loads(arrays["notes"].tobytes()), arrays["a"], arrays["b"]
    fields = parts.clouds({name: arrays[name] for name in "xy"}, _cost(arrays))
    masses = as_weights(a, "a", len(a), "points"), as_weights(b, "b", len(b), "points")
    names = _names(notes["source_names"], len(a)), _names(notes["target_names"], len(b))
    arcs = arrays["plan"], (arrays["plan_source"], arrays["plan_target"])
    x, y = fields["_clouds"]
    return Bracket(
        status=Status(str(arrays["status"])),
        lower=float(arrays["lower"]),
        upper=float(arrays["upper"]),
        plan=csr_array(arcs, (len(a), len(b))),
        potentials=(arrays["source_potential"], arrays["target_potential"]),
        _clouds=Clouds(x, y, *masses, fields["cost"], *names),
        _asked_gap=float(arrays["asked_gap"]),
    )


def _cost(arrays: Arrays) -> Power | GreatCircle | None:
    if arrays["cost"] == "tables":
        return None
    return (Power if arrays["cost"] == "power" else GreatCircle)(float(arrays["power"]))


def _problem(arrays: Arrays, notes: dict[str, Any]) -> Problem:
    """Built from its fields, since the masses are final and must not be reconciled again."""
    kind: Any = str(arrays["kind"])
    sides = 1 if kind == "assignment" else 2
    n1, n2, m = len(arrays["a"]), len(arrays["b"]), len(arrays["prices"])
    fields: parts.Fields = _costs(arrays, sides) | {
        "_weights": tuple(as_weights(arrays[k], k, len(arrays[k]), "points") for k in "ab"[:sides]),
        "_columns": _names(notes["columns"], None),
        "source_names": _names(notes["source_names"], n1),
        "target_names": _names(notes["target_names"], n2),
        "center_names": _names(notes["center_names"], m),
    }
    if kind == "assignment":
        fields["_capacities" if arrays["capped"] else "_masses"] = arrays["site_masses"]
    limits = [_limit(arrays, k, name) for k, name in enumerate(notes["limit_names"])]
    if len(limits) != len(arrays["limit_lower"]):
        raise ValueError("the names do not match the limits")
    return Problem(kind=kind, **fields)._limited(limits)


def _limit(arrays: Arrays, k: int, name: str | None) -> Limit:
    centers, lower, upper, sources, targets = (
        arrays[f"limit_{field}"][k] for field in ("centers", "lower", "upper", "sources", "targets")
    )
    if targets.any():
        return Limit(
            centers,
            lower,
            upper,
            sources=sources if sources.any() else None,
            targets=targets,
            name=name,
        )
    return Limit(centers, lower, upper, sources=None if sources.all() else sources, name=name)


def _costs(arrays: Arrays, sides: int) -> parts.Fields:
    cost = _cost(arrays)
    named = {name: arrays[name] for name in [*"xy"[:sides], "centers"] if name in arrays}
    if cost is not None:
        return parts.points(named, cost)
    market = bool(arrays["kind"] == "market")
    tables = (
        as_table(arrays[f"c{k + 1}"], f"c{k + 1}", points_axis=k, nothing=market)
        for k in range(sides)
    )
    fields: parts.Fields = {"_legs": tuple(map(TableLeg, tables))}
    if named:  # The points of a user's own cost.
        *clouds, centers = (as_points(cloud, name) for name, cloud in named.items())
        fields |= {"_clouds": tuple(clouds), "_centers": centers}
    return fields


def _names(stored: Any, count: int | None) -> Names:
    if stored is not None and (not isinstance(stored, list) or count not in (None, len(stored))):
        raise ValueError("the names do not match the points")
    return (
        None
        if stored is None
        else tuple(_names(n, None) if isinstance(n, list) else n for n in stored)
    )
