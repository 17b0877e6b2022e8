"""The checker proves right answers, and refuses each way of being wrong."""

import math
import warnings
from fractions import Fraction

import highspy
import numpy as np
import pytest
from support.oracle import random_tables
from support.paths import DATA

import omtmodel as omt
from omtmodel.results.saving import arrays_of
from verification import check, read_archive
from verification.baselines.networkx import flow_through_centers
from verification.checker.distances import EuclideanCosts, GreatCircleCosts

INF = np.inf
C1 = [[0, 4, INF], [1, 2, 9], [5, 1, 9], [6, 0, 9]]
C2 = [[0, 1, 7], [6, 3, 0], [9, 9, 9]]


def certificate(solution):
    """A copy of the arrays of a solution's file, for a test to corrupt."""
    return {name: array.copy() for name, array in arrays_of(solution).items()}


@pytest.fixture
def good():
    """Sources 0 and 1 use center 0 and sources 2 and 3 use center 1; target 1 uses both."""
    arrays = certificate(omt.solve_costs(C1, C2, [2, 2, 2, 2], [3, 2, 3]))
    assert check(arrays).ok
    assert arrays["source_flow_center"].tolist() == [0, 0, 1, 1]
    return arrays


@pytest.mark.parametrize(
    ("name", "index", "value", "condition", "place"),
    [
        ("prices", 0, 5, "the gap is closed", "worst arc"),
        ("prices", 2, -40, "the gap is closed", "worst arc"),
        ("target_flow", 1, -1, "non-negative flows", "target 1 and center 0"),
        ("source_flow", 2, 2 - 1e-11, "mass is conserved", "source 2"),
        ("source_flow", 2, 0, "mass is conserved", "source 2"),
        ("source_flow_center", 0, 2, "allowed arcs", "source 0 and center 2"),
        ("source_flow_center", 1, 1, "centers balance", "center 0 receives 2.0"),
        ("value", (), 8 * (1 + 2e-9), "the stored value agrees", "value is"),
        ("dual_value", (), 7, "the stored value agrees", "dual_value is"),
        ("c1", (1, 0), 0.999, "the stored value agrees", "value is"),
        ("c2", (2, 0), -100, "the gap is closed", "target 0"),
        ("a", 3, 2.5, "mass is conserved", "source 3"),
        ("b", 0, -3, "valid problem", "b[0]"),
        ("prices", 1, np.nan, "finite numbers", "prices[1]"),
        ("value", (), np.nan, "finite numbers", "value"),
        ("source_flow", 0, np.nan, "finite numbers", "source_flow[0]"),
        ("c1", (3, 2), np.nan, "finite numbers", "c1[3, 2]"),
        ("c1", (3, 2), -INF, "finite numbers", "c1[3, 2]"),
        ("source_labels", 3, 0, "stored fields agree", "source_labels[3]"),
        ("center_mass", 2, 1, "stored fields agree", "center_mass[2]"),
        ("split_targets", 0, 2, "stored fields agree", "split_targets"),
        ("is_strong", (), True, "stored fields agree", "is_strong"),
        ("gap", (), 1, "stored fields agree", "gap"),
    ],
)
def test_one_corruption_is_refused_by_its_condition(good, name, index, value, condition, place):
    good[name][index] = value
    report = check(good)
    assert (report.ok, report.condition) == (False, condition)
    assert place in report.detail


def test_a_feasible_but_worse_plan_is_refused_with_true_bounds(good):
    good["source_flow_center"][[1, 2]] = good["source_labels"][[1, 2]] = 1, 0
    good["value"][()] = good["dual_value"][()] = 18
    report = check(good)
    assert (report.condition, report.upper) == ("the gap is closed", 18)
    assert 8 - 1e-12 < report.lower <= 8
    assert report.detail.endswith(("source 1 and center 1", "source 2 and center 0"))


@pytest.mark.parametrize("cost", ["sqeuclidean", omt.Power(1.5), "greatcircle"])
@pytest.mark.parametrize("name", ["x", "y", "centers", "power"])
def test_edited_points_are_refused(clouds, cost, name):
    arrays = certificate(omt.solve(*clouds, centers=clouds[0][:4], cost=cost))
    assert check(arrays).ok
    arrays[name].flat[0] += 0.01
    assert not check(arrays).ok


