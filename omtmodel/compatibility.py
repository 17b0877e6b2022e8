"""What keeps the import paths and the pickles of earlier releases working. Nothing else knows them.

A pickle names each class by its module, and stores its attributes. So each module of those releases
is still there, as an alias that imports the new home of a name when it is asked for. And the
classes whose attributes have changed upgrade an old state as they are unpickled.
"""

import sys
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType
from typing import Any, NoReturn

from omtmodel.costs.power import PowerLeg
from omtmodel.errors import InputError
from omtmodel.plots import Round
from omtmodel.problems.data import InMemoryData, ProblemNames, Side
from omtmodel.problems.problem import Problem, data_of, problem_of
from omtmodel.results.solution import Solution

State = dict[str, Any]

_BUNDLING = "solvers.screening.bundling"
_ATOMS = "solvers.user_models.atoms"
_RECORD = "compatibility:_Record"

_MOVED = {
    # Release 0.1.0.
    "bounds": {"Bracket": "results.bracket", "Clouds": "problems.clouds"},
    "limits": {"Limit": "problems.limits"},
    "loading": {"load": "results.loading"},
    "market": {"MarketSolution": "results.market"},
    "plan": {"ProductPlan": "results.plan"},
    "problem": {"Problem": "problems.problem"},
    "solution": {"Solution": "results.solution", "Status": "results.status"},
    "lazy": {},
    "lazy.result": {
        "LazyMarketSolution": "results.lazy.solution",
        "LazySolution": "results.lazy.solution",
        "_call": _RECORD,
        "_flow": _RECORD,
    },
    # The rest is what a pickled LazySolution or a pickled model holds.
    "lazy.blocks": {"Blocks": _RECORD, "_joined": "compatibility:_refuse_task"},
    "lazy.problem": {
        "LazyProblem": "problems.problem:Problem",
        "_costs": _RECORD,
        "_on_part": _RECORD,
    },
    "lazy.sides": {
        "Reader": _RECORD,
        "Rows": "problems.lazy.sides:CheckedPoints",
        "Side": "problems.lazy.sides:DaskSide",
        "Survey": "problems.lazy.sides",
    },
    "lazy.solve": {"_solution_of_part": _RECORD},
    "screening": {},
    "screening.flows": {"Arcs": "model.flows"},
    "screening.groups": {"Groups": f"{_BUNDLING}.groups"},
    "screening.partition": {
        "Cut": f"{_BUNDLING}.partition:Refinement",
        "Listed": f"{_BUNDLING}.partition:InMemoryPartition",
        "Shares": f"{_BUNDLING}.partition:BundleFlows",
    },
    "screening.program": {
        "Chunk": _RECORD,
        "Program": "compatibility:_Program",
        "Rows": _RECORD,
        "Whole": _RECORD,
    },
    "screening.replay": {
        "Recipe": "compatibility:_Recipe",
        "_Plan": "solvers.dask.replay:FlowRule",
        "_leavers": "solvers.dask.replay:leavers_among",
    },
    # Release 0.2.0.
    "results.last_resort": {"LastResort": "results.saving"},
    "modeling.cvxpy.atoms": {"Plan": _ATOMS, "Xi": _ATOMS},
    "solvers.dask.solver": {"PartSolver": "verbs.reading"},
    "solvers.matrix_model.term": {"Term": "compatibility:_OldTerm"},
    "solvers.screening.lp.batch": {"Batch": "model.batch", "Chunk": "model.batch"},
    "solvers.screening.lp.flows": {"Arcs": "model.flows"},
    "solvers.screening.lp.program": {"Program": "model.program", "Rows": "model.program"},
    "solvers.strong.moves": {"Reassignment": "solvers.integer.whole.moves"},
}
"""For each old module, the new home of its names: "module", or "module:name" if it was renamed."""


def install() -> None:
    """Create the old modules, and let the changed classes read old states."""
    for old_name, homes in _MOVED.items():
        module = ModuleType(f"omtmodel.{old_name}", "An alias of a module of an earlier release.")
        vars(module)["__getattr__"] = partial(_moved_name, homes)
        sys.modules[module.__name__] = module
        parent, _, child = module.__name__.rpartition(".")
        if parent in sys.modules:  # A pickle does without it.
            setattr(sys.modules[parent], child, module)
    vars(sys.modules[PowerLeg.__module__])["FusedLeg"] = PowerLeg  # Its class for σ = 1 or 2.
    _upgrade_states(Problem, "_legs", _problem_state)
    _upgrade_states(Solution, "_trail", _solution_state)


def _moved_name(homes: dict[str, str], name: str) -> object:
    """What a name of an old module stands for now."""
    if name not in homes:
        raise AttributeError(f"{name!r} is not a public name of omtmodel")
    home = homes[name]
    return resolve_name(f"omtmodel.{home}" if ":" in home else f"omtmodel.{home}:{name}")


