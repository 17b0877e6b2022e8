"""The network simplex method on a restricted problem that is a network.

To that method a bundle is a point, and a center is a hub. Hub 0 is the *ground*, whose price is 0.
A center with bounds is two hubs, an *entrance* for sources and an *exit* for targets; without
targets, the ground is the exit. Two more kinds of source complete the network:

- A *link* divides its mass between an entrance and its exit. The more that passes through the
  center, the more of it has to go to the exit.
- A *breach* takes up what a hub lacks or has too much at the start, at the box's penalty.

Costs and prices are counted from those at the middle of the box, which keeps them small.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints, join_fields, power_of_two
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network_simplex import HubArcs, HubPlan, NetworkSimplex
from omtmodel.solvers.screening.bundling.restricted import Box, Restricted
from omtmodel.solvers.screening.center_bounds import CenterBounds
from omtmodel.solvers.screening.loop import MasterSolution

GROUND = 0

UNITS = 2**58
"""About how many whole units the program's mass is divided into."""

PARTS_OF_A_POINT = 1e9
"""However small, a flow is real if it is more than one of so many parts of its point's mass."""


class _Hubs(NamedTuple):
    """The hub of each slot, the entrance and the exit of each center, and how many there are."""

    of_slots: Ints
    entrances: Ints
    exits: Ints
    total: int

    @classmethod
    def of(cls, bounds: CenterBounds) -> _Hubs:
        """The hubs of a program with these bounds."""
        program, m = bounds.program, len(bounds.lower)
        entrances, exits = np.arange(1, m + 1), np.full(m, GROUND)
        if program.side_count == 2:
            exits = np.where(bounds.is_bounded, m + np.cumsum(bounds.is_bounded), entrances)
        of_slots = np.full((program.side_count, program.width), GROUND)
        of_slots[:, :m] = [entrances, exits][: program.side_count]
        return cls(of_slots.ravel(), entrances, exits, max(m, int(exits.max())) + 1)


class _TwoWay(NamedTuple):
    """Sources with two arcs each. The first is free, and the second has the `costs`."""

    first_hubs: Ints
    second_hubs: Ints
    costs: Floats
    first_flows: Ints
    second_flows: Ints

    def plan(self) -> HubPlan:
        """All their arcs, those without flow too. The sources are numbered from 0."""
        count, hubs = len(self.costs), np.append(self.first_hubs, self.second_hubs)
        sources, costs = np.arange(2 * count) % count, np.append(np.zeros(count), self.costs)
        flows = np.append(self.first_flows, self.second_flows)
        return HubPlan(HubArcs.of(sources, hubs, costs), flows)


def solve_restricted(
    bounds: CenterBounds, problem: Restricted, box: Box, clock: Clock
) -> MasterSolution | None:
    """The variables and the prices at an optimal vertex, or None if time ran out."""
    program, hubs = bounds.program, _Hubs.of(bounds)
    unit = power_of_two(program.mass / UNITS)
    slot_prices = program.slot_prices(box.middle)
    passage_prices = slot_prices[:, : len(hubs.exits)].sum(axis=0)
    links, breaches = _links_and_breaches(bounds, hubs, problem, passage_prices, box.radius, unit)

    first_bundle, breach_count = len(links.costs) + len(breaches.costs), len(breaches.costs)
    of_slots, home_slots = slot_prices.ravel(), problem.home_slots
    count = len(home_slots)
    homes = HubArcs.of(first_bundle + np.arange(count), hubs.of_slots[home_slots], np.zeros(count))
    reduced = problem.costs + (of_slots[problem.slots] - of_slots[home_slots[problem.owners]])
    moves = HubArcs.of(first_bundle + problem.owners, hubs.of_slots[problem.slots], reduced)
    others = _TwoWay(*join_fields([breaches, links])).plan()
    arcs = HubArcs(*join_fields([others.arcs, homes, moves]))
    masses = np.maximum(_in_units(problem.capacities, unit), 1)
    start = HubPlan(arcs, np.concatenate([others.flows, masses, np.zeros_like(problem.owners)]))

    # The simplex method wants the sources first.
    is_sink = np.append(np.zeros(first_bundle, bool), home_slots >= program.width)
    order = np.argsort(is_sink, kind="stable")
    numbers = np.argsort(order).astype(np.int32)
    start = start._replace(arcs=arcs._replace(points=numbers[arcs.points]))
    source_count, rounding = int((~is_sink).sum()), int(program.mass_tolerance / unit)
    plan, changes = _optimum(start, hubs, source_count, breach_count, rounding, clock)
    if clock.expired:
        return None

    changes -= changes[GROUND]
    on_entry = slot_prices[0, : len(hubs.exits)] + changes[hubs.entrances]
    on_passage = passage_prices + (changes[hubs.entrances] - changes[hubs.exits])
    # A center with room to spare has no price, and rounding must not give it one.
    on_passage[(bounds.lower < bounds.upper) & (np.abs(on_passage) <= box.resolution)] = 0
    prices = program.rows.admissible(bounds.row_prices(on_entry, on_passage))
    moved = _flows_on(moves._replace(points=numbers[moves.points]), plan, hubs.total)
    mass_per_unit = (problem.capacities / masses)[problem.owners]
    return MasterSolution(moved * mass_per_unit, prices, box.resolution)


