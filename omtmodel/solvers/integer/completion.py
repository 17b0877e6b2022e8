"""The best flows for given values of all the integers: one exact solve of each term."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.costs.legs import ChargedLeg
from omtmodel.problems.data import SOURCES, InMemoryData
from omtmodel.problems.limits import Limit, members_of
from omtmodel.problems.problem import data_of
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.integer.cuts import Cutter
from omtmodel.solvers.integer.filling import Prices
from omtmodel.solvers.matrix_model.model import MatrixModel
from omtmodel.solvers.screening.engine import optimise
from omtmodel.solvers.screening.lp.program import Program, UnboundedError
from omtmodel.solvers.screening.points import InMemoryPoints


class Completion(NamedTuple):
    """The best solution of a model that has given values for its integers.

    Attributes:
        x: The solution, or None if there is none.
        is_proved: Whether it is optimal, or else whether there is certainly none.
        prices: For each term, the prices that show it, if any do.
        directions: For each term, a direction of the prices that shows it to have no plan, if any.
    """

    x: Floats | None
    is_proved: bool
    prices: list[Prices | None]
    directions: list[Prices | None]


Completer = Callable[[Floats], Completion]
"""A function that completes a point of the master, whose integers are whole. It may change it."""


def terms_are_separate(model: MatrixModel) -> bool:
    """Whether, once the integers are fixed, the model only bounds and charges single masses."""
    in_terms = np.zeros(model.width, dtype=bool)
    matrix = model.rows.matrix
    for _, masses, cost in model.flow_terms:
        is_bounded = np.isfinite([model.lower[cost], model.upper[cost]]).any()
        if model.objective[cost] <= 0 or is_bounded or cost in matrix.indices:
            return False
        in_terms[masses] = in_terms[cost] = True
    is_entry = abs(matrix.sign())
    has_term = is_entry @ (1 * in_terms) > 0
    return not (in_terms & model.is_integer).any() and bool(
        (is_entry @ (1 * ~model.is_integer) <= 1)[has_term].all()
    )


def complete_separately(cutters: list[Cutter], x: Floats) -> Completion:
    """The completion of a model whose terms are separate. Other columns keep their values."""
    is_proved = True
    prices: list[Prices | None] = [None] * len(cutters)
    directions = prices.copy()
    for k, cutter in enumerate(cutters):
        term, masses, cost = cutter.term_columns
        data, charges = data_of(term.problem).in_memory(), cutter.mass_rows.charges
        least, most = cutter.mass_rows.single_bounds(x)
        opened = np.flatnonzero(most > 0)
        if not len(opened):  # All the points stay out.
            opened = np.zeros(1, np.int64)
        points = InMemoryPoints.of(_open_part(data, opened, least, most, charges))
        try:
            audit = optimise(points, Clock()).audit
        except UnboundedError as proof:
            directions[k] = _for_all_centers(data, opened, points.program, proof.direction)
            return Completion(None, True, prices, directions)
        if not audit.is_feasible:
            return Completion(None, False, prices, directions)
        is_proved &= audit.is_optimal()
        x[masses] = 0.0
        x[masses[opened]] = audit.slot_masses[: len(opened)]
        x[cost] = audit.value - charges @ x[masses]
        prices[k] = found = _for_all_centers(data, opened, points.program, audit.prices)
        found.slots[SOURCES, : data.m] += charges
    return Completion(x, is_proved, prices, directions)


def _open_part(
    data: InMemoryData, opened: Ints, least: Floats, most: Floats, charges: Floats
) -> InMemoryData:
    """The problem on the open centers alone, with these bounds and charges on their masses."""
    part = data.take_centers(opened)
    least, most = least[opened], most[opened]
    if part.capacities is not None:
        part, most = replace(part, capacities=most), np.full(part.m, np.inf)
    binds = (least > 0) | (most < min(map(data.total_mass, range(len(data.sides)))))
    centers = np.arange(part.m)
    part = part.with_limits(Limit(centers == j, least[j], most[j]) for j in centers[binds])
    if charges[opened].any():
        sources, *others = part.sides
        leg = ChargedLeg(sources.leg, np.append(charges[opened], np.zeros(part.width - part.m)))
        part = replace(part, sides=(sources._replace(leg=leg), *others))
    return part


def _for_all_centers(
    data: InMemoryData, opened: Ints, program: Program, row_prices: Floats
) -> Prices:
    """The prices of the whole problem, from those of its open part. Closed centers get none."""
    of_part = Prices.of_rows(program, row_prices)
    slots = np.zeros((len(data.sides), data.width))
    slots[:, opened] = of_part.slots[:, : len(opened)]
    tolls = [limit for limit in data.limits if members_of(limit) is not None]
    toll_prices = np.zeros(len(tolls))
    toll_prices[[k for k, toll in enumerate(tolls) if toll.centers[opened].any()]] = of_part.tolls
    return Prices(slots, toll_prices)
