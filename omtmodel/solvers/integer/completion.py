"""The best flows for given values of all the integers: a solve of each term, split or whole."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.costs.legs import ChargedLeg
from omtmodel.problems.data import SOURCES, InMemoryData
from omtmodel.problems.limits import Limit, members_of
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.goal import Goal
from omtmodel.solvers.integer.cuts import Cutter
from omtmodel.solvers.integer.filling import Prices
from omtmodel.solvers.matrix_model.lagrangian import ROUNDING
from omtmodel.solvers.matrix_model.model import MatrixModel
from omtmodel.solvers.refinement import refined
from omtmodel.solvers.screening.engine import Optimum, optimise
from omtmodel.solvers.screening.lp.audit import Audit
from omtmodel.solvers.screening.lp.program import Program, UnboundedError
from omtmodel.solvers.screening.points import InMemoryPoints
from omtmodel.solvers.screening.solver import solve_in_memory
from omtmodel.solvers.strong.search import Search


class OpenFlows(NamedTuple):
    """A term's optimal split flows through its `opened` centers, whose costs include `charges`.

    Attributes:
        bound: No flows through those centers cost less.
    """

    points: InMemoryPoints
    audit: Audit
    bound: float
    opened: Ints
    charges: Floats


class Completion(NamedTuple):
    """The best solution of a model that has given values for its integers.

    Attributes:
        x: The solution, or None if none was found.
        bound: None is cheaper. It is inf if there is certainly none.
        is_sound: Whether x meets each bound to that bound's own size, and not only to the total's.
        prices: For each term, the prices that show it, if any do.
        directions: For each term, a direction of the prices that shows it to have no plan, if any.
        open_flows: For each term, its flows, if the terms are separate.
        labels: Each point's center or −1, by the number of each term that keeps points whole.
    """

    x: Floats | None
    bound: float
    is_sound: bool
    prices: list[Prices | None]
    directions: list[Prices | None]
    open_flows: Sequence[OpenFlows] = ()
    labels: Mapping[int, Ints] = {}


Completer = Callable[[Floats, Clock], Completion]
"""A function that completes a point whose integers are whole. It may change that point.

It raises OutOfTime if the clock stops it before it has a plan.
"""


def terms_are_separate(model: MatrixModel) -> bool:
    """Whether, once the integers are fixed, the model only bounds and charges single masses."""
    model, in_terms = model.with_short_rows_as_bounds(), np.zeros(model.width, dtype=bool)
    matrix = model.rows.matrix
    for _, masses, cost in model.flow_terms:
        is_bounded = np.isfinite([model.lower[cost], model.upper[cost]]).any()
        if model.objective[cost] <= 0 or is_bounded or cost in matrix.indices:
            return False
        in_terms[masses] = in_terms[cost] = True
    is_given = model.is_integer | (model.lower == model.upper)
    terms_in_rows = abs(matrix.sign()) @ (1 * in_terms)
    return bool(
        (in_terms | is_given).all()
        and not (in_terms & model.is_integer).any()
        and (terms_in_rows <= 1).all()
    )


def complete_separately(
    model: MatrixModel, cutters: list[Cutter], x: Floats, clock: Clock
) -> Completion:
    """The completion of a model whose terms are separate."""
    is_sound, gap, open_flows = True, 0.0, []
    prices: list[Prices | None] = [None] * len(cutters)
    directions = prices.copy()
    for k, cutter in enumerate(cutters):
        term, masses, cost = cutter.term_columns
        data, charges = term.data, cutter.mass_rows.charges
        least, most = cutter.mass_rows.single_bounds(x)
        opened = np.flatnonzero(most > 0)
        is_unmet = any(limit.lower > 0 and not limit.centers[opened].any() for limit in data.limits)
        if is_unmet or (least > most * (1 + ROUNDING)).any():
            return Completion(None, np.inf, False, prices, directions)
        if not len(opened):  # All the points stay out.
            opened = np.zeros(1, np.int64)
        part = _open_part(data, opened, least.clip(max=most), most, charges)
        points = InMemoryPoints.of(part)
        try:
            optimum = optimise(points, clock)
        except UnboundedError as proof:
            directions[k] = _for_all_centers(data, opened, points.program, proof.direction)
            return Completion(None, np.inf, False, prices, directions)
        if not optimum.audit.is_feasible:
            return Completion(None, -np.inf, False, prices, directions)
        flows = _checked_flows(part, optimum, clock)
        is_sound &= flows.is_sound
        gap += model.objective[cost] * (flows.value - flows.bound)
        x[masses] = 0.0
        x[masses[opened]] = flows.masses
        x[cost] = flows.value - charges @ x[masses]
        prices[k] = found = _for_all_centers(data, opened, points.program, flows.row_prices)
        found.slots[SOURCES, : data.m] += charges
        open_flows.append(OpenFlows(points, optimum.audit, flows.bound, opened, charges[opened]))
    return Completion(x, model.value(x) - gap, is_sound, prices, directions, open_flows)


class _CheckedFlows(NamedTuple):
    """The cost of some flows and a lower bound on it; their masses; and the prices of the rows."""

    value: float
    bound: float
    is_sound: bool
    masses: Floats
    row_prices: Floats


def _checked_flows(part: InMemoryData, optimum: Optimum, clock: Clock) -> _CheckedFlows:
    """The engine's flows, or those that are finished in exact arithmetic if it falls short."""
    audit = optimum.audit
    is_sound = not part.misses_a_bound(audit.usage)
    if not (is_sound and audit.is_optimal()):
        found = refined(solve_in_memory(part, clock, optimiser=lambda *_: optimum).solution, clock)
        if found.status is Status.OPTIMAL:
            return _CheckedFlows(found.value, found.value, True, found.center_mass, found.prices)
    bound = audit.dual_value - (0.0 if audit.is_optimal() else audit.rounding)
    return _CheckedFlows(audit.value, bound, is_sound, audit.slot_masses[: part.m], audit.prices)


