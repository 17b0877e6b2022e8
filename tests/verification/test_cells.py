"""The check of a bracket that rules out cells, against the one that looks at every pair."""

import numpy as np
import pytest

import omtmodel as omt
import verification
from omtmodel.results.saving import arrays_of
from verification.checker import bracket_proof, cells
from verification.checker.distances import COSTS_BY_NAME

COSTS = [("power", p) for p in (1, 1.5, 2, 7)] + [("greatcircle", 1), ("greatcircle", 2.5)]


def cloud(rng, n, d, shape):
    if shape == "grid":
        return rng.integers(1, 9, (n, d)) / 8
    if shape == "line":
        return rng.random((n, 1)) * np.ones(d)
    if shape == "clusters":
        return rng.random((5, d))[rng.integers(5, size=n)] * (1 - 1e-7 * rng.random((n, d)))
    return rng.random((n, d))


@pytest.mark.parametrize("shape", ["uniform", "grid", "line", "clusters"])
@pytest.mark.parametrize(("name", "power"), [*COSTS, ("cosine", 1)])
@pytest.mark.parametrize("seed", range(3))
def test_both_checks_lower_the_potentials_alike(seed, name, power, shape):
    rng, d = np.random.default_rng(seed), 2 if name == "greatcircle" else seed + 1
    x, y = (cloud(rng, n, d, shape) for n in (700, 300))
    if name == "greatcircle":
        x, y = x * (180, 720) - (90, 360), (90, 180) - y * (180, 360)
    else:
        x, y = (v * [1, 1e-9, 1e6][seed] + [0, 0, 1e9][seed] for v in (x, y))
    costs = COSTS_BY_NAME[name](x, y, float(power), two_legs=False)
    table = costs.approximate(np.arange(700)[:, None], np.arange(300))
    scale = table.mean()
    phi = (table - seed * 0.1 * scale * rng.random(300)).min(axis=1) if seed else table[:, 0]
    most = (table - phi[:, None]).min(axis=0)
    psi = most + scale * rng.choice([0, 1e-12, 1e-8, 0.1, -0.1], 300)

    def pair_bounds(sources, targets):
        return table[sources, targets] - phi[sources]

    lowered = cells.lowered_potentials(costs, phi, psi, pair_bounds, 1e-10 * scale, np.inf)
    expected = np.minimum(psi, most)
    assert (lowered <= expected + 1e-14 * scale).all()
    assert (lowered >= expected - 1.01e-10 * scale).all()


@pytest.mark.parametrize("cost", ["sqeuclidean", "euclidean", "greatcircle"])
def test_both_checks_give_one_report(cost, monkeypatch):
    rng = np.random.default_rng(1)
    bracket = omt.bracket(
        rng.random((1500, 2)), rng.normal(0.8, 0.25, (1400, 2)), cost=cost, normalize=True
    )
    of_every_pair = omt.certify(bracket)
    monkeypatch.setattr(bracket_proof, "FEW_PAIRS", 0)
    monkeypatch.setattr(bracket_proof, "WORK_OF_A_CELL", 1)
    monkeypatch.delattr(bracket_proof, "_least_over_sources")
    pruned = omt.certify(bracket)
    assert pruned.ok
    assert of_every_pair.ok
    assert pruned.upper == of_every_pair.upper
    assert pruned.lower == pytest.approx(of_every_pair.lower, rel=2e-10)


def test_one_raised_potential_is_found_wherever_it_sits():
    """A shift is the optimal plan for the squared cost, with linear potentials."""
    n, shift, rng = 2**14, np.array([0.5, 0.25]), np.random.default_rng(0)
    x, everyone, cost = rng.integers(2**30, size=(n, 2)) / 2**30, np.arange(n), shift @ shift
    arrays = arrays_of(omt.bracket(x[:2], x[:2] + shift)) | {
        "x": x,
        "y": x + shift,
        **dict.fromkeys(["a", "b", "plan"], np.ones(n)),
        **dict.fromkeys(["plan_source", "plan_target"], everyone),
        **dict.fromkeys(["lower", "upper"], np.asarray(n * cost)),
        "source_potential": -2 * x @ shift,
        "target_potential": 2 * x @ shift + cost,
    }
    assert verification.check(arrays).ok
    for i in 0, n - 1, *x.argmin(axis=0), *rng.integers(n, size=2):
        name = ("source_potential", "target_potential")[i % 2]
        report = verification.check(arrays | {name: arrays[name] + 1.1e-9 * cost * (everyone == i)})
        assert report.condition == "feasible potentials"
        assert f"source {i} and" in report.detail


def test_the_search_gives_up_where_cells_do_not_help():
    x = np.random.default_rng(0).random((500, 2))
    costs = COSTS_BY_NAME["power"](x, x, 2.0, two_legs=False)
    assert cells.lowered_potentials(costs, np.zeros(500), np.full(500, 9.0), None, 0, 600) is None


def test_a_distance_that_overflows_does_not_pass_for_forbidden():
    arrays = arrays_of(omt.bracket([[0, 0], [1, 0]], [[1, 0], [1, 1]], cost="euclidean"))
    scaled = ("x", "y", "source_potential", "target_potential", "lower", "upper")
    report = verification.check(
        arrays | {name: np.asarray(1e154 * arrays[name]) for name in scaled}
    )
    assert report.condition == "valid problem"
