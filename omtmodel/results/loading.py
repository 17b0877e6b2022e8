"""A result from its certificate file."""

import json
import os
from dataclasses import fields
from typing import Any, cast

import numpy as np

from omtmodel.costs import Cost, Formula, geometry_of
from omtmodel.costs.legs import Leg, TableLeg
from omtmodel.errors import InfeasibleError, InputError, with_proof
from omtmodel.problems.building import checked_clouds
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.data import SIDE_NOUNS, InMemoryData, Kind, ProblemNames, Side, leg_of_points
from omtmodel.problems.limits import Limit, LinearLimit
from omtmodel.problems.masses import as_masses
from omtmodel.problems.problem import problem_of
from omtmodel.problems.sites import as_unassigned_cost
from omtmodel.problems.sparse_tables import as_sparse_leg
from omtmodel.results.bracket import Bracket
from omtmodel.results.location import location_class
from omtmodel.results.market import solution_class
from omtmodel.results.no_plan import NoPlan
from omtmodel.results.saving import Arrays, LastResort, plain_fields
from omtmodel.results.solution import Solution
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import as_points, as_table
from omtmodel.runtime.names import Names
from omtmodel.verifier import archive

Notes = dict[str, Any]
"""The JSON in a file, which holds the names."""


def load(path: str | os.PathLike[str]) -> Any:
    """The result that `save` wrote to a file. Only `certify` checks that its answer is right.

    Args:
        path: An .npz file from a `save` method, of this or an earlier release.

    Returns:
        The `Solution`, `MarketSolution`, `Location`, `Bracket` or `InfeasibleError` that was
        saved. The last is returned, not raised. A cost of your own comes back as its tables.

    Raises:
        InputError: If the file cannot be read, or holds no result.

    Example:
        >>> import tempfile, omtmodel as omt
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     omt.assign([0, 1, 9, 10], [0, 10]).save(f"{folder}/solution.npz")
        ...     omt.load(f"{folder}/solution.npz").source_labels.tolist()
        [0, 0, 1, 1]
    """
    arrays = read_certificate(path)
    try:
        notes = json.loads(arrays["notes"].tobytes())
        if arrays["kind"] != "bracket" and arrays["status"] == archive.NO_PLAN:
            return _infeasible_error(arrays, notes)
        return (_bracket if arrays["kind"] == "bracket" else _solution)(arrays, notes)
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise InputError(f"cannot read {path}: it holds no valid solution: {error}") from None


def read_certificate(path: str | os.PathLike[str]) -> Arrays:
    """The arrays of a certificate file. Raises InputError if it is not one."""
    try:
        return archive.read_archive(path)
    except archive.FormatError as error:
        raise InputError(str(error)) from None


def _solution(arrays: Arrays, notes: Notes) -> Solution:
    """The solution that a file holds."""
    from scipy.sparse import csr_array

    problem = problem_of(_problem_data(arrays, notes))
    source_flow, target_flow = (
        csr_array(
            (arrays[name], (arrays[f"{name}_point"], arrays[f"{name}_center"])), (n, problem.m)
        )
        for name, n in (("source_flow", problem.n1), ("target_flow", problem.n2))
    )
    as_class = (location_class if "opened" in arrays else solution_class)(problem.kind)
    plain: dict[str, Any] = {name: arrays[name] for name in plain_fields(as_class)}
    for field in fields(as_class):
        if field.type in (float, int, Status):  # These are stored as arrays of no axes.
            plain[field.name] = cast(type, field.type)(plain[field.name].item())
    if "most_left_out" in arrays:
        plain["_last_resort"] = LastResort(
            float(arrays["last_resort_price"]), arrays["shortage_prices"]
        )
    return as_class(
        problem=problem,
        source_flow=source_flow,
        target_flow=target_flow.T,
        saturated=notes["saturated"],
        _is_whole="split" in arrays and not arrays["split"],
        **plain,
    )


def _infeasible_error(arrays: Arrays, notes: Notes) -> InfeasibleError:
    """The error that a file holds, with its proof."""
    direction = np.append(arrays["prices"], arrays["limit_prices"])
    proof = NoPlan(_problem_data(arrays, notes), direction, not arrays.get("split", True))
    return with_proof(InfeasibleError(notes["message"], **notes["in_conflict"]), proof)


def _bracket(arrays: Arrays, notes: Notes) -> Bracket:
    """The bracket that a file holds."""
    from scipy.sparse import csr_array

    if (cost := _cost(arrays)) is None:
        x, y = (as_points(arrays[name], name) for name in "xy")
    else:
        x, y = checked_clouds({name: arrays[name] for name in "xy"}, geometry_of(cost))
    a, b = _masses(arrays, "a"), _masses(arrays, "b")
    source_names = _names(notes["source_names"], len(a))
    target_names = _names(notes["target_names"], len(b))
    arcs = arrays["plan"], (arrays["plan_source"], arrays["plan_target"])
    return Bracket(
        status=Status(str(arrays["status"])),
        lower=float(arrays["lower"]),
        upper=float(arrays["upper"]),
        plan=csr_array(arcs, (len(a), len(b))),
        potentials=(arrays["source_potential"], arrays["target_potential"]),
        _clouds=Clouds(x, y, a, b, cost, source_names, target_names, stored_table=arrays.get("c")),
        _asked_gap=float(arrays["asked_gap"]),
    )


