"""A result as the arrays of its certificate, for a file or the checker: `docs/file-format.md`."""

import json
import os
from dataclasses import Field, fields
from functools import singledispatch
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import numpy as np

from omtmodel.costs import Cost, Formula
from omtmodel.errors import InfeasibleError
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.limits import LinearLimit, counted_side, members_of
from omtmodel.problems.problem import Problem, data_of
from omtmodel.runtime.arrays import AnyArray, Floats
from omtmodel.runtime.files import replacing
from omtmodel.runtime.inputs import is_sparse
from omtmodel.verifier import Report, archive, check

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array

Arrays = dict[str, AnyArray]

Entries = dict[str, object]
"""Arrays, numbers and words under their names in the file."""

_STORED_OTHERWISE = ("problem", "source_flow", "target_flow", "saturated")

DERIVED = ("gap", "center_mass", "split_sources", "split_targets", "is_strong")
"""The properties of a solution that are stored too, for those who read the file without us."""


class LastResort(NamedTuple):
    """The prices that show a plan to be the cheapest of those that leave out least.

    Attributes:
        price: What a unit pays for staying out as a last resort, beside the sites' prices.
        shortage_prices: Those of the sites and then of the limits, if all that is allowed were free
            and the last resort cost 1. Ξ there is the mass that must stay out.
    """

    price: float
    shortage_prices: Floats | None = None


class Savable(Protocol):
    """What saving needs of a `Solution` by name. The rest it finds in the dataclass's fields."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    @property
    def problem(self) -> Problem: ...
    @property
    def value(self) -> float: ...
    @property
    def source_flow(self) -> "csr_array": ...
    @property
    def target_flow(self) -> "csc_array": ...
    @property
    def saturated(self) -> bool | None: ...


@singledispatch
def arrays_of(result: object) -> Arrays:
    """The certificate of a solution or a bracket. Each class's module registers its version."""
    raise TypeError(f"{type(result).__name__} is not a result.")


