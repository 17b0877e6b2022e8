"""A Pyomo model's matrices as a `Model`, so that both languages share one solver."""

import numpy as np
from scipy import sparse

from omtmodel.errors import InputError
from omtmodel.model.model import FlowColumns, LinearRows, Model
from omtmodel.modeling.pyomo.block import term_of
from omtmodel.modeling.pyomo.matrices import ModelMatrices


def translated(matrices: ModelMatrices) -> Model:
    """The same model as a minimisation. Its bounds stay rows, so that they get duals.

    Raises InputError if it has no variables, a domain with gaps, or a quadratic we cannot solve.
    """
    if not matrices.variables:
        raise InputError("the model has no variables. Give it an objective or a constraint.")
    for variable in matrices.variables:
        if not (variable.is_continuous() or variable.is_integer() or variable.fixed):
            raise InputError(f"the domain of {variable.name} has gaps. Model it with binaries.")
    is_integer = np.array([v.is_integer() and not v.fixed for v in matrices.variables], dtype=bool)

    flow_terms, first = [], 0
    for term in map(term_of, matrices.blocks):
        m = term.m
        flow_terms.append(FlowColumns(term, first + np.arange(m), first + m))
        first += m + 1
    rows = matrices.rows.copy()
    rows.eliminate_zeros()
    return Model(
        objective=matrices.sense * matrices.linear,
        constant=matrices.sense * matrices.constant,
        rows=LinearRows(rows, matrices.lower, matrices.upper),
        lower=np.full(len(is_integer), -np.inf),
        upper=np.full(len(is_integer), np.inf),
        is_integer=is_integer,
        flow_terms=tuple(flow_terms),
        sense=matrices.sense,
        quadratic=_convex_quadratic(matrices, has_integers=bool(is_integer.any())),
    )


def _convex_quadratic(matrices: ModelMatrices, has_integers: bool) -> sparse.csr_array | None:
    """The symmetric matrix of the minimised objective's quadratic part, if it has one."""
    symmetric = sparse.csr_array(matrices.sense * (matrices.quadratic + matrices.quadratic.T) / 2)
    symmetric.eliminate_zeros()
    if not symmetric.nnz:
        return None
    used = np.unique(symmetric.indices)
    block = symmetric[used][:, used].toarray()
    roots = np.sqrt(block.diagonal().clip(min=0))
    # With a diagonal of ones, the test does not depend on the variables' units.
    if (
        has_integers
        or not roots.all()
        or np.linalg.eigvalsh(block / roots / roots[:, None])[0] < -1e-9
    ):
        raise InputError(
            "omtmodel solves a quadratic objective only if it is convex and there are no "
            "integer variables. Pass the model to another solver."
        )
    return symmetric
