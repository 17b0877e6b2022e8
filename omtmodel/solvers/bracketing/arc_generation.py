"""Column generation between two levels, with valid bounds after every round."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Floats, Ints, run_starts
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.bracketing.coupling import Pair
from omtmodel.solvers.bracketing.transform import OutOfTime, Potential, nearest
from omtmodel.solvers.bracketing.transform_kernels import Metric, pair_costs
from omtmodel.solvers.network_simplex.simplex import Basis, Plan

CANDIDATES = 8
"""How many of its most promising arcs each cell offers the simplex method in a round."""


class Bounds(NamedTuple):
    """A plan and feasible potentials between two levels, with their values per unit of mass."""

    plan: Plan
    upper: float
    phi: Potential
    psi: Potential
    lower: float

    @classmethod
    def of(
        cls, plan: Plan, costs: Floats, phi: Potential, psi: Potential, metric: Metric
    ) -> "Bounds":
        upper = float((plan.flows * costs).sum() / plan.flows.sum())
        return cls(plan, upper, phi, psi, phi.mean(metric) + psi.mean(metric))

    @property
    def levels(self) -> Pair:
        return self.phi.level, self.psi.level

    def within(self, gap: float) -> bool:
        return self.upper - self.lower <= gap * self.lower

    def best_with(self, other: "Bounds") -> "Bounds":
        primal = self if self.upper <= other.upper else other
        dual = self if self.lower > other.lower else other
        return dual._replace(plan=primal.plan, upper=primal.upper)


def rounds(start: Bounds, metric: Metric, clock: Clock) -> Iterator[Bounds]:
    """Offer the simplex method each cell's best arcs, until it takes none or time runs out."""
    costs = arc_costs(start.levels, *start.plan[:2], metric)
    basis = Basis(start.plan, costs, start.phi.values, start.psi.values)
    with suppress(OutOfTime):
        yield from _priced(basis, start, metric, clock)
    yield Bounds.of(*basis.plan(), start.phi, start.psi, metric)


def _priced(basis: Basis, start: Bounds, metric: Metric, clock: Clock) -> Iterator[Bounds]:
    (sources, targets), phi, psi, first = start.levels, start.phi, start.psi, True
    while not clock.expired:
        if not first:  # The guess is a better guide than the potentials of a first basis.
            u, v = basis.potentials
            phi, psi = phi._replace(values=u), psi._replace(values=v)
        rows = nearest(psi, sources.points, metric, clock, CANDIDATES)
        columns = nearest(phi, targets.points, metric, clock, CANDIDATES)
        pairs = (
            (rows.as_potential(sources, targets), psi),
            (phi, columns.as_potential(targets, sources)),
        )
        if not first:
            best = max(pairs, key=lambda pair: pair[0].mean(metric) + pair[1].mean(metric))
            found = Bounds.of(*basis.plan(), *best, metric)
            clock.report(
                f"{len(sources):,} × {len(targets):,} cells: {found.lower:.6g} to {found.upper:.6g}"
            )
            yield found
        arcs = _merged(rows.cells, columns.cells)
        if not basis.improve(*arcs, arc_costs(start.levels, *arcs, metric), clock) and not first:
            return
        phi, psi, first = pairs[0][0], pairs[1][1], False


def arc_costs(levels: Pair, sources: Ints, targets: Ints, metric: Metric) -> Floats:
    return pair_costs(levels[0].points, sources, levels[1].points, targets, metric)


def _merged(rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """The distinct arcs of each source's targets and each target's sources, sorted by source."""
    count = len(columns)
    keys = np.append(
        np.arange(len(rows))[:, None] * count + rows, columns * count + np.arange(count)[:, None]
    )
    keys.sort()
    return np.divmod(keys[run_starts(keys)[:-1]], count)