def _upgrade_states(cls: type, old_attribute: str, upgrade: Callable[[State], State]) -> None:
    """Make a class upgrade any pickled state that has an attribute which it no longer has."""
    set_state: Callable[[Any, State], None]
    set_state = getattr(cls, "__setstate__", lambda self, state: self.__dict__.update(state))

    def set_upgraded_state(self: object, state: State) -> None:
        set_state(self, upgrade(state) if old_attribute in state else state)

    cls.__setstate__ = set_upgraded_state  # type: ignore[attr-defined]


class _Record:
    """In place of an old class or function: it keeps any pickled attributes, and does nothing."""

    def __new__(cls, *fields_of_a_tuple: object) -> _Record:
        return super().__new__(cls)


def _refuse_task(*arguments: object) -> NoReturn:
    """In place of an old Dask task. A solution builds its graphs anew, but a bare array cannot."""
    raise InputError(
        "this Dask array was pickled by omtmodel 0.1.0 without its solution, and cannot be "
        "computed by a later one. Take it from the pickled solution, or use that release."
    )


class _Recipe:
    """Builds a `Recipe` from the old fields, which had the scan's prices and radius as a pair."""

    def __new__(cls, scan: tuple[Any, float], *others: Any) -> Any:
        from omtmodel.solvers.dask.replay import Recipe

        return Recipe(*scan, *others)


class _OldTerm:
    """In place of the `Term` of both releases. It turns into a `ProblemTerm` as it is unpickled."""

    def __new__(cls) -> _OldTerm:
        vars(import_module("omtmodel.solvers.screening.points"))["InMemoryPoints"] = _Record
        return super().__new__(cls)

    def __setstate__(self: Any, old: State) -> None:
        from omtmodel.modeling.term import ProblemTerm

        if "allocation" not in old:
            is_first = "_plain" in old
            program = old["program"] if is_first else old["batch"].program
            alone = old["_plain"] if is_first else old["_alone"].batch.program
            term = ProblemTerm(
                old["problem"], masses=len(program.rows.lower) > len(alone.rows.lower)
            )
            old = vars(term) | {"prices": old["prices"], "weight": old["weight"]}
            self.__class__ = ProblemTerm
        vars(self).update(old)


class _Program(_Record):
    """In place of the first `Program`. The term that held it now resolves to the model's `Term`.

    That class is readied only here, since importing it takes long.
    """

    def __new__(cls) -> _Program:
        term: Any = resolve_name("omtmodel.model.term:Term")
        term.__setstate__ = _OldTerm.__setstate__
        return object.__new__(cls)


def _problem_state(old: State) -> State:
    """The state of a `Problem`, from the fields that it had in place of its data."""
    names = (old[name] for name in ("source_names", "target_names", "center_names", "_columns"))
    shared = {
        "kind": old["kind"],
        "m": old["_legs"][0].m - (old["kind"] == "market"),
        "names": ProblemNames(*names),
        "cost": old["cost"],
        "centers": old["_centers"],
        "site_masses": old["_masses"],
        "capacities": old["_capacities"],
        "limits": old["limits"],
    }
    if "_sides" not in old:
        sides = map(
            Side, old["_legs"], old["_weights"], old["_clouds"] or (None, None), strict=False
        )
        return vars(problem_of(InMemoryData(**shared, sides=tuple(sides))))

    from omtmodel.problems.lazy.blocks import Blocks
    from omtmodel.problems.lazy.data import DaskData
    from omtmodel.problems.lazy.sides import DaskSide, Reader

    lazy_sides = []
    for reader, arrays, survey in old["_sides"]:
        settings = {name: value for name, value in vars(reader).items() if name != "market"}
        blocks = Blocks(arrays.name, arrays.values, arrays.columns)
        vars(blocks)["_checksums"] = vars(arrays)["_marks"]
        lazy_sides.append(DaskSide(Reader(**settings, kind=old["kind"]), blocks, survey))
    return vars(problem_of(DaskData(**shared, sides=tuple(lazy_sides))))


def _solution_state(old: State) -> State:
    """The state of a `Solution`, without what it had cached."""
    m = old["problem"].m
    state = {field.name: old[field.name] for field in fields(Solution) if field.name in old}
    state["_rounds"] = tuple(Round(z, prices[:m], prices[m:]) for z, prices in old["_trail"])
    if "_of_part" not in old:
        return state

    from omtmodel.problems.formulation import allocation_of
    from omtmodel.verbs.reading import PartSolver

    program = allocation_of(data_of(old["problem"])).program
    flows_of = old["_of_part"].args[-1]  # The method `flows` of a `FlowRule`.
    state = {name: value for name, value in state.items() if not name.endswith(("flow", "labels"))}
    return state | {
        "_solve_part": PartSolver(program, flows_of, flows_of.__self__.prices),
        "_center_mass": old["_in_slots"][:m],
        "_split_points": old["_split"],
    }
