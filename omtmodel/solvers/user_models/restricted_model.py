"""A user's model, rewritten with a small restricted problem in the place of each of our terms."""

import math
import warnings
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import cvxpy as cp
from cvxpy.atoms.perspective import PerspectiveAtom
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.transforms import indicator

from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.solver_calls import solve_cvxpy
from omtmodel.solvers.screening.bundling.restricted import Box, Restricted
from omtmodel.solvers.settings import SolverOptions
from omtmodel.solvers.user_models.atoms import TermAtom, TransportVariable, Xi
from omtmodel.solvers.user_models.formulations import FlowFormulation, Formulation, PriceFormulation

type TreeNode = Any
"""A part of a cvxpy model: a problem, objective, constraint or expression, or a list of those."""

_NOT_REBUILT = {
    cp.Problem: "partial_optimize",
    PerspectiveAtom: "perspective",
    SuppFuncAtom: "suppfunc",
    indicator: "indicator",
}
"""The nodes that cvxpy cannot copy with other children, and the functions that make them."""


class Unscreenable(Exception):
    """The model must be solved whole. The message says why."""


class Purpose(Enum):
    """What a solve of the restricted model looks for. `master` explains when each is chosen."""

    OPTIMUM = auto()
    """The optimum of the user's objective."""
    REPAIR = auto()
    """A point that meets the user's constraints, and violates the flows' rows the least."""
    BOXED = auto()
    """The optimum, with the prices of each Ξ kept in a box."""


class ModelValues(NamedTuple):
    """The values of the user's variables, by their cvxpy id, and of the constraints' duals.

    Each dual variable comes with its value, or with None if the solver gave none.
    """

    variables: dict[int, Floats | None]
    duals: list[tuple[cp.Variable, Floats | None]]


