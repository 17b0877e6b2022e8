"""The best centers of many cells at once, against a direct search for each."""

import numpy as np
import pytest
from scipy.optimize import minimize
from support.costs import Tolled

import omtmodel as omt
from omtmodel.costs import geometry_of
from omtmodel.costs.geometry import Shipments

COSTS = [*map(omt.Power, (1, 1.1, 1.5, 2, 3, 64)), *map(omt.GreatCircle, (1, 1.5, 2, 9))]


def random_cells(rng, sizes, d):
    """Both sides' shipments, in no order, with this many on each side of each cell."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    count = len(labels)
    return [
        Shipments(rng.normal(mean, 9, (count, d)), rng.permutation(labels), rng.random(count) ** 3)
        for mean in (0, 15)
    ]


def cell_cost(z, cost, sides, j):
    z = np.clip(z, -90, 90)
    return sum(
        masses[cells == j] @ cost.direct(points[cells == j], [z])[:, 0]
        for points, cells, masses in sides
    )


@pytest.mark.parametrize("cost", COSTS)
def test_no_direct_search_improves_on_any_cell(cost):
    rng = np.random.default_rng(0)
    for d in (1, 2, 5) if isinstance(cost, omt.Power) else (2,):
        sides, starts = random_cells(rng, [1, 40, 2, 7], d), rng.normal(5, 15, (4, d))
        starts[1] = sides[0].points[sides[0].centers == 1][0]  # A kink, for σ = 1.
        for j, z in enumerate(geometry_of(cost).best_centers(*sides, starts)):
            found = cell_cost(z, cost, sides, j)
            searched = minimize(
                lambda z, *cell: np.log(cell_cost(z, *cell)),
                z + 0.01,
                (cost, sides, j),
                method="Nelder-Mead",
                options={"xatol": 1e-6, "fatol": 1e-10, "maxfev": 300},
            )
            assert np.log(found) <= searched.fun + 1e-9


@pytest.mark.parametrize("cost", [*COSTS, Tolled()])
def test_a_cell_without_shipments_keeps_its_start(cost):
    rng = np.random.default_rng(1)
    sides, starts = random_cells(rng, [0, 5, 0, 3, 0], 2), rng.normal(5, 15, (5, 2))
    given = starts.copy()
    centers = geometry_of(cost).best_centers(*sides, starts)
    assert (centers == given).all(axis=1).tolist() == [True, False, True, False, True]
    assert (starts == given).all()


@pytest.mark.parametrize("sigma", [1.2, 2, 3])
@pytest.mark.parametrize(("unit", "weight"), [(1e-40, 1e100), (1e40, 1e-200)])
def test_the_centers_do_not_depend_on_the_units(sigma, unit, weight):
    rng = np.random.default_rng(2)
    sides, starts = random_cells(rng, [30, 4], 3), rng.normal(5, 15, (2, 3))
    scaled = (Shipments(points * unit, cells, masses * weight) for points, cells, masses in sides)
    best_centers = geometry_of(omt.Power(sigma)).best_centers
    expected = best_centers(*sides, starts)
    np.testing.assert_allclose(best_centers(*scaled, starts * unit) / unit, expected, atol=1e-4)


def test_the_center_on_a_line_is_the_weighted_median():
    rng = np.random.default_rng(3)
    sides = random_cells(rng, rng.integers(1, 60, 50), 1)
    centers = geometry_of(omt.Power(1)).best_centers(*sides, rng.normal(0, 1000, (50, 1)))
    points, cells, masses = (np.concatenate(field) for field in zip(*sides, strict=True))
    for j, (z,) in enumerate(centers):
        own = cells == j
        assert z == np.quantile(points[own, 0], 0.5, weights=masses[own], method="inverted_cdf")


def test_a_center_on_a_sphere_leaves_a_light_point_for_a_heavy_one():
    rng = np.random.default_rng(4)
    light, cells = rng.uniform(-80, 80, (300, 2)), np.arange(300)
    heavy = light + rng.normal(0, 1e-3, light.shape)
    sides = Shipments(light, cells, np.full(300, 2.0)), Shipments(heavy, cells, np.full(300, 2.1))
    assert (geometry_of(omt.GreatCircle()).best_centers(*sides, light) == heavy).all()
