"""Sparse tables are saved as their entries, and proved or refused from those alone."""

import pickle
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array, eye_array
from support.paths import DATA
from support.sparse import entries, planted, sparse_variant

import omtmodel as omt
from omtmodel.model.answer import Answer
from omtmodel.model.audit import audit_flows
from omtmodel.model.flows import Arcs, Flows
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.problem import data_of
from omtmodel.results.saving import arrays_of
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.allocator import status_of
from omtmodel.verbs.reading import solution_of
from verification import FormatError, check, read_archive

VERSION_2 = DATA / "version2_sparse.npz"


@pytest.fixture
def good():
    """Sources 0, 1 and 2 go to sites 1, 0 and 2, by the entries 1, 2 and 4."""
    table = coo_array(([0, 5, 1, 0, 2], ([0, 0, 1, 2, 2], [0, 1, 0, 1, 2])))
    arrays = arrays_of(omt.assign_costs(table))
    assert check(arrays).ok
    return arrays


def test_a_version_2_file_opens_whole():
    market = omt.load(VERSION_2)
    assert (market.surplus, market.source_labels.tolist()) == (10, [0, 1, -1])
    c1, c2 = market.problem.c1.tocoo(), market.problem.c2.tocoo()
    assert [c1.row.tolist(), c1.col.tolist()] == [[0, 0, 1, 2], [0, 1, 1, 0]]
    assert c1.data.tolist() == [-8, -6, -9, 0]
    assert [c2.row.tolist(), c2.col.tolist(), c2.data.tolist()] == [[0, 0, 1], [0, 1, 1], [2, 7, 5]]
    assert check(read_archive(VERSION_2)).ok
    assert omt.certify(market).ok


def test_a_file_without_sparse_tables_is_still_version_1():
    for path in DATA.glob("version1*.npz"):
        stored, written = read_archive(path), arrays_of(omt.load(path))
        assert written["version"] == 1
        assert written.keys() == stored.keys()


@pytest.mark.parametrize("seed", range(64))
def test_the_verdict_is_that_on_the_dense_table(seed, tmp_path):
    problem, dense, _ = sparse_variant(seed)
    with suppress(omt.InfeasibleError):
        solution = omt.solve(problem)
        solution.save(tmp_path / "saved.npz")
        saved = read_archive(tmp_path / "saved.npz")
        assert saved["version"] == 2
        assert check(saved).ok
        for copy in (omt.load(tmp_path / "saved.npz"), pickle.loads(pickle.dumps(solution))):
            np.testing.assert_equal(arrays_of(copy), saved)
        noise = np.random.default_rng(seed).normal(size=problem.m)
        for size in (0, 1e-7, 1):
            answer = replace(solution, prices=solution.prices + size * noise)
            found, expected = omt.certify(answer), omt.certify(replace(answer, problem=dense))
            assert found.as_dict() == expected.as_dict()


@pytest.mark.parametrize(
    ("changes", "condition"),
    [
        ({"c1_cost": [0, 5, 1, np.nan, 2]}, "finite numbers"),
        ({"c1_cost": [0, 5, 1, np.inf, 2]}, "finite numbers"),
        ({"c1_cost": [-np.inf, 5, 1, 0, 2]}, "finite numbers"),
        ({"c1_cost": [-1e3, 5, 1, 0, 2]}, "the gap is closed"),
        ({"c1_cost": [0, 5, 1, -1e3, 2]}, "the gap is closed"),
        ({"c1_cost": [0, 5, 0.5, 0, 2]}, "the stored value agrees"),
        ({"c1_center": [0, 2, 0, 1, 2]}, "allowed arcs"),
        ({"source_flow_center": [2, 0, 1]}, "allowed arcs"),
        ({"prices": [0.0, 0, 0]}, "the gap is closed"),
    ],
)
def test_a_wrong_sparse_certificate_is_refused(good, changes, condition):
    wrong = good | {name: np.array(array) for name, array in changes.items()}
    assert check(wrong).condition == condition