def test_the_wrong_optimum_of_unscaled_highs_is_refused():
    c1, c2 = np.array([[0, 1], [0, 3]]) * 1e-8, np.array([[0, 9], [9, 0]]) * 1e-8
    highs = highspy.Highs()
    highs.silent()
    first, second = highs.addVariables(2, 2), highs.addVariables(2, 2)
    rows = [highs.addConstr(first[:, j].sum() - second[j].sum() == 0) for j in range(2)]
    highs.addConstrs([first[i].sum() == 1 for i in range(2)])
    highs.addConstrs([second[:, k].sum() == 1 for k in range(2)])
    highs.minimize((first * c1).sum() + (second * c2).sum())
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert highs.getObjectiveValue() > 2e-8

    arrays = certificate(omt.solve_costs(c1, c2, [1, 1]))
    assert check(arrays).ok
    arrays["value"][()] = arrays["dual_value"][()] = highs.getObjectiveValue()
    arrays["prices"][:] = [-highs.constrDual(row) for row in rows]
    arrays["source_flow_center"][:] = highs.vals(first).argmax(axis=1)
    arrays["target_flow_center"][:] = highs.vals(second).argmax(axis=0)
    report = check(arrays)
    assert report.condition == "the gap is closed"
    assert report.lower <= 1e-8 < report.upper


def test_a_cheaper_center_that_floating_point_cannot_see_lowers_the_bound():
    arrays = certificate(omt.solve_costs([[1, 1]], [[1], [2]]))
    arrays["prices"][:] = 0, -(2.0**-80)
    assert check(arrays).lower == math.nextafter(2, 0)


@pytest.mark.parametrize("method", ["screened", "cvxpy"])
@pytest.mark.parametrize("seed", [s for s in range(40) if s % 7 >= 3])
def test_the_bounds_hold_the_exact_optimum_when_the_masses_balance(method, seed):
    c1, c2, a, b = random_tables(seed)
    rng = np.random.default_rng(seed)
    a, b = rng.multinomial(997, a), rng.multinomial(997, b)
    report = omt.certify(omt.solve_costs(c1, c2, a, b, method=method))
    assert (report.ok, report.mass_change) == (True, 0)
    assert report.lower <= flow_through_centers(c1, c2, a, b)[0] <= report.upper


def test_the_report_says_when_thirds_do_not_sum_to_one():
    report = omt.certify(omt.solve([0, 1, 2], [5], centers=[3]))
    assert report.ok
    assert report.mass_change == pytest.approx(float(1 - 3 * Fraction(1 / 3)), rel=1e-9, abs=0)
    assert "so that they balance" in report.summary()


@pytest.mark.parametrize("cost", ["sqeuclidean", "euclidean", "greatcircle"])
def test_a_cost_of_zero_is_proved(clouds, cost):
    x = clouds[0][:30]
    report = omt.certify(omt.solve(x, x[::-1], centers=x, cost=cost))
    assert (report.ok, report.upper) == (True, 0)


def test_an_idle_far_center_does_not_spoil_the_proof():
    for seed in range(20):
        x, y = np.random.default_rng(seed).random((2, 5, 2))
        assert omt.certify(omt.solve(x, y[:1], centers=[x[0], x[1] + 1e6], cost="euclidean")).ok


def test_an_unfinished_solve_gets_bounds_but_no_proof(clouds):
    z = clouds[0][:9]
    report = omt.certify(omt.solve(*clouds, centers=z, time_limit=0))
    assert not report.ok
    assert report.lower < omt.solve(*clouds, centers=z).value < report.upper


@pytest.mark.parametrize("power", [1, 1.5, 2, 4, 7])
@pytest.mark.parametrize("kind", [EuclideanCosts, GreatCircleCosts])
def test_cost_bounds_enclose_the_costs_at_200_bits(kind, power):
    mp = pytest.importorskip("mpmath").mp.clone()
    mp.prec = 200
    rng = np.random.default_rng(0)
    x = rng.uniform((-89, -180), (89, 180), (60, 2))
    x[:10, 1], x[10:20, 0] = 180 - 1e-9, 90 - 1e-7
    z = (x + 10 ** rng.uniform(-10, 0, (60, 1)) * rng.normal(size=(60, 2))).clip(
        (-90, -360), (90, 360)
    )
    z[:10, 1], z[20:40] = -z[:10, 1], z[20:40] * (-1, 1) + (0, 179)
    low, high = kind(x, z, power, True).bounds(np.arange(60), np.arange(60))
    for k, (p, q, r, s) in enumerate(map(mp.matrix, np.hstack([x, z]).tolist())):
        distance = mp.hypot(p - r, q - s)
        if kind is GreatCircleCosts:
            p, q, r, s = map(mp.radians, (p, q, r, s))
            distance = 6371.0088 * mp.acos(
                mp.sin(p) * mp.sin(r) + mp.cos(p) * mp.cos(r) * mp.cos(q - s)
            )
        true = 2 ** mp.mpf(power - 1) * distance**power
        below, above = (mp.ldexp(side.integers[k], side.exponent) for side in (low, high))
        assert true * (1 - 1e-11) < below <= true * (1 + mp.mpf(2) ** -190)
        assert true * (1 - mp.mpf(2) ** -190) <= above < true * (1 + 1e-11)


