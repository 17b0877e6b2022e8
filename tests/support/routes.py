"""Forcing a solve down one route, with nothing to rescue it; and noting the steps it takes."""

import math

from omtmodel.solvers import line
from omtmodel.solvers.network import balancing, levels, pricing, rounds, solver, wide
from omtmodel.solvers.screening import engine, single_points
from omtmodel.solvers.screening.masters import highs, simplex
from omtmodel.solvers.screening.warm_start import estimate

_BUNDLES = [(engine, f"{few}_POINTS_PER_CENTER", 0) for few in ("VERY_FEW", "FEW", "NOT_MANY")]
_SINGLE = [(engine, "FEW_POINTS_PER_CENTER", 1e300), (engine, "NOT_MANY_POINTS_PER_CENTER", 1e300)]

ROUTES = {
    "all arcs": [*_SINGLE, (pricing, "FEW_ARCS", math.inf)],
    "levels": [
        *_SINGLE,
        (pricing, "FEW_ARCS", 0),
        (pricing, "SMALLEST_GROUP", 2),
        (levels, "SMALLEST", 2),
        (levels, "GROWTH", 2),
        (rounds, "FEW_POINTS", 0),
    ],
    "from boundaries": [*_BUNDLES, (estimate, "FEW_ARCS", 0)],
    "from cells": [*_BUNDLES, (estimate, "FEW_ARCS", math.inf)],
}
"""For each route through a network, the settings that send even a small one along it."""

STEPS = {
    "single points": (single_points, "solve"),
    "levels": (solver, "_last_coarse_level"),
    "balancing": (balancing.Balancer, "balanced"),
    "transposed": (wide.Transposition, "site_prices"),
    "useless sites": (solver, "without_useless_sites"),
    "from boundaries": (engine, "_solve_from_boundaries"),
    "from a sample": (single_points, "rough_prices"),
    "simplex master": (simplex, "solve_restricted"),
    "HiGHS master": (highs, "solve_restricted"),
    "line": (line, "optimum_on_line"),
}


def forbid_rescue(monkeypatch):
    """Return each route's first answer, where the engine would make a second attempt."""
    monkeypatch.setattr(engine, "_second_attempt", lambda points, first, clock: first)


def force(monkeypatch, route):
    """Send every network along one of the `ROUTES`."""
    forbid_rescue(monkeypatch)
    for module, name, value in ROUTES[route]:
        monkeypatch.setattr(module, name, value)


def record_steps(monkeypatch):
    """A set that gains the name of each of the `STEPS` that is taken from now on."""
    taken = set()

    def noting(name, function):
        def noted(*arguments):
            taken.add(name)
            return function(*arguments)

        return noted

    for name, (owner, attribute) in STEPS.items():
        monkeypatch.setattr(owner, attribute, noting(name, getattr(owner, attribute)))
    return taken
