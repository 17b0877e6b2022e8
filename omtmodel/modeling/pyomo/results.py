"""An answer in Pyomo's terms: the results object, the variables' values and the suffixes."""

import re
from collections.abc import Iterable

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from cvxpy.settings import INFEASIBLE_OR_UNBOUNDED
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution as PyomoSolution
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from omtmodel.errors import InputError
from omtmodel.model.answer import Answer
from omtmodel.modeling.pyomo.block import record_solve
from omtmodel.modeling.pyomo.translation import Translation

SUFFIXES = ("dual", "rc", "slack")

Entries = dict[str, list[tuple[ComponentData, dict[str, float]]]]
"""Under "variable" and "constraint", each one with its figures, by Pyomo's names for those."""


_ENDINGS = {
    cp.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    cp.OPTIMAL_INACCURATE: (SolverStatus.warning, TerminationCondition.feasible),
    cp.USER_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    cp.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    cp.INFEASIBLE_INACCURATE: (SolverStatus.warning, TerminationCondition.noSolution),
    cp.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    cp.UNBOUNDED_INACCURATE: (SolverStatus.warning, TerminationCondition.unbounded),
    INFEASIBLE_OR_UNBOUNDED: (SolverStatus.warning, TerminationCondition.infeasibleOrUnbounded),
}
"""For each status of cvxpy, Pyomo's two words for how a solve ended."""


def check_suffixes(patterns: Iterable[str]) -> None:
    """Raise InputError for a name or a regular expression that fits none of our suffixes."""
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if not any(re.match(pattern, name) for name in SUFFIXES):
            raise InputError(f"omtmodel has no suffix {pattern!r}. Ask for {', '.join(SUFFIXES)}.")


def results_of(translation: Translation, answer: Answer, has_time_limit: bool) -> SolverResults:
    """Pyomo's record of how the solve ended. The answer is that of the minimisation."""
    results, sense = SolverResults(), translation.matrices.sense
    value = np.inf if answer.x is None else translation.matrices.value(answer.x)
    results.solver.status, results.solver.termination_condition = _ENDINGS[answer.status]
    if answer.status == cp.USER_LIMIT and not has_time_limit:
        results.solver.termination_condition = TerminationCondition.maxIterations
    results.problem.sense = pyo.minimize if sense > 0 else pyo.maximize
    lower = -np.inf if answer.bound == np.inf else min(answer.bound, value)
    results.problem.lower_bound, results.problem.upper_bound = sorted(
        [sense * lower, sense * value]
    )
    return results


def _entries_of(translation: Translation, answer: Answer) -> Entries:
    """The figures of an answer that has a solution."""
    assert answer.x is not None
    count, rows = len(translation.constraints), translation.matrices.rows
    totals = rows.matrix @ answer.x
    above, below = totals - rows.lower, rows.upper - totals
    # As in Pyomo's other solvers, a slack is the nearer bound less the body.
    slacks = np.where(below <= above, below, -above)[:count]
    variables = [{"Value": value} for value in answer.x.tolist()]
    constraints = [{"Slack": slack} for slack in slacks.tolist()]
    if answer.duals is not None:
        duals = (translation.matrices.sense * answer.duals).tolist()
        for k, (figures, dual) in enumerate(zip(constraints + variables, duals, strict=True)):
            figures["Dual" if k < count else "Rc"] = dual
    return {
        "variable": list(zip(translation.variables, variables, strict=True)),
        "constraint": list(zip(translation.constraints, constraints, strict=True)),
    }


def load_into_model(model: BlockData, translation: Translation, answer: Answer) -> None:
    """Set the model's variables, the suffixes that it imports, and its `solutions`.

    Pyomo's loader would look through every variable, and so write out the blocks.
    """
    entries, sense = _entries_of(translation, answer), translation.matrices.sense
    for variable, figures in entries["variable"]:
        if not variable.fixed:
            variable.set_value(figures["Value"], skip_validation=True)
    suffixes = model.component_objects(pyo.Suffix, active=True, descend_into=False)
    imported = {suffix.local_name: suffix for suffix in suffixes if suffix.import_enabled()}
    for name in imported.keys() & SUFFIXES:
        imported[name].clear()
        for component, figures in entries["variable"] + entries["constraint"]:
            if name.title() in figures:
                imported[name][component] = figures[name.title()]
    for block in translation.blocks:
        record_solve(block, None if answer.duals is None else imported.get("dual"), sense)

    if (solutions := getattr(model, "solutions", None)) is not None:  # A mere block has none.
        solution = ModelSolution()
        solution.status = _solution_status(answer)
        tables = {kind: {id(pair[0]): pair for pair in pairs} for kind, pairs in entries.items()}
        vars(solution)["_entry"].update(tables)  # Pyomo has no public way that spares the blocks.
        solutions.clear(clear_symbol_maps=False)
        solutions.solutions.append(solution)
        solutions.index = 0


def store_in_results(results: SolverResults, translation: Translation, answer: Answer) -> None:
    """Put the solution where `model.solutions.load_from(results)` looks for it."""
    solution, symbols, entries = PyomoSolution(), SymbolMap(), _entries_of(translation, answer)
    solution.status = _solution_status(answer)
    for kind, letter in ("variable", "x"), ("constraint", "c"):
        for k, (component, figures) in enumerate(entries[kind]):
            symbols.addSymbol(component, f"{letter}{k}")
            getattr(solution, kind)[f"{letter}{k}"] = figures
    results.solution.insert(solution)
    results._smap = symbols  # Pyomo has no public way to pass the symbols.


def _solution_status(answer: Answer) -> SolutionStatus:
    """Pyomo's word for the solution of an answer."""
    return SolutionStatus.optimal if answer.status == cp.OPTIMAL else SolutionStatus.feasible