def _problem_data(arrays: Arrays, notes: Notes) -> InMemoryData:
    """The problem that a file holds. Its masses are final, and are not balanced again."""
    kind, cost = cast(Kind, str(arrays["kind"])), _cost(arrays)
    side_count = 1 if kind == "assignment" else len(SIDE_NOUNS)
    named = {name: arrays[name] for name in [*"xy"[:side_count], "centers"] if name in arrays}
    legs: list[Leg]
    if cost is not None:
        *clouds, centers = checked_clouds(named, geometry_of(cost))
        legs = [leg_of_points(kind, k, geometry_of(cost), c, centers) for k, c in enumerate(clouds)]
    else:
        legs = [_table_leg(arrays, kind, side) for side in range(side_count)]
    masses = [_masses(arrays, name) for name in "ab"[:side_count]]
    if cost is None and named:  # A user's cost is stored as tables, beside its points.
        *clouds, centers = (as_points(cloud, name) for name, cloud in named.items())
    is_capped = kind == "assignment" and bool(arrays["capped"])
    data = InMemoryData(
        kind=kind,
        m=legs[0].m - (kind == "market"),
        names=_problem_names(arrays, notes),
        cost=cost,
        centers=centers if named else None,
        site_masses=arrays["site_masses"] if kind == "assignment" and not is_capped else None,
        capacities=arrays["site_masses"] if is_capped else None,
        minimums=arrays.get("minimums"),
        shares_equally=bool(notes.get("shares_equally")),
        most_left_out=float(arrays["most_left_out"]) if "most_left_out" in arrays else None,
        maximize=bool(arrays.get("maximize")),
        sides=tuple(map(Side, legs, masses, clouds if named else [None, None], strict=False)),
    )
    if "unassigned_cost" in arrays:
        data = data.with_unassigned_cost(as_unassigned_cost(arrays["unassigned_cost"], data))
    if len(notes["limit_names"]) != len(arrays["limit_lower"]):
        raise ValueError("the names do not match the limits")
    return data.with_limits(_limit(arrays, k, name) for k, name in enumerate(notes["limit_names"]))


def _cost(arrays: Arrays) -> Cost | None:
    """The built-in cost that a file names, or None if it holds tables."""
    if arrays["cost"] == "tables":
        return None
    return Formula(str(arrays["cost"]), float(arrays["power"])).cost


def _table_leg(arrays: Arrays, kind: Kind, side: int) -> Leg:
    """A side's stored table, c1 or c2. A market's c1 is stored as costs, not as utilities."""
    from scipy.sparse import coo_array

    name, stay_out = f"c{side + 1}", kind == "market"
    if name in arrays:
        return TableLeg(as_table(arrays[name], name, points_axis=side, stay_out=stay_out))
    pairs = arrays[f"{name}_point"], arrays[f"{name}_center"]
    table = coo_array(
        (arrays[f"{name}_cost"], pairs), (len(arrays["ab"[side]]), len(arrays["prices"]))
    )
    return as_sparse_leg(table.T if side else table, name, points_axis=side, stay_out=stay_out)


def _masses(arrays: Arrays, name: str) -> Floats:
    """The stored masses a or b, checked."""
    return as_masses(arrays[name], name, len(arrays[name]), "points")


def _limit(arrays: Arrays, k: int, name: str | None) -> Limit:
    """The k-th stored limit. If it has both sources and targets, `Limit` refuses it."""
    centers, lower, upper, sources, targets = (
        arrays[f"limit_{field}"][k] for field in ("centers", "lower", "upper", "sources", "targets")
    )
    if "limit_factors" in arrays and (lower < 0 or (arrays["limit_factors"][k] != centers).any()):
        return LinearLimit(arrays["limit_factors"][k], lower, upper, name=name)
    if targets.any():
        sources = sources if sources.any() else None
        return Limit(centers, lower, upper, sources=sources, targets=targets, name=name)
    return Limit(centers, lower, upper, sources=None if sources.all() else sources, name=name)


def _problem_names(arrays: Arrays, notes: Notes) -> ProblemNames:
    """The stored names of a problem."""
    return ProblemNames(
        sources=_names(notes["source_names"], len(arrays["a"])),
        targets=_names(notes["target_names"], len(arrays["b"])),
        centers=_names(notes["center_names"], len(arrays["prices"])),
        columns=_names(notes["columns"], None),
        numbered=tuple((str(k), int(n)) for k, n in dict(notes.get("numbered", {})).items()),
        crs=notes.get("crs"),
    )


def _names(stored: object, count: int | None) -> Names:
    """The names in a JSON list, of which there must be `count`. A list among them was a tuple."""
    if stored is None:
        return None
    if not isinstance(stored, list) or count not in (None, len(stored)):
        raise ValueError("the names do not match the points")
    return tuple(_names(name, None) if isinstance(name, list) else name for name in stored)
