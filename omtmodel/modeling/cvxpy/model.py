"""A user's model, rewritten with small blocks in the place of our terms."""

import math
import warnings
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import cvxpy as cp

from omtmodel.errors import InputError
from omtmodel.modeling.cvxpy.atoms import Plan, TermAtom, Xi
from omtmodel.modeling.cvxpy.blocks import Block, FlowBlock, PriceBlock
from omtmodel.modeling.cvxpy.terms import TransportVariable
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.solver_calls import solve_cvxpy
from omtmodel.solvers.screening.bundling.restricted import Restricted


class Unscreenable(Exception):
    """The model must be solved whole. The message says why."""


class Goal(Enum):
    OPTIMUM = auto()
    REPAIR = auto()
    """Meet the user's constraints, and break the rows of the flows as little as possible."""
    BOXED = auto()
    """The optimum, with the prices of each Ξ kept in a box."""


class Outcome(NamedTuple):
    """The values of the user's variables by id, and each dual variable with its value."""

    values: dict[int, Any]
    duals: list[tuple[Any, Any]]


class Model:
    """`atoms` are the terms of the user's `problem`. `blocks` stood for them in the last solve."""

    def __init__(self, problem: cp.Problem, options: dict[str, Any]) -> None:
        self.problem, self.options = problem, options
        self.by_highs = str(options["solver"]).upper() == cp.HIGHS
        self.constraining = {id(atom) for part in problem.constraints for atom in _atoms(part)}
        self.atoms: list[TermAtom] = list({id(atom): atom for atom in _atoms(problem)}.values())
        tied = {id(arg) for atom in self.atoms if isinstance(atom, Plan) for arg in atom.args}
        if any(isinstance(v, TransportVariable) and id(v) not in tied for v in problem.variables()):
            raise InputError(
                "the model uses the cost or the masses of a Transport without its constraints. "
                "Add transport.constraints to the model's."
            )
        self.blocks: list[Block] = []
        self.master: Any = None
        self.solves = 0
        self._stand_ins: dict[int, Any] = {}

    def solve(
        self,
        problems: list[Restricted],
        goal: Goal,
        scale: float,
        ceiling: float,
        boxes: list[tuple[Floats, float]],
        seconds: float,
    ) -> str:
        """Solve with `scale` times the user's objective, and return cvxpy's status."""
        self._stand_ins, self.solves = {}, self.solves + 1
        built: dict[int, Block] = {}
        # The prices of a Ξ may involve a transport's masses, so the transports come first.
        for k in sorted(range(len(problems)), key=lambda k: isinstance(self.atoms[k], Xi)):
            box = boxes[k] if goal is Goal.BOXED else None
            built[k] = self._block(self.atoms[k], problems[k], ceiling, goal is Goal.REPAIR, box)
        self.blocks = [built[k] for k in range(len(problems))]
        constraints = [self._rewritten(part) for part in self.problem.constraints]
        constraints += [part for block in self.blocks for part in block.constraints]
        objective = self._rewritten(self.problem.objective)
        if goal is Goal.REPAIR:
            objective = cp.Minimize(sum(b.slack for b in self.blocks if isinstance(b, FlowBlock)))
        else:
            objective = type(objective)(scale * objective.expr)
        self.master = cp.Problem(objective, constraints)
        options: dict[str, Any] = self.options | {"ignore_dpp": True, "enforce_dpp": False}
        if (
            goal is Goal.REPAIR
            and self.by_highs
            and "presolve" not in options.get("highs_options", ())
        ):
            options.setdefault("presolve", "off")  # It has called feasible models infeasible.
        if seconds < math.inf and str(options["solver"]).upper() in (cp.HIGHS, cp.CLARABEL):
            options["time_limit"] = max(seconds, 1e-3)
        return _status_of(self.master, options)

    def _block(
        self, atom: TermAtom, problem: Restricted, ceiling: float, elastic: bool, box: Any
    ) -> Block:
        if isinstance(atom, Xi):
            prices = PriceBlock(atom.term, problem, ceiling, self._rewritten(atom.args[0]), box)
            self._stand_ins[id(atom)] = prices.value
            return prices
        flows = FlowBlock(atom.term, problem, ceiling, elastic)
        masses, cost = map(id, atom.args)
        self._stand_ins |= {id(atom): cp.Constant(0.0), masses: flows.masses, cost: flows.value}
        return flows

    def _rewritten(self, node: Any) -> Any:
        if id(node) not in self._stand_ins:
            args = [self._rewritten(arg) for arg in _children(node)]
            same = all(new is old for new, old in zip(args, _children(node), strict=True))
            if not same and isinstance(node, cp.Problem):
                raise Unscreenable("a term stands inside partial_optimize")
            self._stand_ins[id(node)] = node if same else _rebuilt(node, args)
        return self._stand_ins[id(node)]

    def outcome(self, scale: float) -> Outcome:
        """The last solve, in which the objective was multiplied by `scale`."""
        duals = [
            (own, None if copy.value is None else copy.value / scale)
            for part in self.problem.constraints
            for own, copy in zip(
                part.dual_variables, self._rewritten(part).dual_variables, strict=True
            )
        ]
        return Outcome({v.id: self._rewritten(v).value for v in self.problem.variables()}, duals)


def _status_of(master: cp.Problem, options: dict[str, Any]) -> str:
    with warnings.catch_warnings():
        # These are about one round. The loop looks into them, and reports on the whole.
        warnings.filterwarnings("ignore", r"(?s).*(may be inaccurate|infeasible or unbounded)")
        try:
            solve_cvxpy(master, **options)
        except ValueError as error:
            if "invalid solution" not in str(error):  # A status that cvxpy does not know.
                raise
            raise cp.SolverError("the solver failed on a restricted model.") from error
    return str(master.status)


def _children(node: Any) -> list[Any]:
    return node if isinstance(node, list) else list(getattr(node, "args", ()))


def _rebuilt(node: Any, args: list[Any]) -> Any:
    return args if isinstance(node, list) else node.copy(args)


def _atoms(root: Any) -> Iterator[TermAtom]:
    """Our terms in a tree. A Ξ of constant prices is just a number."""
    waiting, seen = [root], set()
    while waiting:
        if id(node := waiting.pop()) not in seen:
            seen.add(id(node))
            waiting += _children(node)[::-1]
            if isinstance(node, TermAtom) and node.variables():
                yield node
