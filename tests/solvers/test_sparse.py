"""Problems with sparse tables get the answers of their dense twins, by every route."""

import tracemalloc
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from support.oracle import flow_lp
from support.sparse import entries, planted, sparse_variant

import omtmodel as omt
from omtmodel.model import batch as batches
from omtmodel.model.audit import audit_flows
from omtmodel.model.flows import Arcs, Flows
from omtmodel.model.program import NoPlanError
from omtmodel.model.scan import raise_if_unbounded, scanner
from omtmodel.modeling.cvxpy import Transport, xi
from omtmodel.modeling.pyomo import TransportBlock
from omtmodel.plots.charts import curve
from omtmodel.problems.formulation import allocation_of
from omtmodel.problems.problem import data_of
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.screening.band import scan_band
from omtmodel.verbs.no_plan import why_no_plan


@pytest.mark.parametrize("seed", range(96))
def test_the_value_is_that_of_an_independent_lp(seed):
    problem, dense, plain = sparse_variant(seed)
    method = "cvxpy" if seed // 4 % 3 == 0 else "screened"
    if (value := flow_lp(**plain)) is None:
        with pytest.raises(omt.InfeasibleError):
            omt.solve(problem, method=method)
        return
    solution = omt.solve(problem, method=method)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(value, abs=1e-6)

    twin = replace(solution, problem=dense)
    assert solution.summary() == twin.summary()
    for found, expected in zip(solution.potentials, twin.potentials, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-12)
    new = -plain["c1"] if problem.kind == "market" else plain["c1"]
    np.testing.assert_array_equal(solution.label_sources(entries(new)), twin.label_sources(new))
    if problem.kind == "market":
        np.testing.assert_array_equal(solution.price_ranges(), twin.price_ranges())
        np.testing.assert_allclose(curve(solution, 1, 0)[1], curve(twin, 1, 0)[1], atol=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_a_scan_finds_what_the_dense_scan_finds(seed, monkeypatch):
    monkeypatch.setattr(batches, "SPARSE_CHUNK", 1)
    both = [allocation_of(data_of(problem)).batch for problem in sparse_variant(seed, 40)[:2]]
    if seed % 3 == 0:  # In so large a program, a point keeps only eight of its near arcs.
        both = [replace(batch, program=replace(batch.program, size=2**30)) for batch in both]
    prices = np.random.default_rng(seed).integers(-1, 2, len(both[0].program.rows)) * 1.0

    def found_in(batch, radius):
        parts = map(scanner(batch, prices, radius), batch.chunks)
        fields = zip(*((labels, minima, *near) for labels, minima, near in parts), strict=True)
        return [*map(np.concatenate, fields), *batch.allowed_arcs()]

    for radius in (0, 1.5, 1e3):
        for pair in (both, [batch.without_costs() for batch in both]):
            for found, expected in zip(*(found_in(b, radius) for b in pair), strict=True):
                np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("form", [entries, np.array])
def test_the_audit_charges_for_the_mass_that_a_light_center_lacks(form):
    # Center 1 gets 1e-15 and passes nothing on. The target that it serves for 1 is too light.
    c1, c2 = form([[0, np.inf], [np.inf, 0]]), form([[1, 1], [1e20, 1]])
    batch = allocation_of(data_of(omt.Problem.from_costs(c1, c2, [1, 1e-15], [1, 1e-17]))).batch
    flows = Flows.of(np.array([0, 1, 2, 2], np.int32), Arcs.none())
    audit = audit_flows(batch, flows, np.zeros(2))
    assert audit.unpaid_cost == pytest.approx(1e5)
    assert not audit.is_optimal()


@pytest.mark.parametrize(("n", "per_row"), [(60, 5), (400, 10)])
def test_a_matching_is_scipys(n, per_row):
    table = planted(n, per_row)[0]
    table.data = np.random.default_rng(n).random(table.nnz) + 1
    rows, columns = min_weight_full_bipartite_matching(table.tocsr())
    solution = omt.assign_costs(table)
    assert solution.value == pytest.approx(table.tocsr()[rows, columns].sum(), rel=1e-9)


def test_many_points_with_a_limit_on_some():
    rng = np.random.default_rng(0)
    table = np.where(rng.random((40_000, 24)) < 0.2, rng.random((40_000, 24)), np.inf)
    table[:, 0] = 2
    limits = [omt.Limit([1, 2], upper=100, sources=range(9_000))]
    found, expected = (
        omt.assign_costs(form, capacities=2_000, limits=limits) for form in (entries(table), table)
    )
    assert found.status == "optimal"
    assert found.value == pytest.approx(expected.value, rel=1e-9)


@pytest.mark.parametrize("screened", [True, False])
@pytest.mark.parametrize("seed", [0, 4, 10, 13])
def test_a_term_of_a_model_has_the_problems_value(seed, screened):
    problem, _, plain = sparse_variant(seed)
    value = pytest.approx(flow_lp(**plain), abs=1e-6)
    how = {"method": "omtmodel"} if screened else {"solver": cp.HIGHS}
    transport = Transport(problem)
    assert cp.Problem(cp.Minimize(transport.cost), transport.constraints).solve(**how) == value
    assert transport.solution().value == value
    assert cp.Problem(cp.Maximize(xi(problem, cp.Variable(problem.m)))).solve(**how) == value

    model = pyo.ConcreteModel()
    model.transport = TransportBlock(problem=problem)
    model.cost = pyo.Objective(expr=model.transport.cost)
    pyo.SolverFactory("omtmodel" if screened else "highs").solve(model)
    assert pyo.value(model.cost) == value


def test_export_counts_only_the_stored_entries(tmp_path):
    table = planted(3000, 2)[0]
    omt.export(omt.Problem.assignment_costs(table), tmp_path / "model.lp")
    assert f"send(0,{table.col[1]})" in (tmp_path / "model.lp").read_text()


def test_a_huge_table_is_shown_to_have_no_plan_without_its_missing_pairs():
    n = 100_000
    table = planted(n)[0]
    kept = table.row >= 2  # Sources 0 and 1 are left with site 5 alone.
    pairs = np.append(table.row[kept], [0, 1]), np.append(table.col[kept], [5, 5])
    data = data_of(omt.Problem.assignment_costs(coo_array((np.ones(n * 10 - 18), pairs))))
    batch, direction = allocation_of(data).batch, 1.0 * (np.arange(n) == 5)
    scan_band(batch.take(np.arange(9)), direction, 0.0)  # Compiling is not to be measured.
    tracemalloc.start()
    try:
        with pytest.raises(NoPlanError):
            raise_if_unbounded(batch, direction)
        error = why_no_plan(data, direction, Clock())
        assert len(batch.allowed_arcs().points) == batch.listed_arc_count
        assert tracemalloc.get_traced_memory()[1] < 100 * table.nnz
    finally:
        tracemalloc.stop()
    assert "sources 0, 1 must send 2, but the sites within reach take only 1" in str(error)
