"""Every route to an exact answer, against an independent LP; and which problem takes which."""

from dataclasses import replace

import numpy as np
import pytest
from support.oracle import assert_optimal, flow_lp, kantorovich, random_variant, random_weights
from support.routes import ROUTES, force, record_steps
from support.shapes import SHAPES, awkward

import omtmodel as omt


def with_center_bounds(seed):
    """Any kind of problem with bounds on up to three single centers, and its LP's least cost."""
    problem, arrays = random_variant(seed, most=40)
    rng, m, bounds = np.random.default_rng(seed), problem.m, []
    for _ in range(rng.integers(4)):
        level = float(np.round(20 * rng.random() / m, 1))
        ranges = [(0, level), (level, np.inf), (level / 2, level), (level, level), (0, 0)]
        bounds.append((np.arange(m) == rng.integers(m), *ranges[rng.integers(5)]))
    limits = tuple(omt.Limit(np.flatnonzero(mask), *between) for mask, *between in bounds)
    expected = flow_lp(**arrays | {"limits": [(*bound, False, True) for bound in bounds]})
    return replace(problem, limits=limits), expected


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("first_seed", range(0, 120, 20))
def test_a_network_has_the_value_of_its_lp_or_is_refused(first_seed, route, monkeypatch):
    force(monkeypatch, route)
    for seed in range(first_seed, first_seed + 20):
        problem, expected = with_center_bounds(seed)
        if expected is None:
            with pytest.raises(omt.InfeasibleError):
                omt.solve(problem)
            continue
        solution = omt.solve(problem)
        assert solution.status is omt.Status.OPTIMAL, seed
        assert solution.value == pytest.approx(expected, rel=1e-9, abs=1e-10), seed
        assert omt.certify(solution).ok, seed


@pytest.mark.parametrize("route", ["levels", "from boundaries", "from cells"])
@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_data_is_solved_exactly(shape, route, monkeypatch):
    force(monkeypatch, route)
    assert_optimal(omt.solve(awkward(shape, n=1500, m=40)))


@pytest.mark.parametrize("seed", range(30))
def test_sites_on_a_line_have_the_value_of_the_lp(seed, monkeypatch):
    taken, rng = record_steps(monkeypatch), np.random.default_rng(seed)
    x, sites = (rng.normal(size=rng.integers(1, 30)).round(seed % 3) for _ in range(2))
    a, masses = random_weights(rng, len(x)), random_weights(rng, len(sites))
    cost = omt.Power(rng.choice([1, 1.5, 2, 3]))
    solution = omt.assign(x, sites, a, masses=masses, cost=cost)
    expected = kantorovich(cost.direct(x, sites), a, masses)
    assert solution.value == pytest.approx(expected, rel=1e-8, abs=1e-12)
    assert omt.certify(solution).ok
    assert taken == {"line"}


def _solve(n, m, spread=1.0, **options):
    """Sources in 5 clumps of this spread, and normal targets, through m centers."""
    rng = np.random.default_rng(0)
    x = rng.integers(5, size=(n, 1)) + spread * rng.normal(size=(n, 2))
    return omt.solve(x, rng.normal(size=(n, 2)), centers=rng.normal(size=(m, 2)), **options)


@pytest.mark.parametrize(
    ("arguments", "limits", "steps"),
    [
        ((50, 5), [], {"single points"}),
        ((1000, 100), [], {"single points", "levels", "balancing"}),
        ((20_000, 8), [], {"from boundaries", "simplex master"}),
        ((20_000, 8), [omt.Limit(0, upper=0.01)], {"from boundaries", "simplex master"}),
        ((20_000, 8), [omt.Limit([0, 1], upper=0.01)], {"from boundaries", "HiGHS master"}),
    ],
)
def test_the_route_follows_the_shape_and_the_limits(arguments, limits, steps, monkeypatch):
    taken = record_steps(monkeypatch)
    assert _solve(*arguments, limits=limits).status is omt.Status.OPTIMAL
    assert taken == steps


@pytest.mark.parametrize("route", ROUTES)
def test_a_time_limit_returns_a_plan_with_true_bounds(route, monkeypatch):
    problem = awkward("forbidden", n=1500, m=30)
    best = omt.solve(problem).value
    force(monkeypatch, route)
    rushed = omt.solve(problem, time_limit=0)
    report = omt.certify(rushed)
    assert report.upper == pytest.approx(rushed.value, rel=1e-9)
    assert report.lower - 1e-9 <= best <= report.upper + 1e-9
    assert rushed.status is omt.Status.TIME_LIMIT or report.ok