def test_no_entry_and_no_flow_is_taken_on_trust(good):
    none = {name: good[name][:0] for name in ("c1_point", "c1_center", "c1_cost")}
    assert check(good | none).condition == "allowed arcs"
    added = {"c1_point": 1, "c1_center": 2, "c1_cost": -1e3}
    more = {name: np.insert(good[name], 3, value) for name, value in added.items()}
    assert "source 1 and center 0" in check(good | more).detail


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c1_center": [0, 1, 0, 1, 3]}, "out of range"),
        ({"c1_center": [-1, 1, 0, 1, 2]}, "out of range"),
        ({"c1_point": [0, 0, 1, 2, 3]}, "out of range"),
        ({"c1_point": [-1, 0, 1, 2, 2]}, "out of range"),
        ({"c1_center": [1, 1, 0, 1, 2]}, "repeated"),
        ({"c1_center": [1, 0, 0, 1, 2]}, "out of order"),
        ({"c1_point": [0, 0, 2, 1, 2]}, "out of order"),
        ({"c1_point": [0.0, 0, 1, 2, 2]}, "does not fit"),
        ({"c1_cost": [0.0, 5, 1, 0]}, "does not fit"),
        ({"c1_center": None}, "'c1_center' is missing"),
        ({"c1": np.zeros((3, 3))}, "and a dense c1"),
        ({"version": 1}, "needs version 2"),
    ],
)
def test_damaged_indices_are_not_read(good, tmp_path, changes, message):
    wrong = {name: np.array(array) for name, array in (good | changes).items() if array is not None}
    with pytest.raises(FormatError, match=message):
        check(wrong)
    np.savez(tmp_path / "wrong.npz", **wrong)
    with pytest.raises(omt.InputError, match=message):
        omt.load(tmp_path / "wrong.npz")


def test_a_light_center_cannot_skip_a_dear_entry():
    c1, c2 = entries([[0, np.inf], [np.inf, 0]]), entries([[1], [1e20]])
    problem = omt.Problem.from_costs(c1, c2, [1, 1e-15])
    arrays = arrays_of(omt.solve_costs(c1, entries([[1], [1]]), [1, 1e-15]))
    arrays |= {"c2_cost": problem.c2.data, "prices": np.zeros(2)}
    arrays |= {"source_flow_point": np.arange(2), "source_flow_center": np.arange(2)}
    arrays |= {"source_flow": problem.a, "target_flow": problem.b}
    arrays |= {"target_flow_point": np.zeros(1, int), "target_flow_center": np.zeros(1, int)}
    assert "center 1 is out by 1e-15" in check(arrays).detail


def answer(problem, labels, prices):
    """The solution in which each point goes whole to its label, as the solver's audit finds it."""
    data = data_of(problem)
    slots = np.concatenate([side + k * data.width for k, side in enumerate(labels)])
    allocation = allocation_of(data)
    audit = audit_flows(allocation.batch, Flows.of(slots.astype(np.int32), Arcs.none()), prices)
    return solution_of(data, allocation, Answer.of(status_of(allocation, audit, Clock()), audit))


def test_a_huge_answer_is_proved_saved_and_read_without_its_missing_pairs(tmp_path):
    table, labels, prices = planted(100_000)
    solution = answer(omt.Problem.assignment_costs(table), [labels], prices)
    assert solution.status == "optimal"
    assert "100,000 of 100,000 in use" in solution.summary()
    solution.save(tmp_path / "saved.npz")
    assert (tmp_path / "saved.npz").stat().st_size < 32 * table.nnz
    loaded = pickle.loads(pickle.dumps(omt.load(tmp_path / "saved.npz")))
    np.testing.assert_array_equal(loaded.label_sources(table), labels)
    assert sum(map(np.sum, loaded.potentials)) == pytest.approx(solution.value)
    assert omt.certify(loaded).ok


def test_a_huge_market_refuses_only_its_price_ranges():
    n = 20_000
    everyone = np.arange(n)
    problem = omt.Problem.market(3 * eye_array(n), eye_array(n))
    market = answer(problem, [everyone, everyone], np.full(n, 2.0))
    assert "(consumers 20,000, producers 20,000)" in market.summary()
    assert omt.certify(market).ok
    with pytest.raises(omt.InputError, match="compare every two commodities"):
        market.price_ranges()
