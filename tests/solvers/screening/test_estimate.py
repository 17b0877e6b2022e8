"""The warm start by itself: the smoothed Ξ, Newton's method on it, and the estimate."""

import numpy as np
import pytest

import omtmodel as omt
from omtmodel.model.program import NoPlanError
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.problem import data_of
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.warm_start.estimate import cost_scales, estimate_prices
from omtmodel.solvers.screening.warm_start.newton import maximise
from omtmodel.solvers.screening.warm_start.smoothing import SmoothedXi


def transport(seed, n, m, scale=1.0):
    rng = np.random.default_rng(seed)
    x, y, centers = rng.random((n, 2)), rng.normal(0.8, 0.25, (n, 2)), 0.2 + rng.random((m, 2))
    return omt.Problem.from_points(scale * x, scale * y, rng.random(n), centers=scale * centers)


def points_of(problem):
    return Points(allocation_of(data_of(problem)).batch)


def sparsemax(scores):
    """Each row's projection on the simplex, by the textbook sort."""
    ranked = -np.sort(-scores, axis=1)
    levels = (ranked.cumsum(axis=1) - 1) / np.arange(1, scores.shape[1] + 1)
    return (scores - levels.max(axis=1, keepdims=True)).clip(min=0)


def smoothed_imbalance(problem, prices, temperature):
    """The gradient of the smoothed Ξ, from the dense tables."""
    sent = problem.a @ sparsemax(-(problem.c1 + prices) / temperature)
    return sent - problem.b @ sparsemax(-(problem.c2.T - prices) / temperature)


def misplaced_share(problem, prices):
    """The share of the mass by which the cells at these prices fail to balance."""
    sent = np.bincount((problem.c1 + prices).argmin(axis=1), problem.a, problem.m)
    taken = np.bincount((problem.c2.T - prices).argmin(axis=1), problem.b, problem.m)
    return np.abs(sent - taken).sum() / 2 / problem.a.sum()


@pytest.fixture
def scans(monkeypatch):
    """A list that gains the radius of each scan for a band."""
    radii, band = [], Points.band

    def noted(points, prices, radius):
        radii.append(radius)
        return band(points, prices, radius)

    monkeypatch.setattr(Points, "band", noted)
    return radii


@pytest.mark.parametrize("temperature", [1e-3, 0.05, 2.0])
def test_the_gradient_on_a_band_is_that_of_the_dense_tables(temperature, scans):
    problem, rng = transport(0, 500, 7), np.random.default_rng(1)
    xi, prices = SmoothedXi(points_of(problem), scans=1), rng.normal(0, 0.1, 7)
    for _ in range(3):
        prices = prices + rng.uniform(-0.3, 0.3, 7) * temperature
        expected = smoothed_imbalance(problem, prices, temperature)
        np.testing.assert_allclose(xi.at(prices, temperature).usage, expected, atol=1e-9)
    assert len(scans) == 1  # Steps this small stay within the first band.


def test_the_points_are_scanned_again_once_the_prices_leave_the_band(scans):
    problem, far = transport(0, 500, 7), np.linspace(-1, 1, 7)
    xi = SmoothedXi(points_of(problem), scans=5)
    xi.at(np.zeros(7), 0.01)
    expected = smoothed_imbalance(problem, far, 0.01)
    np.testing.assert_allclose(xi.at(far, 0.01).usage, expected, atol=1e-9)
    assert len(scans) == 2
    assert xi.scans_left < 3


@pytest.mark.parametrize("seed", range(4))
def test_newtons_method_balances_the_smoothed_cells(seed):
    problem = transport(seed, 2000, 10)
    xi, start = SmoothedXi(points_of(problem), scans=50), np.zeros(10)
    imbalances, prices = [np.abs(smoothed_imbalance(problem, start, 0.5)).sum()], start
    for _ in range(8):  # A call stops as soon as it is near the maximum.
        end, converged = maximise(xi, prices, 0.5, Clock())
        assert converged
        prices = end.prices
        imbalances.append(np.abs(smoothed_imbalance(problem, prices, 0.5)).sum())
    assert imbalances[1] < imbalances[0] / 4
    assert imbalances[-1] < imbalances[0] / 1e4


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("seed", range(3))
def test_the_estimate_misplaces_only_a_few_points_for_each_center(seed, scale):
    n, m = 20_000, 16
    problem = transport(seed, n, m, scale)
    estimate = estimate_prices(points_of(problem), Clock())
    assert misplaced_share(problem, np.zeros(m)) > 0.2
    assert misplaced_share(problem, estimate.closest.prices) < 3 * m / n
    assert estimate.for_similar.temperature >= estimate.closest.temperature


def test_a_site_with_room_to_spare_gets_no_price():
    rng = np.random.default_rng(0)
    sites = [[0.3, 0.5], [0.7, 0.5], [2, 0.5]]
    problem = omt.Problem.assignment(rng.random((5000, 2)), sites, capacities=[1500, 4000, 4000])
    prices = estimate_prices(points_of(problem), Clock()).closest.prices
    # The first site keeps the points left of x = 0.3, which its price must make indifferent.
    assert prices.tolist() == [pytest.approx(0.4**2, rel=0.1), 0, 0]


def test_a_guess_spares_the_samples():
    points, reports = points_of(transport(0, 20_000, 16)), []
    guess = estimate_prices(points, Clock()).for_similar
    estimate_prices(points, Clock(report=reports.append), guess)
    assert reports == ["estimating prices from 40,000 points"]


def test_prices_that_run_away_show_that_no_plan_exists():
    costs = np.random.default_rng(0).random((5000, 4))
    costs[:4000, 1:] = np.inf  # The first site takes only a quarter.
    with pytest.raises(NoPlanError):
        estimate_prices(points_of(omt.Problem.assignment_costs(costs)), Clock())


def test_a_huge_cost_does_not_set_the_scale():
    costs = np.tile([0.0, 1.0, 3.0, 1e30], (50, 1))
    batch = points_of(omt.Problem.assignment_costs(costs)).sample
    assert cost_scales(batch, np.zeros(4)) == (1, 3)
