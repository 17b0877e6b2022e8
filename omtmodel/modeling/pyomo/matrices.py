"""A Pyomo model as matrices, read without writing out its transport blocks."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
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
from omtmodel.modeling.pyomo.block import LazyRows, TransportBlock, is_intact
from omtmodel.runtime.arrays import Floats

_OTHER_SOLVER = "Pass the model to a solver that can take it: a plain TransportBlock suits any."

_SUPPORTED_TYPES = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


@dataclass(frozen=True)
class ModelMatrices:
    """Minimise `sense` times x·quadratic·x + linear·x + constant, where lower ≤ rows·x ≤ upper.

    Attributes:
        blocks: The transport blocks that are to be screened.
        variables: The entries of x. They start with each block's masses and cost.
        constraints: The user's. There is a row for each, and then one for each variable's bounds.
        sense: 1 if the model minimises, and −1 if it maximises.
    """

    blocks: list[TransportBlock]
    variables: list[VarData]
    constraints: list[ConstraintData]
    rows: csr_array
    lower: Floats
    upper: Floats
    sense: int
    quadratic: csr_array
    linear: Floats
    constant: float


class _ActiveComponents(NamedTuple):
    """The parts of a model that a solve uses. `blocks` are the intact transport blocks."""

    blocks: list[TransportBlock]
    constraints: list[ConstraintData]
    objective: ObjectiveData | None


class _MatrixEntry(NamedTuple):
    """One entry of a sparse matrix."""

    row: int
    column: int
    value: float


def matrices_of(model: BlockData) -> ModelMatrices:
    """The matrices of a concrete model. Raises InputError unless it is linear or quadratic."""
    if not isinstance(model, BlockData) or not model.is_constructed():
        raise InputError("this is not a concrete model. Pass a ConcreteModel, or an instance.")
    blocks, constraints, objective = _active_components(model)
    column_of = ComponentMap()

    def columns(variables: Iterable[VarData]) -> list[int]:
        """The column of each variable. A new variable gets the next column."""
        return [column_of.setdefault(variable, len(column_of)) for variable in variables]

    for block in blocks:
        columns([*block.mass.values(), block.cost])

    entries = []
    bounds = []
    for row, constraint in enumerate(constraints):
        body = _coefficients(constraint, constraint.body, quadratic=False)
        for column, value in zip(columns(body.linear_vars), body.linear_coefs, strict=True):
            entries.append(_MatrixEntry(row, column, value))
        bounds.append(_interval(constraint.lb, constraint.ub) - body.constant)

    expression = objective.expr if objective is not None else 0.0
    cost = _coefficients(objective, expression, quadratic=True)
    linear_columns = np.array(columns(cost.linear_vars), dtype=int)
    quadratic_entries = []
    for pair, value in zip(cost.quadratic_vars, cost.quadratic_coefs, strict=True):
        first, second = columns(pair)
        quadratic_entries.append(_MatrixEntry(first, second, value))

    for column, variable in enumerate(column_of):
        entries.append(_MatrixEntry(len(constraints) + column, column, 1.0))
        if variable.fixed:
            bounds.append(_interval(variable.value, variable.value))
        else:
            bounds.append(_interval(*variable.bounds))

    size = len(column_of)
    lower, upper = np.reshape(bounds, (-1, 2)).T
    return ModelMatrices(
        blocks=blocks,
        variables=list(column_of),
        constraints=constraints,
        rows=_sparse_matrix(entries, (len(bounds), size)),
        lower=lower,
        upper=upper,
        sense=1 if objective is None else int(objective.sense),
        quadratic=_sparse_matrix(quadratic_entries, (size, size)),
        linear=np.bincount(linear_columns, cost.linear_coefs, size).astype(float),
        constant=float(cost.constant),
    )


def _active_components(model: BlockData) -> _ActiveComponents:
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
    return _ActiveComponents(screened_blocks, constraints, objectives[0] if objectives else None)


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


def _sparse_matrix(entries: list[_MatrixEntry], shape: tuple[int, int]) -> csr_array:
    """The matrix that has these entries. Entries in the same place add up."""
    rows, columns, values = np.reshape(np.array(entries, dtype=float), (-1, 3)).T
    return csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