def write_arrays(arrays: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Write a certificate as an .npz file, which replaces an earlier one only once complete."""
    with replacing(path) as file:
        np.savez(file, **arrays)


def public_fields(solution: Savable | type[Savable]) -> list[str]:
    """The names of a solution's public fields."""
    return [field.name for field in fields(solution) if not field.name.startswith("_")]


def plain_fields(solution: Savable | type[Savable]) -> list[str]:
    """The names of those that are stored as they are."""
    return [name for name in public_fields(solution) if name not in _STORED_OTHERWISE]


def solution_arrays(solution: Savable, is_whole: bool, last_resort: LastResort | None) -> Arrays:
    """The certificate of a solution in memory, which may have been asked to split no point."""
    problem = solution.problem
    entries = problem_entries(problem)
    entries |= {name: getattr(solution, name) for name in (*plain_fields(solution), *DERIVED)}
    if problem.kind == "market":
        entries["surplus"] = 0.0 - solution.value
    if is_whole:
        entries["split"] = False
    if last_resort:
        entries["most_left_out"] = data_of(problem).most_left_out
        entries["last_resort_price"] = last_resort.price
        entries["shortage_prices"] = last_resort.shortage_prices
    entries |= flow_entries("source_flow", solution.source_flow)
    entries |= flow_entries("target_flow", solution.target_flow.T)
    return _as_arrays(entries, _problem_notes(problem) | {"saturated": solution.saturated})


def flow_entries(name: str, flow: "csr_array") -> Arrays:
    """The arcs of an (n, m) flow, under this name."""
    arcs = flow.tocoo()
    return {f"{name}_point": arcs.row, f"{name}_center": arcs.col, name: arcs.data}


def no_plan_arrays(
    problem: Problem, direction: Floats, is_whole: bool, error: InfeasibleError
) -> Arrays:
    """The certificate that a problem has no plan, from the direction of its `NoPlan`."""
    prices = np.append(direction, np.zeros(len(problem.limits)))
    entries = problem_entries(problem) | ({"split": False} if is_whole else {})
    entries |= {"status": archive.NO_PLAN, "prices": prices[: problem.m]}
    entries["limit_prices"] = prices[problem.m :][: len(problem.limits)]
    in_conflict = {name: getattr(error, name) for name in ("sources", "targets", "limits")}
    notes = {"message": str(error), "in_conflict": in_conflict}
    return _as_arrays(entries, _problem_notes(problem) | notes)


def _problem_notes(problem: Problem) -> Entries:
    """The names of a problem, and what else only its messages need."""
    names = data_of(problem).names
    return {
        "source_names": names.sources,
        "target_names": names.targets,
        "center_names": names.centers,
        "columns": names.columns,
        "numbered": dict(names.numbered),
        "crs": names.crs,
        "limit_names": [limit.name for limit in problem.limits],
        "shares_equally": data_of(problem).shares_equally,
    }


def clouds_arrays(clouds: Clouds, **answer: object) -> Arrays:
    """The certificate of a bracket, from its clouds and the entries of its answer."""
    entries: Entries = {
        "kind": "bracket",
        "x": clouds.x,
        "y": clouds.y,
        "a": clouds.a,
        "b": clouds.b,
    }
    notes: Entries = {"source_names": clouds.source_names, "target_names": clouds.target_names}
    costs = _cost_entries(clouds.cost) or {"cost": "tables", "c": clouds.table()}
    return _as_arrays(entries | costs | answer, notes)


def _as_arrays(entries: Entries, notes: Entries) -> Arrays:
    """The entries as arrays, with the format's name and version, and the notes as JSON."""
    text = np.frombuffer(json.dumps(notes, default=_as_json).encode(), np.uint8)
    # The oldest version that can hold the entries, so that earlier releases read all that they can.
    version = archive.least_version(entries)
    entries = {"format": archive.FORMAT, "version": version, **entries, "notes": text}
    return {name: np.asarray(entry) for name, entry in entries.items()}


def _cost_entries(cost: Cost | None) -> Entries:
    """The name and power of a built-in cost; nothing for one that only its tables can stand for."""
    formula = Formula.of(cost)
    return {"cost": formula.family, "power": formula.power} if formula else {}


def problem_entries(problem: Problem) -> Entries:
    """The entries that describe a problem."""
    entries: Entries = {"kind": problem.kind, "a": problem.a, "b": problem.b}
    entries |= _limit_entries(problem)
    if problem.kind == "assignment":
        entries["capped"] = capped = problem.capacities is not None
        entries["site_masses"] = problem.capacities if capped else problem.masses
        optional = {"minimums": problem.minimums, "unassigned_cost": problem.unassigned_cost}
        entries |= {name: array for name, array in optional.items() if array is not None}
        entries |= {"maximize": True} if problem.maximize else {}
    if problem.x is not None:
        y = problem.x[:0] if problem.y is None else problem.y
        entries |= {"x": problem.x, "y": y, "centers": problem.centers}
    return entries | (_cost_entries(problem.cost) or _table_entries(problem))


def _table_entries(problem: Problem) -> Entries:
    """The tables c1 and c2. A sparse one is its allowed pairs, sorted by point and center."""
    entries: Entries = {"cost": "tables"}
    tables: dict[str, Any] = {"c1": problem.c1, "c2": problem.c2}
    for name, table in tables.items():
        if is_sparse(table):
            pairs = (table if name == "c1" else table.T).tocoo()
            entries |= {f"{name}_point": pairs.row, f"{name}_center": pairs.col}
            entries[f"{name}_cost"] = pairs.data
        else:
            entries[name] = table
    return entries


def _limit_entries(problem: Problem) -> Entries:
    """The limits' masks and bounds, a row for each. One on everyone marks all the sources."""
    limits = problem.limits
    has_factors = any(isinstance(limit, LinearLimit) for limit in limits)
    centers = np.zeros((len(limits), problem.m), dtype=bool)
    factors = {"limit_factors": np.array([1.0 * limit.centers for limit in limits])}
    sources = np.zeros((len(limits), problem.n1), dtype=bool)
    targets = np.zeros((len(limits), problem.n2), dtype=bool)
    for k, limit in enumerate(limits):
        centers[k] = limit.centers != 0
        members = members_of(limit)
        (sources, targets)[counted_side(limit)][k] = True if members is None else members
    return {
        "limit_centers": centers,
        "limit_sources": sources,
        "limit_targets": targets,
        "limit_lower": np.array([limit.lower for limit in limits], dtype=float),
        "limit_upper": np.array([limit.upper for limit in limits], dtype=float),
        **(factors if has_factors else {}),
    }


def _as_json(name: object) -> object:
    """A name of a type that JSON lacks, as a plain number or else as text."""
    return name.item() if isinstance(name, np.integer | np.floating | np.bool_) else str(name)


@singledispatch
def report_on(result: object) -> Report:
    """The checker's report on a result. One that is not all in memory registers its own way."""
    return check(arrays_of(result))
