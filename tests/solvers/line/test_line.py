"""Transport on a line, against a dense LP and SciPy's closed form."""

import numpy as np
import pytest
from scipy.stats import wasserstein_distance
from support.brackets import assert_brackets
from support.oracle import kantorovich, random_weights

import omtmodel as omt
from omtmodel.solvers.line import optimum_on_line


def random_line(seed):
    """Two small clouds with masses, a power and the table: with ties, zeros and a far origin."""
    rng = np.random.default_rng(seed)
    x, y = (rng.normal(rng.integers(2), 2, rng.integers(1, 40)) for _ in range(2))
    if seed % 2:
        x, y = x.round(), y.round()
    if seed % 5 == 0:
        x, y = x + 1e6, y + 1e6
    a, b = random_weights(rng, len(x)), random_weights(rng, len(y))
    power = rng.choice([1, 1.01, 1.5, 2, 3, 5])
    return x, y, a, b, power, np.abs(x[:, None] - y) ** power


def least_cost(table, a, b):
    """The LP's optimum, solved at a scale that suits its tolerances."""
    return kantorovich(table / (table.max() or 1), a, b) * table.max()


@pytest.mark.parametrize("seed", range(80))
def test_a_line_is_solved_exactly_whatever_the_gap(seed):
    x, y, a, b, power, table = random_line(seed)
    found = omt.bracket(x, y, a, b, cost=omt.Power(power), gap=10)
    assert found.status == "optimal"
    assert_brackets(found, a, b, table, least_cost(table, a, b), 0)
    assert omt.certify(found).ok


@pytest.mark.parametrize("seed", range(40))
def test_the_prices_are_optimal_for_the_assignment(seed):
    x, y, a, b, power, table = random_line(seed)
    prices = -optimum_on_line(x, a, y, b, power).psi
    dual_value = a @ (table + prices).min(axis=1) - b @ prices
    assert dual_value == pytest.approx(least_cost(table, a, b), abs=1e-10 * table.max())


@pytest.mark.parametrize("weighted", [False, True])
def test_rounding_does_not_build_up_along_a_long_line(weighted):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=300_000), rng.normal(size=200_001)
    a, b = (rng.integers(4, size=len(cloud)) if weighted else None for cloud in (x, y))
    found = omt.bracket(x, y, a, b, cost="euclidean", gap=0, normalize=True)
    assert found.status == "optimal"
    assert found.upper == pytest.approx(wasserstein_distance(x, y, a, b), rel=1e-8)


def test_equal_masses_give_the_sorted_permutation():
    x, y = np.random.default_rng(0).random((2, 10_000))
    found = omt.bracket(x, y, a=np.full(10_000, 0.1))
    np.testing.assert_array_equal(found.permutation[x.argsort()], y.argsort())


def test_one_distribution_in_two_sizes_costs_nothing():
    x = np.random.default_rng(0).random(1000)
    found = omt.bracket(np.tile(x, 3), np.tile(x, 7))
    assert (found.status, found.upper) == ("optimal", 0)


def test_a_line_is_exact_even_with_no_time():
    x, y = np.random.default_rng(0).random((2, 3000))
    assert omt.bracket(x, y, gap=0, time_limit=0).status == "optimal"
