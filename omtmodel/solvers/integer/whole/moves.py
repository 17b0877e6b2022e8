"""The moves that could matter, and the flows once some have been made.

An arc's *regret* is its reduced cost times its point's weight. An assignment that uses the arc
costs at least the relaxation's value plus that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from omtmodel.costs.sparse import SparseLeg, entries_of
from omtmodel.model.batch import Batch
from omtmodel.model.flows import Arcs, Flows
from omtmodel.model.scan import scanner
from omtmodel.runtime.arrays import Bools, Floats, Ints, join_fields


class Moves(NamedTuple):
    """Each sends a point, numbered in the whole program, from its `home` to another slot.

    Attributes:
        members: (moves, tolls). Whether the point counts towards each toll.
        extra_costs: What the whole point costs at the slot, less what it costs at home.
        ranks: The order in which moves are offered. None is above the move's regret.
    """

    points: Ints
    homes: Ints
    slots: Ints
    weights: Floats
    members: Bools
    extra_costs: Floats
    regrets: Floats
    ranks: Floats

    def where(self, chosen: Ints | Bools) -> Moves:
        """The moves at these positions."""
        return Moves._make(field[chosen] for field in self)


class Offer(NamedTuple):
    """Some moves, sorted by point. Every other move has a regret of at least `threshold`."""

    moves: Moves
    threshold: float


@dataclass(frozen=True)
class MoveFinder:
    """The pass that finds the `count` moves of the lowest rank, with regrets up to `max_regret`.

    A point that is heavier than the median is ranked as if it had that weight. Its moves may
    cost more, but it takes fewer of them to make room.
    """

    flows_of: Callable[[Batch], Flows]
    prices: Floats
    count: int
    max_regret: float

    def of_batch(self, batch: Batch) -> Offer:
        """The offer of one batch."""
        flows, (leg,) = self.flows_of(batch), batch.legs
        scan = scanner(batch, self.prices)
        minima = np.concatenate(batch.map_chunks(lambda chunk: scan(chunk).minima))
        with_mass = batch.weights[batch.weights > 0]
        rank_weights = batch.weights.clip(max=np.median(with_mass) if len(with_mass) else 0)
        is_split = np.bincount(flows.splits.points, minlength=leg.n) > 0
        rng, offers, highest_rank = np.random.default_rng(batch.first), [], np.inf
        for start, stop in _runs(batch):
            run = slice(start, stop)
            with np.errstate(divide="ignore", invalid="ignore"):
                by_regret = self.max_regret / batch.weights[run]
                reach = np.fmin(highest_rank / rank_weights[run], by_regret)
            reach[batch.weights[run] == 0] = -np.inf
            points, slots, reduced = _arcs_within(batch, self.prices, run, minima[run], reach)
            ranks = reduced * rank_weights[points]
            # Ties are offered in a random order, but for those of split points, which come first.
            ranks = np.where(ranks > 0, ranks, -rng.random(len(ranks)) - is_split[points])
            homes, weights = flows.labels[points], batch.weights[points]
            members, unknown = batch.members.T[points], np.empty(len(points))
            moves = Moves(points, homes, slots, weights, members, unknown, reduced * weights, ranks)
            offers.append(Offer(moves.where(slots != homes), highest_rank))
            if sum(len(offer.moves.points) for offer in offers) > 2 * self.count:
                offers = [self.merged(offers)]
                highest_rank = max(offers[0].threshold, 0.0)
        moves, threshold = self.merged(offers)
        extra = batch.costs(moves.points, moves.slots) - batch.costs(moves.points, moves.homes)
        moves = moves._replace(points=batch.first + moves.points, extra_costs=moves.weights * extra)
        return Offer(moves, threshold)

    def merged(self, offers: list[Offer]) -> Offer:
        """The offer of several runs of points together."""
        moves = Moves(*join_fields(offer.moves for offer in offers))
        threshold = min(offer.threshold for offer in offers)
        if len(moves.points) <= self.count:
            return Offer(moves, threshold)
        order = np.argpartition(moves.ranks, self.count)
        threshold = min(threshold, max(float(moves.ranks[order[self.count]]), 0.0))
        return Offer(moves.where(np.sort(order[: self.count])), threshold)


def _runs(batch: Batch) -> list[tuple[int, int]]:
    """The (start, stop) of runs of the points whose arcs take little memory."""
    if isinstance(batch.legs[0], SparseLeg):
        return [(chunk.start, chunk.stop) for chunk in batch.chunks]
    return batch.legs[0].runs()


def _arcs_within(batch: Batch, prices: Floats, run: slice, minima: Floats, reach: Floats) -> Arcs:
    """The arcs of a run of points whose reduced costs, the amounts, are within each one's reach."""
    (leg,), rows = batch.legs, batch.program.rows
    if isinstance(leg, SparseLeg):
        points, slots, costs = entries_of(leg, run.start, run.stop)
        places = points - run.start
        reduced = costs + batch.columns(points, slots).charges(prices) - minima[places]
        is_near = reduced <= reach[places]
        return Arcs(points[is_near], slots[is_near], reduced[is_near].clip(min=0))
    priced = leg.block(run.start, run.stop) + (rows.incidence @ prices)[:, None]
    if len(rows.toll_rows):
        priced += rows.toll_prices(prices).T @ batch.members[:, run]
    with np.errstate(invalid="ignore"):
        places, slots = np.nonzero((priced <= np.fmin(minima + reach, 1e300)).T)
    reduced = (priced[slots, places] - minima[places]).clip(min=0)
    return Arcs(run.start + places, slots.astype(np.int32), reduced)


@dataclass(frozen=True)
class Reassignment:
    """The function that gives a batch's whole flows: the relaxation's labels after some moves.

    Attributes:
        points: Those that move, sorted, by their number in the whole program.
    """

    relaxed_flows_of: Callable[[Batch], Flows]
    points: Ints
    slots: Ints

    def __call__(self, batch: Batch) -> Flows:
        labels = self.relaxed_flows_of(batch).labels.copy()
        here = slice(*np.searchsorted(self.points, [batch.first, batch.first + len(labels)]))
        labels[self.points[here] - batch.first] = self.slots[here]
        return Flows(labels, Arcs.none())
