"""A user's linear or quadratic cvxpy model as a `Model`, and the way back."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution as CvxpySolution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

from omtmodel.model.model import FlowColumns, LinearRows, Model, PriceColumns
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.solver_calls import CANON_BACKEND
from omtmodel.solvers.user_models.atoms import Plan, leaving_terms_out


class MatrixFormat(ConicSolver):  # type: ignore[misc]
    """A solver in name only, for which cvxpy compiles a model to bounds, rows and an objective."""

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        """What cvxpy's messages call it."""
        return "OMTMODEL"

    def import_solver(self) -> None:
        """Do nothing, since there is nothing to import."""

    def supports_quad_obj(self) -> bool:
        """True, so that a quadratic objective is not turned into a cone."""
        return True

    def cite(self, data: object) -> str:
        """No citation."""
        return ""

    def solve_via_data(self, *args: object, **options: object) -> None:
        """Refuse, since `Compiled` takes the data instead."""
        raise cp.SolverError("this format is not a solver.")


class Compiled:
    """A cvxpy model as matrices. Raises cvxpy's SolverError if it needs other cones.

    Attributes:
        model: It always minimises, so for a maximisation its objective is the user's negated.
    """

    def __init__(self, problem: cp.Problem, canon_backend: str | None) -> None:
        # A new Problem has no cache, from which cvxpy would skip the compiling of our atoms.
        fresh = cp.Problem(problem.objective, problem.constraints)
        with leaving_terms_out() as stand_ins:
            data, self._chain, self._inverse = fresh.get_problem_data(
                MatrixFormat(), ignore_dpp=True, canon_backend=canon_backend or CANON_BACKEND
            )
        program = data[cp.settings.PARAM_PROB]
        flow_terms, price_terms = [], []
        for atom, vector, scalar in stand_ins:
            columns = program.var_id_to_col[vector.id] + np.arange(vector.size)
            column = program.var_id_to_col[scalar.id]
            if isinstance(atom, Plan):
                flow_terms.append(FlowColumns(atom.term, columns, column))
            else:
                price_terms.append(PriceColumns(atom.term, columns, column))

        width = len(data[cp.settings.C])
        lower, upper = data[cp.settings.LOWER_BOUNDS], data[cp.settings.UPPER_BOUNDS]
        lower = np.full(width, -np.inf) if lower is None else np.array(lower, dtype=float)
        upper = np.full(width, np.inf) if upper is None else np.array(upper, dtype=float)
        booleans = [int(index[0]) for index in program.x.boolean_idx]
        lower[booleans], upper[booleans] = lower[booleans].clip(min=0), upper[booleans].clip(max=1)
        is_integer = np.zeros(width, dtype=bool)
        is_integer[booleans + [int(index[0]) for index in program.x.integer_idx]] = True
        self._equation_count = data[ConicSolver.DIMS].zero
        self.model = Model(
            objective=np.asarray(data[cp.settings.C], dtype=float),
            constant=float(self._inverse[-1][cp.settings.OFFSET]),
            rows=self._rows(data),
            lower=lower,
            upper=upper,
            is_integer=is_integer,
            flow_terms=tuple(flow_terms),
            price_terms=tuple(price_terms),
            quadratic=_quadratic(data),
            sense=1 if isinstance(problem.objective, cp.Minimize) else -1,
        )

    def solution(self, x: Floats, duals: Floats | None) -> CvxpySolution:
        """The values of the user's variables and duals, from those of the columns and the rows."""
        row_duals = np.zeros(len(self.model.rows.lower)) if duals is None else -duals
        answer = {
            "status": cp.OPTIMAL,
            "value": 0.0,
            "primal": x,
            "eq_dual": row_duals[: self._equation_count],
            "ineq_dual": row_duals[self._equation_count :],
        }
        solution = self._chain.invert(answer, self._inverse)
        if duals is None:
            solution.dual_vars = {}
        return solution

    def _rows(self, data: dict[str, Any]) -> LinearRows:
        """The rows A·x = b, and then those A·x ≤ b."""
        matrix, upper = sparse.csr_array(data[cp.settings.A]), np.atleast_1d(data[cp.settings.B])
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        is_equation = np.arange(len(upper)) < self._equation_count
        return LinearRows(matrix, np.where(is_equation, upper, -np.inf), upper)


def _quadratic(data: dict[str, Any]) -> sparse.csr_array | None:
    """The matrix of the objective's quadratic part, if it has one. cvxpy's is twice that."""
    matrix = data.get(cp.settings.P)
    return sparse.csr_array(matrix / 2) if matrix is not None and matrix.count_nonzero() else None
