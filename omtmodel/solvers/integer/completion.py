"""The best flows for given values of all the integers: a solve of each term, split or whole."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omtmodel.model.allocation import Allocation
from omtmodel.model.audit import Audit
from omtmodel.model.batch import Batch
from omtmodel.model.model import Model
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.allocator import allocate
from omtmodel.solvers.columns.lagrangian import ROUNDING
from omtmodel.solvers.integer.cuts import Cutter
from omtmodel.solvers.integer.filling import Prices
from omtmodel.solvers.integer.whole.search import MoveSearch
from omtmodel.solvers.settings import Goal, Settings


class OpenFlows(NamedTuple):
    """A term's optimal split flows through its `opened` centers, whose costs include `charges`.

    Attributes:
        bound: No flows through those centers cost less.
    """

    points: Batch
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
        labels: Each point's slot, by the number of each term that keeps points whole.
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


def terms_are_separate(model: Model) -> bool:
    """Whether, once the integers are fixed, the model only bounds and charges single masses."""
    model, in_terms = model.with_short_rows_as_bounds(), np.zeros(model.width, dtype=bool)
    matrix = model.rows.matrix
    for _, masses, cost in model.flow_terms:
        if model.objective[cost] <= 0 or model.is_constrained(cost):
            return False
        in_terms[masses] = in_terms[cost] = True
    is_given = model.is_integer | (model.lower == model.upper)
    terms_in_rows = abs(matrix.sign()) @ (1 * in_terms)
    return bool(
        (in_terms | is_given).all()
        and not (in_terms & model.is_integer).any()
        and (terms_in_rows <= 1).all()
    )


def complete_separately(model: Model, cutters: list[Cutter], x: Floats, clock: Clock) -> Completion:
    """The completion of a model whose terms are separate."""
    is_sound, gap, open_flows = True, 0.0, []
    prices: list[Prices | None] = [None] * len(cutters)
    directions = prices.copy()
    for k, cutter in enumerate(cutters):
        term, masses, cost = cutter.term_columns
        allocation, charges = term.allocation, cutter.mass_rows.charges
        least, most = cutter.mass_rows.single_bounds(x)
        opened = np.flatnonzero(most > 0)
        asks_for_some = (allocation.rows.lower > 0) | (allocation.rows.upper < 0)
        is_unmet = (asks_for_some & ~allocation.rows_through(opened)).any()
        if is_unmet or (least > most * (1 + ROUNDING)).any():
            return Completion(None, np.inf, False, prices, directions)
        if not len(opened):  # All the points stay out.
            opened = np.zeros(1, np.int64)
        part = _open_part(allocation, opened, least.clip(max=most), most, charges)
        answer = allocate(part, Settings(clock))
        if answer.direction is not None:
            directions[k] = _for_all_centers(allocation, opened, part, answer.direction)
            return Completion(None, np.inf, False, prices, directions)
        assert answer.audit
        if not answer.audit.is_feasible:
            return Completion(None, -np.inf, False, prices, directions)
        audit, *_ = *answer.to_check, answer.audit
        is_sound &= bool(answer.to_check) or not part.misses_a_bound(audit)
        is_exact = answer.to_check or audit.is_optimal()
        bound = audit.dual_value - (0.0 if is_exact else audit.rounding)
        gap += model.objective[cost] * (audit.value - bound)
        x[masses] = 0.0
        x[masses[opened]] = audit.slot_masses[: part.m]
        x[cost] = audit.value - charges @ x[masses]
        prices[k] = found = _for_all_centers(allocation, opened, part, audit.prices)
        found.slots[0, : term.m] += charges
        open_flows.append(OpenFlows(part.batch, answer.audit, bound, opened, charges[opened]))
    return Completion(x, model.value(x) - gap, is_sound, prices, directions, open_flows)


def _open_part(
    allocation: Allocation, opened: Ints, least: Floats, most: Floats, charges: Floats
) -> Allocation:
    """The allocation to the open centers alone, with these bounds and charges on their masses."""
    part = allocation.take_centers(opened)
    program = part.program
    if program.side_count > 1 or part.rows.ranged[: part.m].any():  # Otherwise they are fixed.
        part = part.with_center_masses(least[opened], most[opened])
    by_slot = np.zeros((program.side_count, program.width))
    by_slot[0, : part.m] = charges[opened]
    return replace(part, points=part.batch.with_charges(by_slot))


def _for_all_centers(
    allocation: Allocation, opened: Ints, part: Allocation, row_prices: Floats
) -> Prices:
    """The prices of an allocation, from those of its open part. Closed centers get none.

    Nor does staying out, whose price is taken off all the others.
    """
    of_part, rows = Prices.of_rows(part.program, row_prices), allocation.rows
    at_centers, staying_out = np.split(of_part.slots, [part.m], axis=1)
    slots = np.zeros((len(at_centers), allocation.program.width))
    slots[:, opened] = at_centers - staying_out.sum(axis=1, keepdims=True)
    tolls = np.zeros(len(rows.toll_rows))
    tolls[allocation.rows_through(opened)[rows.toll_rows]] = of_part.tolls
    return Prices(slots, tolls)


def with_whole_points(
    model: Model, split: Completion, goal: Goal, cutoff: float, clock: Clock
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
        search = MoveSearch(flows.points, flows.audit, clock, most)
        best = search.run(goal._replace(absolute_gap=share))
        bound += weight * max(min(search.bound, best.value if best else np.inf) - flows.bound, 0)
        if best is None:
            return split._replace(x=None, bound=bound)
        x[masses[flows.opened]] = loads = best.slot_masses[: len(flows.opened)]
        x[cost] = best.value - flows.charges @ loads
        slots = best.flows_of(flows.points).labels
        labels[k] = np.append(flows.opened, term.m)[slots]
    return split._replace(x=x, bound=bound, labels=labels)
