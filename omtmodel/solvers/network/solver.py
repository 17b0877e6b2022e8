"""The network solver: rounds on ever larger samples, then on all the points, then the audit."""

from dataclasses import replace
from itertools import islice

import numpy as np

from omtmodel.costs.legs import Leg, TableLeg
from omtmodel.problems.data import ProblemData
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network.ordering import similarity_order
from omtmodel.solvers.network.rounds import rounds
from omtmodel.solvers.screening.engine import Optimum, is_final, optimise
from omtmodel.solvers.screening.lp.audit import Audit, audit_flows
from omtmodel.solvers.screening.lp.batch import Batch
from omtmodel.solvers.screening.lp.flows import Flows
from omtmodel.solvers.screening.lp.scan import raise_if_unbounded
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.solver import Solved, solve_in_memory
from omtmodel.solvers.screening.warm_start.estimate import Guess, cost_scales

SAMPLE_GROWTH = 4
"""How much larger each sample is than the one before."""

SMALLEST_SAMPLE = 32
"""About the fewest points of a side in a sample."""

MAX_SAMPLE_ROUNDS = 32
MAX_ROUNDS = 200
"""After so many rounds a sample is given up, and on all the points the engine takes over."""

MAX_TABLE_ENTRIES = 2**24
"""Costs that a scan cannot work out for itself are stored for the solve, up to these 128 MiB."""


def solve_network(data: ProblemData, clock: Clock, guess: Guess | None = None) -> Solved:
    """The `Solver` for a problem in memory without limits, with few points to a center.

    It makes no use of the guess.
    """
    return solve_in_memory(data, clock, guess, optimiser=_optimise_network)


def _optimise_network(points: Points, clock: Clock, guess: Guess | None) -> Optimum:
    """The audited optimum, for points that are all in memory.

    If the gap stays open, or time runs out before there is a plan, the screening engine takes over.
    """
    batch = points.in_memory_sample()
    audit = audit_of_network(batch, clock)
    guess = Guess(audit.prices, cost_scales(batch, audit.prices).typical)
    if is_final(audit) or (clock.expired and audit.is_feasible):
        return Optimum(audit, guess)
    return optimise(points, clock, guess if clock.expired else None)


def audit_of_network(batch: Batch, clock: Clock) -> Audit:
    """The flows and prices that the network simplex method finds.

    They may be infeasible if time runs out. Raises UnboundedError if it finds that no plan exists.
    """
    rows = batch.program.rows
    ordered, order = _in_similarity_order(batch)
    start = _prices_from_samples(ordered, clock)
    last_imbalance = np.inf
    for count, progress in enumerate(islice(rounds(ordered, start, clock), MAX_ROUNDS), 1):
        clock.report(f"round {count} on all the points: {progress.pivots:,} pivots")
        if progress.is_optimal or clock.expired:
            break
        imbalance = progress.flows.imbalance
        if imbalance > 0.99 * last_imbalance > 0:
            raise_if_unbounded(ordered, progress.prices - start)
        last_imbalance = imbalance
    prices = progress.prices
    if rows.ranged.all():  # If every site is full, their prices can all be lowered together.
        prices = prices - max(prices.min(), 0.0)
    return audit_flows(batch, _unordered(progress.flows.flows(), order), rows.admissible(prices))


def _prices_from_samples(batch: Batch, clock: Clock) -> Floats:
    """Prices that are nearly optimal for the largest of a series of samples."""
    prices = np.zeros(len(batch.program.rows))
    for sample in batch.nested_samples(SMALLEST_SAMPLE, SAMPLE_GROWTH)[::-1]:
        if clock.expired:
            break
        clock.report(f"estimating prices from {sample.program.size:,} points")
        prices = _nearly_optimal_prices(sample, prices, clock)
    return prices


def _nearly_optimal_prices(sample: Batch, start: Floats, clock: Clock) -> Floats:
    """A sample's prices once the rounds have little left to do, or `start` if it will not balance.

    With forbidden pairs a sample may have no plan, and its prices then run away.
    """
    first_pivots = 0
    for progress in islice(rounds(sample, start, clock), MAX_SAMPLE_ROUNDS):
        first_pivots = first_pivots or progress.pivots
        is_nearly_balanced = progress.flows.imbalance <= progress.first_imbalance / 20
        if is_nearly_balanced and progress.pivots <= 0.3 * first_pivots:
            return progress.prices
        if clock.expired:
            break
    return progress.prices if progress.flows.imbalance <= progress.first_imbalance / 20 else start


def _in_similarity_order(batch: Batch) -> tuple[Batch, Ints]:
    """The batch with each side in `similarity_order`, and the old number of each of its points."""
    orders = [similarity_order(leg) for leg in batch.legs]
    legs = tuple(leg.take(order) for leg, order in zip(batch.legs, orders, strict=True))
    if batch.arc_count <= MAX_TABLE_ENTRIES:
        legs = tuple(leg if leg.stored else _as_table(leg) for leg in legs)
    order = np.concatenate(list(map(np.add, orders, batch.side_starts)))
    return replace(batch, legs=legs, weights=batch.weights[order]), order


def _as_table(leg: Leg) -> TableLeg:
    """The same leg with its costs stored."""
    table = np.empty((leg.m, leg.n))
    for start, stop in leg.runs():
        table[:, start:stop] = leg.block(start, stop)
    return TableLeg(table)


def _unordered(flows: Flows, order: Ints) -> Flows:
    """The flows of points that were put in an order, under their old numbers."""
    labels = np.empty_like(flows.labels)
    labels[order] = flows.labels
    splits = flows.splits._replace(points=order[flows.splits.points])
    return Flows(labels, splits.where(np.argsort(splits.points, kind="stable")))
