"""Certificates that are checked a part at a time: large ones, those on Dask, and written ones."""

from dataclasses import replace
from fractions import Fraction

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import zarr

import omtmodel as omt
import verification
from omtmodel.results.lazy import checking
from omtmodel.results.saving import arrays_of
from verification.checker import proof
from verification.checker.exact import float_sums_by

rng = np.random.default_rng(0)
X, Y, Z = rng.random((400, 2)), rng.normal(0.8, 0.25, (300, 2)), rng.random((5, 2))
A, B, C1, C2 = rng.random(400), rng.random(300), rng.random((400, 5)), rng.random((5, 300))
SOME = [omt.Limit([0, 1], upper=0.05, sources=X[:, 0] < 0.5), omt.Limit([2], lower=0.4)]
BUYERS = [omt.Limit([0], upper=3, targets=B < 0.5)]

CASES = {
    "weights": lambda f: omt.solve(f(X), f(Y), A, B, centers=Z, normalize=True),
    "limits": lambda f: omt.solve(f(X), f(Y), centers=Z, normalize=True, limits=SOME),
    "sphere": lambda f: omt.assign(f(X), Z, A, cost="greatcircle", capacities=45),
    "cosine": lambda f: omt.assign(f(X), Z, cost="cosine"),
    "ties": lambda f: omt.assign(f(X.round()), Z.round(), cost="cityblock"),
    "free": lambda f: omt.assign(f(Z.repeat(80, axis=0)), Z),
    "market": lambda f: omt.solve_market(f(C1), f(C2), A, B, limits=BUYERS),
    "scores": lambda f: omt.assign_costs(f(C1), A, capacities=45, maximize=True),
    "left out": lambda f: omt.assign(f(X), Z, A, capacities=20, unassigned_cost=0.05),
    "last resort": lambda f: omt.assign(f(X), Z, A, capacities=20, unassigned_cost=np.inf),
    "whole": lambda f: omt.assign(f(X), Z, capacities=80.5, split=False),
}


def lazy(array):
    return da.from_array(array, chunks=130)


def assert_alike(report, other):
    assert (report.ok, report.is_optimal, report.quantity) == (
        True,
        other.is_optimal,
        other.quantity,
    )
    assert (report.mass_change, report.bound_change) == pytest.approx(
        (other.mass_change, other.bound_change), rel=1e-9, abs=0
    )
    assert (report.lower, report.upper) == pytest.approx((other.lower, other.upper), rel=2e-11)
    assert report.lower <= other.upper
    assert other.lower <= report.upper


def test_floats_are_summed_exactly():
    values = rng.normal(size=999) * 10.0 ** rng.integers(-320, 290, 999)
    keys = rng.integers(3, size=999)
    expected = [sum(map(Fraction, values[keys == k])) for k in range(4)]
    assert list(float_sums_by(keys, values, 4).fractions()) == expected


@pytest.mark.parametrize("name", CASES)
def test_parts_give_the_report_of_the_whole(name, monkeypatch):
    solution = CASES[name](lazy)
    in_memory = solution.compute()
    of_whole = omt.certify(in_memory)
    assert_alike(omt.certify(solution), of_whole)
    monkeypatch.setattr(proof, "MANY_POINTS", 0)
    assert_alike(omt.certify(in_memory), of_whole)


@pytest.mark.parametrize(
    ("name", "index", "change"),
    [
        ("prices", 1, 1e-3),
        ("a", 399, 1e-9),
        ("y", 7, 1e-3),
        ("x", 5, np.nan),
        ("source_flow", 200, 1e-9),
        ("source_labels", 300, 1),
        ("split_targets", ..., 1),
        ("center_mass", 2, 1e-6),
        ("limit_usage", 0, 1e-6),
        ("limit_upper", 0, -1e-9),
        ("value", ..., 1e-8),
    ],
)
def test_a_condensed_certificate_is_refused_like_a_whole_one(name, index, change, monkeypatch):
    arrays = arrays_of(CASES["limits"](np.asarray))
    arrays[name] = arrays[name].copy()
    arrays[name][index] += change
    of_whole = verification.check(arrays)
    monkeypatch.setattr(proof, "MANY_POINTS", 0)
    report = verification.check(arrays)
    assert (report.ok, report.condition, report.detail) == (
        False,
        of_whole.condition,
        of_whole.detail,
    )


def test_wrong_prices_are_refused_on_dask():
    solution = CASES["sphere"](lazy)
    report = omt.certify(replace(solution, prices=solution.prices + np.arange(5)))
    assert report.condition == "the gap is closed"


def test_a_part_that_is_skipped_is_noticed(monkeypatch):
    solution, fold = CASES["weights"](lazy), checking.fold
    monkeypatch.setattr(checking, "fold", lambda jobs, merge: fold(jobs, lambda p: merge(p[1:])))
    assert omt.certify(solution).condition == "every point is checked"


def store(folder, name, values, weights):
    (folder / name).mkdir()
    columns = list("xy") if values.shape[1] == 2 else list("pqrst")
    table = pd.DataFrame(values, columns=columns)
    table = table if weights is None else table.assign(mass=weights)
    table.to_parquet(folder / name / "all.parquet", row_group_size=90)
    return folder / name


@pytest.mark.parametrize("form", ["to_zarr", "to_parquet"])
@pytest.mark.parametrize(
    ("name", "sides"),
    [
        ("weights", [(X, A), (Y, B)]),
        ("limits", [(X, None), (Y, None)]),
        ("market", [(C1, A), (C2.T, B)]),
        ("scores", [(C1, A)]),
        ("last resort", [(X, A)]),
    ],
)
def test_a_written_result_is_verified_against_its_inputs(name, sides, form, command, tmp_path):
    getattr(CASES[name](lazy), form)(result := tmp_path / "result")
    inputs = [store(tmp_path, f"side{k}", *side) for k, side in enumerate(sides)]
    options = [] if sides[0][1] is None else ["--weights", "mass"]
    outcome = command("verify", result, *inputs, *options)
    assert (outcome.exit_code, outcome.output.split("\n")[0]) == (0, "proved optimal")
    other = store(tmp_path, "other", sides[0][0][::-1], sides[0][1])
    assert "REFUSED" in command("verify", result, other, *inputs[1:], *options).output


def test_a_changed_or_misused_result_is_refused(command, tmp_path):
    points, sites = store(tmp_path, "points", X, A), store(tmp_path, "sites", Z, None)
    options = "--weights", "mass"
    for out in "out.zarr", "out":
        assert command("assign", points, sites, *options, "--out", tmp_path / out).exit_code == 0
        assert command("verify", tmp_path / out, points, *options).exit_code == 0
    for words, advice in [
        ((points,), "--source-weights"),
        ((points, *options, "--columns", "x"), "with 2 columns"),
        (options, "pass only the sources"),
        ((store(tmp_path, "fewer", Y, B), *options), "is for 400 sources"),
    ]:
        outcome = command("verify", tmp_path / "out", *words)
        assert outcome.exit_code == 2
        assert advice in outcome.output
    assert "holds no certificate" in command("verify", points).output

    labels = zarr.open_array(tmp_path / "out.zarr" / "source_labels")
    labels[3] = (labels[3] + 1) % 5
    assert "REFUSED" in command("verify", tmp_path / "out.zarr", points, *options).output
    min((tmp_path / "out" / "source_flow").iterdir()).unlink()
    assert command("verify", tmp_path / "out", points, *options).exit_code != 0
