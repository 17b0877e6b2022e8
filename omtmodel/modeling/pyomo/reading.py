"""A Pyomo model as matrices, without writing out its transport blocks."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from omtmodel.errors import InputError
from omtmodel.modeling.pyomo.block import LazyRows, TransportBlock
from omtmodel.runtime.arrays import Floats

_OTHER_SOLVER = "Pass the model to a solver that can take it: a TransportBlock works with any."


@dataclass(frozen=True)
class Matrices:
    """Minimise `sense` times x·quadratic·x + linear·x + constant, where lower ≤ rows·x ≤ upper.

    The variables start with each block's masses and cost. There is a row for each constraint, and
    then one for the bounds of each variable.
    """

    blocks: list[TransportBlock]
    variables: list[Any]
    constraints: list[Any]
    rows: csr_array
    lower: Floats
    upper: Floats
    sense: int
    quadratic: csr_array
    linear: Floats
    constant: float


def read(model: Any) -> Matrices:
    if not isinstance(model, BlockData) or not model.is_constructed():
        raise InputError("this is not a concrete model. Pass a ConcreteModel, or an instance.")
    blocks, constraints, objective = _parts(model)
    own = [variable for block in blocks for variable in (*block.mass.values(), block.cost)]
    places = ComponentMap((variable, k) for k, variable in enumerate(own))

    def columns(variables: Any) -> list[int]:
        return [places.setdefault(variable, len(places)) for variable in variables]

    entries: list[tuple[int, int, float]] = []
    bounds = []
    for k, constraint in enumerate(constraints):
        terms = _terms(constraint, constraint.body, quadratic=False)
        pairs = zip(columns(terms.linear_vars), terms.linear_coefs, strict=True)
        entries += [(k, *pair) for pair in pairs]
        bounds.append(_range(constraint.lb, constraint.ub) - terms.constant)

    goal = _terms(objective, objective.expr if objective is not None else 0.0, quadratic=True)
    slopes = columns(goal.linear_vars)
    products = [columns(pair) for pair in goal.quadratic_vars]
    for k, variable in enumerate(places):
        entries.append((len(constraints) + k, k, 1.0))
        bounds.append(_range(*((variable.value,) * 2 if variable.fixed else variable.bounds)))

    size, (lower, upper) = len(places), np.reshape(bounds, (-1, 2)).T
    squares = [(*pair, c) for pair, c in zip(products, goal.quadratic_coefs, strict=True)]
    return Matrices(
        blocks,
        list(places),
        constraints,
        _matrix(entries, (len(bounds), size)),
        lower,
        upper,
        sense=1 if objective is None else int(objective.sense),
        quadratic=_matrix(squares, (size, size)),
        linear=np.bincount(np.array(slopes, dtype=int), goal.linear_coefs, size).astype(float),
        constant=float(goal.constant),
    )


def _parts(model: Any) -> tuple[list[TransportBlock], list[Any], Any]:
    """The active transport blocks and constraints, and the objective if there is one."""
    blocks = list(model.block_data_objects(active=True))
    found: dict[Any, list[Any]] = {pyo.Constraint: [], pyo.Objective: []}
    ours = []
    for block in blocks:
        if screened := isinstance(block, TransportBlock) and block._intact():
            ours.append(block)
        elif isinstance(block, TransportBlock):
            warnings.warn(
                f"the flows of {block.name} were changed, so they are solved whole.", stacklevel=4
            )
        for part in block.component_objects(active=True, descend_into=False):
            if part.ctype in found and not (screened and isinstance(part, LazyRows)):
                found[part.ctype] += [item for item in part.values() if item.active]
            elif isinstance(part, ActiveComponent) and part.ctype not in _UNDERSTOOD:
                kind = part.ctype.__name__
                raise InputError(f"omtmodel cannot solve the {kind} {part.name}. {_OTHER_SOLVER}")
    if len(objectives := found[pyo.Objective]) > 1:
        names = " and ".join(objective.name for objective in objectives)
        raise InputError(f"the objectives {names} are all active. Deactivate all but one.")
    return ours, found[pyo.Constraint], objectives[0] if objectives else None


_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Suffix)


def _terms(owner: Any, expression: Any, quadratic: bool) -> Any:
    terms = generate_standard_repn(expression, quadratic=quadratic)
    if terms.nonlinear_expr is not None:
        wanted = "linear or quadratic" if quadratic else "linear"
        raise InputError(f"{owner.name} is not {wanted}. {_OTHER_SOLVER}")
    if not np.isfinite([terms.constant, *terms.linear_coefs, *terms.quadratic_coefs]).all():
        raise InputError(f"{owner.name} holds an inf or a NaN. Make its coefficients finite.")
    return terms


def _range(lower: float | None, upper: float | None) -> Floats:
    return np.array(
        [-np.inf if lower is None else lower, np.inf if upper is None else upper], float
    )


def _matrix(entries: list[Any], shape: tuple[int, int]) -> csr_array:
    rows, columns, values = np.reshape(np.array(entries, dtype=float), (-1, 3)).T
    return csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
