"""Brackets with one small cloud, which are found by an assignment."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from support.brackets import assert_brackets
from support.oracle import kantorovich, random_weights

import omtmodel as omt
from omtmodel.solvers.bracketing.by_assignment import rebalanced


@pytest.fixture
def without_general_route(monkeypatch):
    """Fail if the assignment is passed over, or hands the problem on."""
    monkeypatch.setattr(
        "omtmodel.solvers.bracketing.routes.bounds_by_levels",
        lambda *_: pytest.fail("the general route ran"),
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_small_cloud_on_either_side_is_solved_exactly(seed, without_general_route):
    """The seeds cover weights, zero masses, ties, a far origin and the sphere."""
    rng = np.random.default_rng(seed)
    sizes = [rng.integers(160, 240), rng.integers(1, 9)][:: 1 if seed % 2 else -1]
    d = 2 if seed % 5 == 0 else rng.choice([2, 3, 10])
    x, y = (rng.normal(size=(n, d)) for n in sizes)
    if seed % 3 == 0:
        x, y = x.round(), y.round()
    a, b = (random_weights(rng, n) for n in sizes)
    power = rng.choice([1, 1.5, 2, 3])
    if seed % 5 == 0:
        x, y, cost = 10 * x, 10 * y, omt.GreatCircle(power)
    else:
        x, y, cost = x + 1e6 * (seed % 7 == 0), y + 1e6 * (seed % 7 == 0), omt.Power(power)
    table = cost.direct(x, y)
    exact = kantorovich(table / table.max(), a, b) * table.max()
    found = omt.bracket(x, y, a, b, cost=cost, gap=0)
    assert_brackets(found, a, b, table, exact, 0, mass_tolerance=1e-12, slack=1e-11)
    assert omt.certify(found).ok


@pytest.mark.parametrize("seed", range(5))
def test_very_light_sites_get_their_masses(seed, without_general_route):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(2000, 5)), rng.normal(size=(7, 5))
    b = np.array([1, 0.7, 1e-5, 1e-9, 1e-13, 3e-17, 0])
    found = omt.bracket(x, y, rng.random(2000), b, gap=0, normalize=True)
    np.testing.assert_allclose(found.plan.sum(axis=0), b / b.sum(), rtol=1e-12, atol=1e-18)
    assert found.status == "optimal"
    assert omt.certify(found).ok


def test_rebalancing_passes_an_error_through_one_target_to_the_heaviest():
    plan = csr_array([[8.0, 0, 0], [2, 3, 0], [0, 2, 1]])
    mended = rebalanced(plan, np.array([8.0, 5, 3]), np.array([9.5, 5, 1.5]))
    assert mended.toarray().tolist() == [[8, 0, 0], [1.5, 3.5, 0], [0, 1.5, 1.5]]


def test_an_assignment_that_is_not_exact_enough_hands_the_problem_on(monkeypatch):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(400, 4)), rng.normal(size=(5, 4))
    exact = omt.bracket(x, y, gap=0)
    monkeypatch.setattr(
        "omtmodel.solvers.bracketing.by_assignment._feasible", lambda values, _: values - 1
    )
    found = omt.bracket(x, y, gap=0)
    assert (found.status, found.lower) == ("optimal", pytest.approx(exact.lower, rel=1e-9))


def test_a_time_limit_leaves_valid_bounds_that_say_so():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(20_000, 10)), rng.normal(size=(30, 10))
    rushed = omt.bracket(x, y, gap=0, time_limit=0)
    assert rushed.status is omt.Status.TIME_LIMIT
    assert rushed.lower < omt.bracket(x, y, gap=0).upper < rushed.upper
    assert omt.certify(rushed).ok


@pytest.mark.parametrize("d", [1, 4])
def test_the_bracket_of_a_line_or_an_assignment_survives_saving(d, tmp_path, without_general_route):
    rng = np.random.default_rng(0)
    found = omt.bracket(rng.random((5, d)), rng.random((203, d)))
    found.save(tmp_path / "b.npz")
    loaded = omt.load(tmp_path / "b.npz")
    assert (loaded.status, loaded.lower, loaded.upper) == ("optimal", found.lower, found.upper)
    np.testing.assert_array_equal(loaded.barycentric_map(), found.barycentric_map())
    assert omt.certify(loaded).ok


class Nearby:
    """A cost that allows only a step of at most 1 to the right."""

    def direct(self, x, y):
        steps = y[:, 0] - x
        return np.where((steps >= 0) & (steps <= 1), steps, np.inf)


@pytest.mark.parametrize("x", [[0, 9], [0, 0, 0, 9]])
def test_no_plan_names_the_right_side_whichever_cloud_is_the_smaller(x):
    with pytest.raises(omt.InfeasibleError, match="cannot balance") as caught:
        omt.bracket(x, [0, 1, 1], cost=Nearby())
    assert caught.value.sources == (len(x) - 1,)
    assert omt.certify(caught.value).ok
