"""The proof that no plan exists."""

import pickle
from functools import partial

import dask.array as da
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array
from support.costs import Fenced

import omtmodel as omt
import verification
from omtmodel.teaching import hungarian
from omtmodel.verbs import no_plan
from verification.archive import check_layout

inf = np.inf
NARROW = np.array([[1, inf, inf], [2, inf, inf], [3, 1, 1], [1, 1, 1.0]])
TORN = [omt.Limit([0], lower=3), omt.Limit([0, 1], upper=1)]


CASES = {
    "stranded": (lambda: omt.assign_costs([[1, 2], [inf, inf]], [1, 5]), 5),
    "forbidden": (lambda: omt.assign_costs(NARROW, masses=[1, 1, 2]), 1),
    "by cvxpy": (lambda: omt.assign_costs(NARROW, masses=[1, 1, 2], method="cvxpy"), 1),
    "scores": (lambda: omt.assign_costs(-NARROW, capacities=1.5, maximize=True), 0.5),
    "two sides": (lambda: omt.solve_costs(NARROW, [[1, inf], [1, 1], [1, 1]], None, [1, 3]), 1),
    "capacities": (lambda: omt.assign(np.arange(10), [0, 9], capacities=[3, 4]), 3),
    "minimums": (lambda: omt.assign_costs(NARROW, capacities=9, minimums=[0, 2, 1]), 1),
    "last resort": (
        lambda: omt.assign_costs(NARROW, capacities=9, minimums=[0, 2, 1], unassigned_cost=inf),
        1,
    ),
    "limits": (lambda: omt.assign(np.arange(9), [0, 4, 8], capacities=9, limits=TORN), None),
    "market": (lambda: omt.solve_market(np.ones((9, 2)), np.ones((2, 9)), limits=TORN), None),
    "moving centers": (lambda: omt.solve(np.arange(9), np.arange(9), centers=3, limits=TORN), None),
    "sparse match": (lambda: omt.match(coo_array(([1, 1], ([0, 1], [0, 0])), (2, 2))), 1),
    "place": (lambda: omt.place(np.arange(10), 2, capacities=4), 2),
    "hungarian": (lambda: hungarian(NARROW[:3]), 1),
    "bracket": (lambda: omt.bracket([0, 5], [0, 5], [2, 1], [1, 2], cost=Fenced()), 1),
    "heavy point": (lambda: omt.assign([0, 1], [0, 1], [5, 1], capacities=4, split=False), 5),
    "no multiple": (lambda: omt.assign([0, 1, 2], [0, 1], split=False), 1),
    "multiples": (lambda: omt.assign([0, 1, 2], [0, 1], [2] * 3, capacities=3, split=False), 2),
}


def error_of(solve):
    with pytest.raises(omt.InfeasibleError) as caught:
        solve()
    return caught.value


def arrays_of(name, folder):
    error_of(CASES[name][0]).save(folder / "proof.npz")
    return verification.read_archive(folder / "proof.npz")


@pytest.mark.parametrize("name", CASES)
def test_the_proof_holds_and_survives_a_file_and_a_pickle(name, tmp_path):
    solve, shortfall = CASES[name]
    error = error_of(solve)
    error.save(tmp_path / "proof.npz")
    for copy in error, omt.load(tmp_path / "proof.npz"), pickle.loads(pickle.dumps(error)):
        report = omt.certify(copy)
        assert report.ok
        assert "no plan exists" in report.summary()
        assert report.shortfall == shortfall if shortfall else 0 < report.shortfall <= 2
        assert (str(copy), copy.sources, copy.limits) == (str(error), error.sources, error.limits)


@pytest.mark.parametrize(
    ("name", "change", "condition"),
    [
        ("capacities", {"prices": [0.0, 0]}, "the points pay too much"),
        ("capacities", {"prices": [1.0, 0]}, "the points pay too much"),
        ("capacities", {"site_masses": [3.0, 7]}, "the points pay too much"),
        ("capacities", {"site_masses": [3.0, np.nextafter(7, 0)]}, "the points pay too much"),
        ("capacities", {"site_masses": [3.0, inf]}, "prices have their signs"),
        ("capacities", {"prices": [1.0, np.nan]}, "finite numbers"),
        ("capacities", {"unassigned_cost": np.full(10, inf)}, "the points pay too much"),
        ("forbidden", {"c1": NARROW.clip(max=1e299)}, "the points pay too much"),
        ("stranded", {"a": [6.0, 0]}, "the points pay too much"),
        ("minimums", {"minimums": [0.0, 1, 1]}, "the points pay too much"),
        ("limits", {"limit_upper": [inf, 3.0]}, "the points pay too much"),
        (
            "capacities",
            {"minimums": [0, 0.1 + 0.2], "site_masses": [11, 0.3]},
            "the points pay too much",
        ),
        ("heavy point", {"split": True}, "the points pay too much"),
        ("multiples", {"a": [2.0, 3, 1]}, "the points pay too much"),
    ],
)
def test_a_corrupted_proof_is_refused(name, change, condition, tmp_path):
    changed = {key: np.asarray(value) for key, value in change.items()}
    report = verification.check(arrays_of(name, tmp_path) | changed)
    assert (report.ok, report.condition, report.shortfall) == (False, condition, 0)