class RestrictedModel:
    """The user's model, which can be solved with any restricted problems in its terms' place.

    Attributes:
        original: The user's problem. It is never changed here.
        atoms: Our terms in the problem, each once. Every list by term has this order.
        formulations: What stood for each term in the last solve.
        last_problem: The cvxpy problem of the last solve.
        solve_count: How many solves there have been.
    """

    last_problem: cp.Problem

    def __init__(self, original: cp.Problem, options: SolverOptions) -> None:
        self.original = original
        # `verbose` is for the whole solve, and not for each round.
        self._options = {name: value for name, value in options.items() if name != "verbose"}
        self.atoms = list(atoms_in(original))
        self._ids_in_constraints = set(map(id, atoms_in(original.constraints)))
        self.formulations: list[Formulation] = []
        self.solve_count = 0
        self._replacements: dict[int, TreeNode] = {}  # By the id() of the node that is replaced.

    def is_in_constraint(self, atom: TermAtom) -> bool:
        """Whether the atom occurs in one of the user's constraints."""
        return id(atom) in self._ids_in_constraints

    def solve(
        self,
        problems: list[Restricted],
        purpose: Purpose,
        scale: float,
        max_cost: float,
        boxes: list[Box],
        seconds: float,
    ) -> str:
        """Solve the model with these restricted problems, and return cvxpy's status.

        Args:
            problems: One for each term.
            scale: The factor on the user's objective.
            max_cost: The costs are clipped to ± this many of each term's cost units.
            boxes: One for each term if the purpose is BOXED, and otherwise ignored.
            seconds: The time limit, which only HiGHS and Clarabel are given.
        """
        self.solve_count += 1
        self._replacements = {}
        by_term: dict[int, Formulation] = {}
        elastic = purpose is Purpose.REPAIR
        # The prices of a Ξ may involve a transport's masses, so the transports come first.
        for k in sorted(range(len(problems)), key=lambda k: isinstance(self.atoms[k], Xi)):
            box = boxes[k] if purpose is Purpose.BOXED else None
            by_term[k] = self._formulate(self.atoms[k], problems[k], max_cost, elastic, box)
        self.formulations = [by_term[k] for k in range(len(problems))]

        constraints = [self._rewritten(constraint) for constraint in self.original.constraints]
        for formulation in self.formulations:
            constraints += formulation.constraints
        self.last_problem = cp.Problem(self._objective(purpose, scale), constraints)
        if any(isinstance(v, TransportVariable) for v in self.last_problem.variables()):
            raise Unscreenable("an atom hides a transport's masses or cost inside it")
        return solve_for_status(self.last_problem, self._options_for(purpose, seconds))

    def values(self, scale: float) -> ModelValues:
        """The values from the last solve, in which the objective was multiplied by `scale`."""
        duals = [
            (original, None if copy.value is None else copy.value / scale)
            for constraint in self.original.constraints
            for original, copy in zip(
                constraint.dual_variables, self._rewritten(constraint).dual_variables, strict=True
            )
        ]
        variables = {v.id: self._rewritten(v).value for v in self.original.variables()}
        return ModelValues(variables, duals)

    def _formulate(
        self, atom: TermAtom, problem: Restricted, max_cost: float, elastic: bool, box: Box | None
    ) -> Formulation:
        """A new formulation, which from now on replaces a Ξ, or a transport's masses and cost."""
        if isinstance(atom, Xi):
            prices = self._rewritten(atom.args[0])
            dual = PriceFormulation(atom.term, problem, max_cost, prices, box)
            self._replacements[id(atom)] = dual.value
            return dual
        flows = FlowFormulation(atom.term, problem, max_cost, elastic)
        masses, cost = atom.args
        self._replacements[id(atom)] = cp.Constant(0.0)
        self._replacements[id(masses)] = flows.masses
        self._replacements[id(cost)] = flows.value
        return flows

    def _objective(self, purpose: Purpose, scale: float) -> cp.Minimize | cp.Maximize:
        """The flows' total violation for a repair, and otherwise the user's objective, scaled."""
        objective = self._rewritten(self.original.objective)  # It may raise, whatever the purpose.
        if purpose is Purpose.REPAIR:
            flows = [part for part in self.formulations if isinstance(part, FlowFormulation)]
            return cp.Minimize(sum(part.violation for part in flows))
        return type(objective)(scale * objective.expr)

    def _options_for(self, purpose: Purpose, seconds: float) -> SolverOptions:
        """The user's options, with those that one solve of a restricted model needs."""
        options: SolverOptions = self._options | {"ignore_dpp": True, "enforce_dpp": False}
        solver, has_presolve = solver_name(options), "presolve" in options.get("highs_options", ())
        if purpose is Purpose.REPAIR and solver == cp.HIGHS and not has_presolve:
            options.setdefault("presolve", "off")  # It can call a feasible model infeasible.
        if seconds < math.inf and solver in (cp.HIGHS, cp.CLARABEL):
            options["time_limit"] = max(seconds, 1e-3)
        return options

    def _rewritten(self, node: TreeNode) -> TreeNode:
        """The node with the replacements made below it. It is copied only if there are any."""
        if id(node) not in self._replacements:
            children = _children(node)
            rewritten = [self._rewritten(child) for child in children]
            unchanged = all(new is old for new, old in zip(rewritten, children, strict=True))
            self._replacements[id(node)] = node if unchanged else _with_children(node, rewritten)
        return self._replacements[id(node)]


def solver_name(options: SolverOptions) -> str:
    """The solver that the options name, as cvxpy's constants spell it."""
    return str(options["solver"]).upper()


def solve_for_status(problem: cp.Problem, options: SolverOptions) -> str:
    """Solve a model of ours, without cvxpy's warnings about its status, and return that."""
    with warnings.catch_warnings():
        # These are about one step. The caller deals with them, and reports on the whole solve.
        warnings.filterwarnings("ignore", r"(?s).*(may be inaccurate|infeasible or unbounded)")
        try:
            solve_cvxpy(problem, **options)
        except ValueError as error:
            if "invalid solution" not in str(error):  # A status that cvxpy does not know.
                raise
            raise cp.SolverError("the solver failed on a restricted model.") from error
    return str(problem.status)


def _children(node: TreeNode) -> list[TreeNode]:
    """The nodes directly below this one."""
    return node if isinstance(node, list) else list(getattr(node, "args", ()))


def _with_children(node: TreeNode, children: list[TreeNode]) -> TreeNode:
    """A copy of the node that has other children. Raises Unscreenable if cvxpy cannot make one."""
    for kind, name in _NOT_REBUILT.items():
        if isinstance(node, kind):
            raise Unscreenable(f"a term stands inside {name}")
    return children if isinstance(node, list) else node.copy(children)


def atoms_in(root: TreeNode) -> Iterator[TermAtom]:
    """Our terms in a tree, each once. A Ξ of constant prices is just a number, and is left out."""
    stack = [root]
    seen: set[int] = set()
    while stack:
        if id(node := stack.pop()) not in seen:
            seen.add(id(node))
            stack += _children(node)[::-1]
            if isinstance(node, TermAtom) and node.variables():
                yield node
