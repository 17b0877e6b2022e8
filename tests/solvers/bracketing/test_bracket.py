"""`bracket`, against dense exact solvers, and its certificate."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from support.brackets import assert_brackets
from support.oracle import kantorovich, random_weights
from support.paths import DATA

import omtmodel as omt
import verification
from omtmodel.results.saving import arrays_of


def random_clouds(seed, most=60):
    """Two small clouds, their masses, a built-in cost and its dense table.

    The seeds cover weights, unequal sizes, duplicates, lattices and points far from the origin.
    Every third seed has equal sizes and uniform masses, and every fifth is on the sphere.
    """
    rng = np.random.default_rng(seed)
    n1, n2 = rng.integers(1, most, size=2) if seed % 3 else [rng.integers(1, most)] * 2
    d = 2 if seed % 5 == 4 else rng.choice([1, 2, 3, 4, 11, 50])
    x, y = rng.normal(size=(n1, d)), rng.normal(rng.choice([0, 1]), 2, size=(n2, d))
    if seed % 4 == 1:
        x, y = x.round(), y.round()
    if seed % 4 == 2:
        x, y = x[rng.integers(n1 // 2 + 1, size=n1)], y[rng.integers(n2 // 2 + 1, size=n2)]
    a, b = (random_weights(rng, n) if seed % 3 else np.full(n, 1 / n) for n in (n1, n2))
    power = rng.choice([1, 1.5, 2, 3])
    if seed % 5 == 4:
        x, y = ((cloud * [30, 90]).clip([-90, -360], [90, 360]) for cloud in (x, y))
        return x, y, a, b, omt.GreatCircle(power), omt.GreatCircle(power).direct(x, y)
    x, y = x + 1e6 * (seed % 7 == 0), y + 1e6 * (seed % 7 == 0)
    return x, y, a, b, omt.Power(power), cdist(x, y) ** power


@pytest.mark.parametrize("seed", range(90))
def test_the_bracket_holds_the_exact_cost(seed):
    x, y, a, b, cost, table = random_clouds(seed)
    exact = kantorovich(table / (table.max() or 1), a, b) * table.max()
    for gap in (0, 0.05, 10):
        found = omt.bracket(x, y, a, b, cost=cost, gap=gap)
        assert_brackets(found, a, b, table, exact, gap)
        assert omt.certify(found).ok
        assert seed % 3 or sorted(found.permutation) == list(range(len(x)))


@pytest.mark.parametrize(("d", "power"), [(1, 2), (2, 1), (2, 2), (3, 3), (7, 2), (50, 1.5)])
def test_many_levels_give_the_optimal_permutation(d, power):
    rng = np.random.default_rng(d)
    n = 900
    x, y = rng.random((n, d)), rng.normal(0.8, 0.25, (n, d))
    a = np.full(n, 1 / n)
    table = cdist(x, y) ** power
    exact = table[linear_sum_assignment(table)].mean()
    for gap in (0.02, 0):
        found = omt.bracket(x, y, cost=omt.Power(power), gap=gap)
        assert_brackets(found, a, a, table, exact, gap)
        np.testing.assert_allclose(found.barycentric_map(), y[found.permutation])
    assert (found.status, found.distance[1]) == ("optimal", pytest.approx(exact ** (1 / power)))


def test_the_gradient_of_a_convex_function_is_bracketed():
    rng = np.random.default_rng(0)
    x = rng.random((30_000, 2))
    wave, ripple = np.sin(x @ [1, 2]), np.cos(x @ [1, -1])
    y = x - 0.1 * (np.outer(wave, [1, 2]) + np.outer(ripple, [1, -1]))
    found = omt.bracket(x, rng.permutation(y), gap=1e-3)
    assert found.lower <= ((x - y) ** 2).sum(axis=1).mean() <= found.upper <= 1.001 * found.lower


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-4])
def test_equal_clouds_never_reach_the_fine_levels(noise, capsys):
    rng = np.random.default_rng(0)
    x = rng.random((20_000, 2))
    order = rng.permutation(20_000)
    y = x + noise * rng.normal(size=x.shape)
    found = omt.bracket(x, y[order], gap=0, progress=True)
    assert found.status == "optimal"
    assert found.upper == pytest.approx(((x - y) ** 2).sum(axis=1).mean(), rel=1e-3)
    assert capsys.readouterr().err.count("refining") <= 2


@pytest.mark.parametrize("grace", [1.0, 0.0])
def test_a_time_limit_leaves_a_valid_bracket_that_says_so(grace, monkeypatch):
    monkeypatch.setattr("omtmodel.solvers.bracketing.transform.GRACE_SECONDS", grace)
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 3000, 2))
    rushed = omt.bracket(x, y, gap=0, time_limit=0)
    exact = omt.bracket(x, y, gap=0)
    assert rushed.status is omt.Status.TIME_LIMIT
    assert rushed.lower < exact.upper < rushed.upper
    assert omt.certify(rushed).ok


@pytest.mark.parametrize("seed", range(3))
def test_costs_that_are_tiny_beside_the_data_are_still_proved(seed):
    rng = np.random.default_rng(seed)
    sites = 1e5 * rng.integers(4, size=(300, 2))
    x = rng.random((300, 2))
    b = 1 + 1e-5 * rng.random(300)
    for found in (
        omt.bracket(*(52.5, 13.4) + 1e-5 * rng.random((2, 300, 2)), cost="greatcircle", gap=0),
        omt.bracket(*sites + rng.normal(size=(2, 300, 2)), gap=0),
        omt.bracket(*sites + 0.01 * rng.normal(size=(2, 300, 2))),
        omt.bracket(x, x, b=b / b.sum(), gap=1e-5),
    ):
        assert found.gap <= 0.01
        assert omt.certify(found).ok


def along_an_axis(positions, d):
    """Points with these first coordinates in d dimensions, which decides the route."""
    return np.outer(positions, np.eye(d)[0])


@pytest.mark.parametrize("d", [1, 2])
def test_a_point_of_tiny_mass_far_away_counts_in_full(d):
    x = along_an_axis([0, 1, 1e6], d)
    found = omt.bracket(x, x[:2], a=[1, 1, 1e-12], gap=0)
    assert found.upper == pytest.approx((1e6 - 1) ** 2 * 1e-12, rel=1e-9)


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize(
    ("x", "y", "a", "power"),
    [([0, 1, 1e6], [0, 1], [1, 1, 1e-300], 2), ([0, 1], [1e-9, 1], None, 64)],
)
def test_a_cost_too_small_to_prove_is_not_called_optimal(x, y, a, power, d):
    with pytest.warns(RuntimeWarning, match="the bounds hold"):
        found = omt.bracket(along_an_axis(x, d), along_an_axis(y, d), a, cost=omt.Power(power))
    assert found.status == "inaccurate"
    assert found.lower == 0 < found.upper
    assert omt.certify(found).ok


def test_the_checker_allows_no_more_than_underflow_in_a_tiny_upper_bound():
    arrays = arrays_of(omt.bracket([0], [1e-60]))
    assert verification.check(arrays).ok
    assert not verification.check(arrays | {"lower": np.array(0.0), "upper": np.array(0.0)}).ok


@pytest.mark.filterwarnings("ignore:the bounds hold")
@pytest.mark.parametrize("d", [1, 2, 5])
def test_masses_of_every_magnitude_are_certified(d):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x, y = rng.normal(size=(2, 60, d))
        a, b = 10 ** rng.uniform(-300, 0, 60), rng.lognormal(0, 8, 60)
        a[0] = 1
        if seed % 2:  # Nearly equal clouds, and a massless point far from them.
            a = b = b * (np.arange(60) > 0)
            y = x + 1e-4 * y
            x[0] = 1e6
        assert omt.certify(omt.bracket(x, y, a, b, gap=0, normalize=True)).ok, seed


def bracket_with_names():
    """A small bracket whose sources have names. The version 1 file holds the same one."""
    rng = np.random.default_rng(3)
    x = pd.DataFrame(rng.random((5, 2)), index=list("abcde"), columns=["u", "v"])
    return omt.bracket(x, rng.random((7, 2)), [1, 2, 0, 3, 1], cost=omt.Power(1.5), gap=0)


def test_a_bracket_survives_saving_and_pickling(tmp_path, command):
    found = bracket_with_names()
    found.save(tmp_path / "b.npz")
    stored = DATA / "version1_bracket.npz"
    for copy in omt.load(tmp_path / "b.npz"), pickle.loads(pickle.dumps(found)), omt.load(stored):
        assert (copy.lower, copy.upper) == pytest.approx((found.lower, found.upper), rel=1e-12)
        np.testing.assert_allclose(copy.plan.toarray(), found.plan.toarray(), atol=1e-14)
        assert copy._clouds.source_names == tuple("abcde")
        assert not copy.plan.data.flags.writeable
        assert omt.certify(copy).ok
    assert "<= c <=" in command("verify", tmp_path / "b.npz").stdout


@pytest.mark.parametrize(
    ("name", "change", "condition"),
    [
        ("plan", lambda v: v * (1 + 1e-9), "mass is conserved"),
        ("plan", lambda v: -v, "non-negative flows"),
        ("b", lambda v: v * np.linspace(0.9, 1.1, 7), "mass is conserved"),
        ("target_potential", lambda v: v + 1e-6 * np.linspace(-1, 1, 7), "feasible potentials"),
        ("source_potential", lambda v: v + 100 * (np.arange(5) == 2), "feasible potentials"),
        ("source_potential", lambda v: v - 1e-6, "the stored value agrees"),
        ("source_potential", lambda v: v * np.nan, "finite numbers"),
        ("upper", lambda v: v * (1 - 1e-7), "the stored value agrees"),
    ],
)
def test_the_checker_refuses_each_corruption(name, change, condition):
    arrays = arrays_of(bracket_with_names())
    report = verification.check(arrays | {name: np.asarray(change(arrays[name]))})
    assert (report.ok, report.condition) == (False, condition)


def test_the_checker_refuses_a_status_that_claims_too_much():
    x, y = np.random.default_rng(0).random((2, 500, 2))
    arrays = arrays_of(omt.bracket(x, y, time_limit=0))
    for status in ("optimal", "within_gap"):
        assert (
            verification.check(arrays | {"status": np.array(status)}).condition
            == "the gap is closed"
        )


def test_unsupported_requests_are_refused_at_once():
    class UserCost:
        c1 = c2 = staticmethod(cdist)

    with pytest.raises(omt.InputError, match="a method direct"):
        omt.bracket([0], [1], cost=UserCost())
    with pytest.raises(omt.InputError, match="gap is -1"):
        omt.bracket([0], [1], gap=-1)
    with pytest.raises(omt.InputError, match=r"2\.5e\+11 pairs.*minutes"):
        omt.certify(omt.bracket(np.zeros(500_000), np.ones(500_000), cost="cityblock"))


def test_the_command_prints_and_writes_the_plan(command, tmp_path):
    (tmp_path / "x.csv").write_text("name,u\n=a,0\nb,10\n")
    (tmp_path / "y.csv").write_text("name,u\nc,13\nd,3\n")
    files = tmp_path / "x.csv", tmp_path / "y.csv"
    printed = command("bracket", *files, "--out", tmp_path / "out", "--save", tmp_path / "b.npz")
    assert printed.exit_code == 0
    assert "3 <= W2 <= 3" in printed.stdout
    plan = pd.read_csv(tmp_path / "out" / "plan.csv")
    assert plan[["source", "target", "flow"]].values.tolist() == [
        ["'=a", "d", 0.5],
        ["b", "c", 0.5],
    ]
    fields = json.loads(command("bracket", *files, "--json").stdout)
    assert fields["lower"] == pytest.approx(9)
    assert fields["upper"] == 9
    assert fields["permutation"] == [1, 0]
    assert command("verify", tmp_path / "b.npz").exit_code == 0