def _open_part(
    data: InMemoryData, opened: Ints, least: Floats, most: Floats, charges: Floats
) -> InMemoryData:
    """The problem on the open centers alone, with these bounds and charges on their masses."""
    part = data.take_centers(opened)
    least, most = least[opened], most[opened]
    if part.capacities is not None:
        part = replace(part, capacities=most, minimums=least)
    elif part.has_targets:
        binds = (least > 0) | (most < min(map(data.total_mass, range(len(data.sides)))))
        centers = np.arange(part.m)
        part = part.with_limits(Limit(centers == j, least[j], most[j]) for j in centers[binds])
    if charges[opened].any():
        sources, *others = part.sides
        leg = ChargedLeg(sources.leg, np.append(charges[opened], np.zeros(part.width - part.m)))
        sides = sources._replace(leg=leg), *others
        part = replace(part, sides=sides, cost=None)  # No formula gives these costs.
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


def with_whole_points(
    model: MatrixModel, split: Completion, goal: Goal, cutoff: float, clock: Clock
) -> Completion:
    """The completion in which the terms that ask for it split no point.

    The goal's absolute gap, and the `cutoff` beyond which no solution is of interest, are in the
    units of the model's objective. The prices stay those of the split flows, whose cuts still hold.
    """
    if split.x is None or split.bound >= cutoff:
        return split._replace(x=None)
    x, bound, labels = split.x.copy(), split.bound, {}
    for k, (term, masses, cost) in enumerate(model.flow_terms):
        if not term.is_whole:
            continue
        flows, weight = split.open_flows[k], model.objective[cost]
        share = goal.absolute_gap / weight / len(model.flow_terms)
        most = flows.bound + (cutoff - bound) / weight
        search = Search(flows.points, flows.audit, clock, most)
        best = search.run(goal._replace(absolute_gap=share))
        bound += weight * max(min(search.bound, best.value if best else np.inf) - flows.bound, 0)
        if best is None:
            return split._replace(x=None, bound=bound)
        x[masses[flows.opened]] = loads = best.slot_masses[: len(flows.opened)]
        x[cost] = best.value - flows.charges @ loads
        slots = best.flows_of(flows.points.batch).labels
        labels[k] = np.append(flows.opened, -1)[slots]
    return split._replace(x=x, bound=bound, labels=labels)