@pytest.mark.parametrize("seed", range(60))
def test_no_prices_prove_more_than_an_lp_finds(seed, tmp_path):
    """The LP finds the least total by which the sites and the limits must be overstepped."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(3, 9), rng.integers(2, 5)
    allowed = (rng.random((n, m)) < 0.5) | (np.arange(m) == rng.integers(m, size=(n, 1)))
    a, caps, members = rng.random(n), rng.random(m) * n / m, rng.random(n) < 0.6
    members[0], least = True, rng.random()
    limit = omt.Limit([0], lower=least, sources=members)
    rows = np.vstack([np.tile(np.eye(m), n), -np.kron(1.0 * members, np.eye(m)[0])])
    overstep = linprog(
        np.append(np.zeros(n * m), np.ones(m + 1)),
        np.hstack([rows, -np.eye(m + 1)]),
        np.append(caps, -least),
        np.hstack([np.kron(np.eye(n), np.ones(m)), np.zeros((n, m + 1))]),
        a,
        [(0, None if ok else 0) for ok in np.append(allowed, np.ones(m + 1))],
    ).fun
    table = np.where(allowed, 1, inf)
    solve = partial(omt.assign_costs, table, a, capacities=caps, limits=[limit])
    if overstep < 1e-9:
        assert omt.certify(solve()).ok
        return
    error_of(solve).save(tmp_path / "proof.npz")
    arrays = verification.read_archive(tmp_path / "proof.npz")
    assert 0 < verification.check(arrays).shortfall <= overstep + 1e-9
    guess = {"prices": rng.normal(size=m), "limit_prices": -rng.random(1)}
    assert verification.check(arrays | guess).shortfall <= overstep + 1e-9


def test_a_last_resort_cannot_be_priced_to_prove_no_plan(tmp_path):
    arrays = arrays_of("last resort", tmp_path) | {"shortage_prices": np.zeros(3)}
    arrays |= dict.fromkeys(["most_left_out", "last_resort_price"], np.ones(()))
    with pytest.raises(verification.FormatError, match="last resort"):
        check_layout(arrays, is_part=True)


def test_arrays_of_a_plan_are_ignored_where_there_is_none(tmp_path):
    stray = dict.fromkeys(["source_flow", "source_flow_point", "value"], np.array(["stray"]))
    assert verification.check(arrays_of("scores", tmp_path) | stray).shortfall == 0.5


def test_a_false_finding_is_not_raised_as_infeasibility(monkeypatch):
    honest = no_plan.NoPlan
    monkeypatch.setattr(no_plan, "NoPlan", lambda data, prices: honest(data, 0 * prices))
    with pytest.raises(omt.OmtError, match="none is proved impossible") as caught:
        CASES["forbidden"][0]()
    assert not isinstance(caught.value, omt.InfeasibleError)


def test_what_rests_on_a_search_is_not_called_proved(tmp_path):
    error = error_of(lambda: omt.assign([0, 1, 2], [0, 1], [4, 4, 5], capacities=7, split=False))
    assert omt.certify(error).condition == "a proof is given"
    with pytest.raises(omt.InputError, match="no proof"):
        error.save(tmp_path / "proof.npz")


def test_an_error_with_a_local_cost_still_pickles():
    class Local(Fenced):
        pass

    error = error_of(lambda: omt.assign([0, 9], [0], cost=Local()))
    assert pickle.loads(pickle.dumps(error)).sources == (1,)


def test_a_proof_is_checked_on_dask():
    table = da.from_array(np.tile(NARROW, (50, 1)), chunks=(30, 3))
    error = error_of(lambda: omt.assign_costs(table, capacities=[70, 200, 200]))
    assert omt.certify(error).shortfall == 30


def test_the_command_saves_and_verifies_the_proof(command, tmp_path):
    (tmp_path / "costs.csv").write_text("town,north,south\nAsh,1,inf\nBow,2,inf\n")
    proof = tmp_path / "proof.npz"
    assert (
        command("assign", tmp_path / "costs.csv", "--capacity", 1, "--save", proof).exit_code == 1
    )
    result = command("verify", proof)
    assert result.exit_code == 0
    assert "shortfall is at least 1.0" in result.output
    assert "Use omtmodel verify" in command("certify", proof).output