def _links_and_breaches(
    bounds: CenterBounds,
    hubs: _Hubs,
    problem: Restricted,
    passage_prices: Floats,
    penalty: float,
    unit: float,
) -> tuple[_TwoWay, _TwoWay]:
    """The links and the breaches that balance every hub when all bundles are at home."""
    program, m = bounds.program, len(hubs.exits)
    lower = _in_units(bounds.lower.clip(0, 2 * program.mass), unit)
    upper = _in_units(bounds.upper.clip(0, 2 * program.mass), unit)
    arriving, *leaving = _in_units(problem.slot_masses, unit).reshape(-1, program.width)[:, :m]
    passing = arriving.clip(lower, upper)
    passing = np.where((passage_prices > 0) & (bounds.upper < np.inf), upper, passing)
    passing = np.where(passage_prices < 0, lower, passing)
    surpluses = np.zeros(hubs.total, np.int64)
    surpluses[hubs.entrances] = arriving - passing
    if leaving:
        surpluses[hubs.exits] += passing - leaving[0]

    links = _TwoWay(hubs.entrances, hubs.exits, -passage_prices, upper - passing, passing - lower)
    has_link = (lower < upper) & (hubs.entrances != hubs.exits)
    broken = np.flatnonzero(surpluses)
    is_surplus = surpluses[broken] > 0
    breaches = _TwoWay(
        np.where(is_surplus, broken, GROUND),
        np.where(is_surplus, GROUND, broken),
        np.full(len(broken), penalty),
        np.full(len(broken), 4 * UNITS),
        np.abs(surpluses[broken]),
    )
    return _TwoWay._make(field[has_link] for field in links), breaches


def _optimum(
    start: HubPlan, hubs: _Hubs, source_count: int, breach_count: int, rounding: int, clock: Clock
) -> tuple[HubPlan, Floats]:
    """The best plan on the arcs of `start`, whose first points are breaches; and the prices.

    A breach that is only rounding, or is in the basis without flow, would hold a price at the
    box's edge. So if no hub is out of balance, the prices are found again without the breaches.
    """
    zero = np.zeros(hubs.total)
    simplex = NetworkSimplex(start.where(np.flatnonzero(start.flows)), zero, source_count)
    simplex.solve(start.arcs.where(np.argsort(start.arcs.points, kind="stable")), clock)
    plan = simplex.plan()
    is_breach = plan.arcs.points < breach_count
    if plan.flows[is_breach & (plan.arcs.costs > 0)].max(initial=0) > 8 * rounding:
        return plan, simplex.prices()
    masses = np.bincount(plan.arcs.points, plan.flows)[plan.arcs.points]
    is_real = plan.flows > np.minimum(rounding, masses / PARTS_OF_A_POINT)
    is_kept = np.where(is_breach, plan.arcs.costs == 0, is_real)
    simplex = NetworkSimplex(plan.where(np.flatnonzero(is_kept)), zero, source_count)
    simplex.solve(start.arcs.where(np.flatnonzero(start.arcs.points >= breach_count)), clock)
    return simplex.plan(), simplex.prices()


def _flows_on(arcs: HubArcs, plan: HubPlan, hub_count: int) -> Ints:
    """The plan's flow on each of these arcs."""
    keys, wanted = plan.arcs.keys(hub_count), arcs.keys(hub_count)
    order = np.argsort(keys)
    places = order.take(np.searchsorted(keys[order], wanted), mode="clip")
    return np.where(keys[places] == wanted, plan.flows[places], 0)


def _in_units(masses: Floats, unit: float) -> Ints:
    """The nearest whole numbers of units."""
    return np.rint(masses / unit).astype(np.int64)
