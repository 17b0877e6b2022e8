"""Column generation between two levels, with valid bounds after every round.

The columns are arcs between cells. In a round, one search from each side prices all of them. That
gives each cell its best arcs, for the simplex method, and the c-transforms, for a lower bound.
To that method the sources are points and the targets are hubs, whose prices are −ψ.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints, run_starts
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.bracketing.level_bounds import LevelBounds, arc_costs
from omtmodel.solvers.bracketing.levels import LevelPair
from omtmodel.solvers.bracketing.metric import Metric
from omtmodel.solvers.bracketing.records import ArcFlows
from omtmodel.solvers.bracketing.transform import OutOfTime, Potential, nearest
from omtmodel.solvers.network_simplex import HubArcs, HubPlan, NetworkSimplex

ARCS_PER_CELL = 8
"""How many of its best arcs each cell offers to the simplex method in a round."""


class _Pricing(NamedTuple):
    """The result of pricing every arc between two levels, at some potentials φ and ψ."""

    best_targets: Ints
    """For each source, a row of the targets with the least reduced cost."""
    best_sources: Ints
    """For each target, a row of the sources with the least reduced cost."""
    phi_from_psi: Potential
    """The c-transform of ψ."""
    psi_from_phi: Potential
    """The c-transform of φ."""


def bounds_by_round(start: LevelBounds, metric: Metric, clock: Clock) -> Iterator[LevelBounds]:
    """Yield bounds after each round, until the plan is optimal or time runs out.

    The plans never get worse, but the lower bounds may, so the caller should keep the best. The
    last item has the final plan, with the potentials of `start`.
    """
    sources, targets, flows = start.plan
    arcs = HubArcs.of(sources, targets, arc_costs(start.levels, sources, targets, metric))
    simplex = NetworkSimplex(HubPlan(arcs, flows), -start.psi.values, len(start.levels.sources))
    with suppress(OutOfTime):
        yield from _rounds(simplex, start, metric, clock)
    yield LevelBounds.of(*_plan_and_costs(simplex), start.phi, start.psi, metric)


def _plan_and_costs(simplex: NetworkSimplex) -> tuple[ArcFlows, Floats]:
    """The plan of the current basis, and the cost of each of its arcs."""
    (sources, targets, costs), flows = simplex.plan()
    return ArcFlows(sources.astype(np.int64), targets.astype(np.int64), flows), costs


def _rounds(
    simplex: NetworkSimplex, start: LevelBounds, metric: Metric, clock: Clock
) -> Iterator[LevelBounds]:
    """Price and solve in turn until no arc enters, and yield the bounds of each solved basis."""
    if clock.expired:
        return
    levels = start.levels
    # The potentials of `start` are a better guide than those of a basis that was never solved.
    pricing = _price(start.phi, start.psi, metric, clock)
    simplex.solve(_best_arcs(pricing, levels, metric), clock)
    while not clock.expired:
        phi = pricing.phi_from_psi._replace(values=simplex.potentials())
        psi = pricing.psi_from_phi._replace(values=-simplex.prices())
        pricing = _price(phi, psi, metric, clock)

        # The basis's φ and ψ need not be feasible together, but each is with its c-transform.
        plan, costs = _plan_and_costs(simplex)
        from_psi = LevelBounds.of(plan, costs, pricing.phi_from_psi, psi, metric)
        from_phi = LevelBounds.of(plan, costs, phi, pricing.psi_from_phi, metric)
        bounds = from_phi.best_with(from_psi)
        clock.report(f"{levels}: {bounds.lower:.6g} to {bounds.upper:.6g}")
        yield bounds

        if simplex.solve(_best_arcs(pricing, levels, metric), clock) == 0:
            return


def _price(phi: Potential, psi: Potential, metric: Metric, clock: Clock) -> _Pricing:
    """Each cell's best arcs at these potentials, and the c-transforms of both."""
    by_source = nearest(psi, phi.level.points, metric, clock, ARCS_PER_CELL)
    by_target = nearest(phi, psi.level.points, metric, clock, ARCS_PER_CELL)
    return _Pricing(
        best_targets=by_source.cells,
        best_sources=by_target.cells,
        phi_from_psi=by_source.as_potential(phi.level, psi.level),
        psi_from_phi=by_target.as_potential(psi.level, phi.level),
    )


def _best_arcs(pricing: _Pricing, levels: LevelPair, metric: Metric) -> HubArcs:
    """The distinct arcs that are among the best of their source or target, sorted by source."""
    target_count = len(levels.targets)
    keys = np.append(  # An arc's key is source · target_count + target.
        np.arange(len(levels.sources))[:, None] * target_count + pricing.best_targets,
        pricing.best_sources * target_count + np.arange(target_count)[:, None],
    )
    keys.sort()
    sources, targets = np.divmod(keys[run_starts(keys)[:-1]], target_count)
    return HubArcs.of(sources, targets, arc_costs(levels, sources, targets, metric))
