"""A Pyomo model as a `Model`, read without writing out its transport blocks."""

import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.repn import StandardRepn, generate_standard_repn
from scipy.sparse import csr_array

from omtmodel.errors import InputError
from omtmodel.model.model import FlowColumns, LinearRows, Model
from omtmodel.modeling.pyomo.block import LazyRows, TransportBlock, is_intact, term_of
from omtmodel.runtime.arrays import Floats

_OTHER_SOLVER = "Pass the model to a solver that can take it: a plain TransportBlock suits any."

_SUPPORTED_TYPES = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


class Translation(NamedTuple):
    """A Pyomo model as a minimisation, in the form that both languages share, and its parts.

    Attributes:
        blocks: The transport blocks that are to be screened.
        variables: That of each column. They start with each block's masses and cost.
        constraints: The user's. There is a row for each, and then one for each variable's bounds,
            so that those get duals too.
    """

    matrices: Model
    blocks: list[TransportBlock]
    variables: list[VarData]
    constraints: list[ConstraintData]


def translated(model: BlockData) -> Translation:
    """The translation of a concrete model. Raises InputError unless we can solve it."""
    if not isinstance(model, BlockData) or not model.is_constructed():
        raise InputError("this is not a concrete model. Pass a ConcreteModel, or an instance.")
    blocks, constraints, objective = _active_components(model)
    column_of = ComponentMap()

    def columns(variables: Iterable[VarData]) -> list[int]:
        """The column of each variable. A new variable gets the next column."""
        return [column_of.setdefault(variable, len(column_of)) for variable in variables]

    flow_terms = []
    for block in blocks:
        *of_masses, of_cost = columns([*block.mass.values(), block.cost])
        flow_terms.append(FlowColumns(term_of(block), np.array(of_masses), of_cost))

    entries, bounds = [], []
    for row, constraint in enumerate(constraints):
        body = _coefficients(constraint, constraint.body, quadratic=False)
        for column, value in zip(columns(body.linear_vars), body.linear_coefs, strict=True):
            entries.append((row, column, value))
        bounds.append(_interval(constraint.lb, constraint.ub) - body.constant)

    sense = 1 if objective is None else int(objective.sense)
    cost = _coefficients(objective, 0.0 if objective is None else objective.expr, quadratic=True)
    linear_columns = np.array(columns(cost.linear_vars), dtype=int)
    products = [
        (*columns(pair), sense * value)
        for pair, value in zip(cost.quadratic_vars, cost.quadratic_coefs, strict=True)
    ]

    variables, size = list(column_of), len(column_of)
    if not variables:
        raise InputError("the model has no variables. Give it an objective or a constraint.")
    for column, variable in enumerate(variables):
        if not (variable.is_continuous() or variable.is_integer() or variable.fixed):
            raise InputError(f"the domain of {variable.name} has gaps. Model it with binaries.")
        ends = (variable.value, variable.value) if variable.fixed else variable.bounds
        entries.append((len(constraints) + column, column, 1.0))
        bounds.append(_interval(*ends))
    is_integer = np.array([v.is_integer() and not v.fixed for v in variables], dtype=bool)

    matrices = Model(
        objective=sense * np.bincount(linear_columns, cost.linear_coefs, size).astype(float),
        constant=sense * float(cost.constant),
        rows=LinearRows(_sparse_matrix(entries, (len(bounds), size)), *np.transpose(bounds)),
        lower=np.full(size, -np.inf),
        upper=np.full(size, np.inf),
        is_integer=is_integer,
        flow_terms=tuple(flow_terms),
        sense=sense,
        quadratic=_convex_quadratic(_sparse_matrix(products, (size, size)), bool(is_integer.any())),
    )
    return Translation(matrices, blocks, variables, constraints)


def _active_components(
    model: BlockData,
) -> tuple[list[TransportBlock], list[ConstraintData], ObjectiveData | None]:
    """The model's active transport blocks and constraints, and its objective if it has one.

    The rows of a transport block that was changed count as ordinary constraints, with a warning.
    """
    screened_blocks = []
    constraints = []
    objectives = []
    for block in list(model.block_data_objects(active=True)):
        if is_screened := isinstance(block, TransportBlock) and is_intact(block):
            screened_blocks.append(block)
        elif isinstance(block, TransportBlock):
            warnings.warn(
                f"the flows of {block.name} were changed, so they are solved whole.", stacklevel=4
            )
        for part in block.component_objects(active=True, descend_into=False):
            if part.ctype is pyo.Objective:
                objectives += [objective for objective in part.values() if objective.active]
            elif part.ctype is pyo.Constraint and not (is_screened and isinstance(part, LazyRows)):
                constraints += [constraint for constraint in part.values() if constraint.active]
            elif isinstance(part, ActiveComponent) and part.ctype not in _SUPPORTED_TYPES:
                kind = part.ctype.__name__
                raise InputError(f"omtmodel cannot solve the {kind} {part.name}. {_OTHER_SOLVER}")
    if len(objectives) > 1:
        names = " and ".join(objective.name for objective in objectives)
        raise InputError(f"the objectives {names} are all active. Deactivate all but one.")
    return screened_blocks, constraints, objectives[0] if objectives else None


def _coefficients(
    component: ConstraintData | ObjectiveData, expression: NumericValue | float, quadratic: bool
) -> StandardRepn:
    """The coefficients of a component's expression, which must be finite and of a low degree."""
    terms = generate_standard_repn(expression, quadratic=quadratic)
    if terms.nonlinear_expr is not None:
        degree = "linear or quadratic" if quadratic else "linear"
        raise InputError(f"{component.name} is not {degree}. {_OTHER_SOLVER}")
    if not np.isfinite([terms.constant, *terms.linear_coefs, *terms.quadratic_coefs]).all():
        raise InputError(f"{component.name} holds an inf or a NaN. Make its coefficients finite.")
    return terms


def _interval(lower: float | None, upper: float | None) -> Floats:
    """The array [lower, upper], with an infinity for a bound that is missing."""
    return np.array(
        [-np.inf if lower is None else lower, np.inf if upper is None else upper], float
    )


def _sparse_matrix(entries: Sequence[tuple[float, ...]], shape: tuple[int, int]) -> csr_array:
    """The matrix that has these (row, column, value). Entries in the same place add up."""
    rows, columns, values = np.reshape(np.array(entries, dtype=float), (-1, 3)).T
    matrix = csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def _convex_quadratic(products: csr_array, has_integers: bool) -> csr_array | None:
    """The symmetric matrix of the minimised objective's quadratic part, if it has one."""
    symmetric = csr_array((products + products.T) / 2)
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