@pytest.mark.parametrize(
    ("kind", "name", "index", "value", "condition"),
    [
        ("market", "limit_upper", 0, 1.4, "limits hold"),
        ("market", "limit_lower", 1, 1, "limits hold"),
        ("market", "limit_upper", 0, INF, "prices have their signs"),
        ("market", "limit_upper", 0, 1.6, "the gap is closed"),
        ("market", "limit_prices", 0, 1, "the gap is closed"),
        ("market", "limit_prices", 1, 1, "the gap is closed"),
        ("market", "limit_sources", (0, 0), False, "the gap is closed"),
        ("market", "limit_usage", 0, 1, "stored fields agree"),
        ("market", "surplus", (), 11, "stored fields agree"),
        ("market", "source_labels", 2, 0, "stored fields agree"),
        ("market", "source_flow", 1, 0.6, "centers balance"),
        ("market", "source_flow", 0, 1.1, "mass is conserved"),
        ("market", "c1", (2, 0), -20, "the gap is closed"),
        ("assignment", "site_masses", 0, 1, "limits hold"),
        ("assignment", "site_masses", 0, 3, "the gap is closed"),
        ("assignment", "prices", 1, 1, "prices have their signs"),
        ("assignment", "source_flow", 0, 0.5, "mass is conserved"),
    ],
)
def test_corruptions_of_the_variants_are_refused(kind, name, index, value, condition):
    arrays = read_archive(DATA / f"version1_{kind}.npz")
    arrays[name][index] = value
    assert check(arrays).condition == condition


@pytest.mark.parametrize("tiny_mass", [1e-14, 1e-17])
def test_a_tiny_mass_whose_cost_matters_is_never_dropped_in_silence(tiny_mass):
    c1, c2, a = [[1, 1e30], [1e30, 0]], [[1], [1e29]], [1, tiny_mass]
    with warnings.catch_warnings(action="ignore"):
        solution = omt.solve_costs(c1, c2, a)
    right = solution.value == pytest.approx(2 + tiny_mass * 1e29, rel=1e-9)
    assert right or (solution.status == "inaccurate" and not omt.certify(solution).ok)


@pytest.mark.parametrize("place", [(40, -74), (-12, 180), (89.9999, 3)])
@pytest.mark.parametrize("step", [0, 1e-7, 1e-4])
def test_short_great_circles_are_proved(place, step):
    x = place - step * np.random.default_rng(0).random((6, 2))
    assert omt.certify(
        omt.solve(x[:3], x[3:] + np.array([0, step]), centers=2, cost="greatcircle")
    ).ok


def test_idle_markets_are_proved_whatever_the_rounding_of_their_prices():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        market = omt.solve_market(rng.normal(size=(2, 3)), 9 + rng.random((3, 2)))
        assert (market.status, market.surplus, omt.certify(market).ok) == ("optimal", 0, True)


def test_a_huge_price_cannot_pass_off_an_idle_market_as_optimal():
    arrays = certificate(omt.solve_market([[1, -INF]], [[5], [INF]]))
    arrays["c1"][0, 0], arrays["prices"][1] = -50, 1e30
    assert check(arrays).condition == "the gap is closed"


def test_many_ties_are_bounded_together_and_still_hide_no_cheaper_center(monkeypatch):
    """On a line, at the plain distance, a point ties between all the centers on its way."""
    x, y, centers = np.linspace(0, 1, 200), np.linspace(5, 6, 200), np.linspace(2, 4, 100)
    arrays = certificate(omt.solve(x, y, centers=centers, cost="euclidean"))
    pairs_priced = []
    bounds = EuclideanCosts.bounds

    def counting_bounds(costs, points, centers):
        pairs_priced.append(len(points))
        return bounds(costs, points, centers)

    monkeypatch.setattr(EuclideanCosts, "bounds", counting_bounds)
    report = check(arrays)
    assert report.ok
    assert report.lower <= 5 <= report.upper
    assert sum(pairs_priced) < 3 * 400
    arrays["prices"][np.argmin(arrays["center_mass"])] -= 1e-7
    assert check(arrays).condition == "the gap is closed"
