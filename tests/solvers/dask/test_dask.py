"""Dask arrays give the answers of independent LPs, and are never gathered unasked."""

import pickle
import tracemalloc
from dataclasses import replace

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import zarr
from support.costs import Tolled
from support.oracle import assert_optimal, flow_lp, random_variant
from support.shapes import SHAPES, awkward

import omtmodel as omt
from omtmodel import teaching
from omtmodel.modeling.cvxpy import Transport
from omtmodel.problems.lazy import blocks, sides
from omtmodel.solvers.dask import points, replay


@pytest.fixture(autouse=True)
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def cramped(monkeypatch):
    """Bounds so tight that small data outgrows them, as large data does the real ones."""
    monkeypatch.setattr(blocks, "MAX_RUN_ROWS", 1700)
    monkeypatch.setattr(sides, "MAX_SAMPLE_POINTS", 400)
    monkeypatch.setattr(points, "MAX_BAND_POINTS", 1500)
    monkeypatch.setattr(replay, "MAX_HOLDINGS", 1000)


def chunked(array, seed=0, axis=0):
    """Uneven chunks of points, with an empty one, and the columns cut too."""
    array = np.asarray(array)
    cuts = np.sort(np.random.default_rng(seed).integers(array.shape[axis] + 1, size=2))
    chunks = [(size // 2, size - size // 2) if size > 1 else (1,) for size in array.shape]
    chunks[axis] = tuple(np.diff([0, cuts[0], *cuts, array.shape[axis]]).tolist())
    return da.from_array(array, chunks=tuple(chunks))


def solve_lazily(problem, seed=0, **options):
    limits = [
        limit if limit.sources is None else replace(limit, sources=chunked(limit.sources, seed + 3))
        for limit in problem.limits
    ]
    options |= {"limits": limits, "a": chunked(problem.a, seed + 1)}
    if problem.kind == "assignment":
        amounts = {"masses": problem.masses, "capacities": problem.capacities}
        return omt.assign_costs(chunked(problem.c1, seed), **amounts, **options)
    if problem.x is not None:
        x, y = chunked(problem.x, seed), chunked(problem.y, seed + 2)
        return omt.solve(x, y, b=problem.b, centers=problem.centers, cost=problem.cost, **options)
    c1, c2 = chunked(problem.c1, seed), chunked(problem.c2, seed + 2, axis=1)
    if problem.kind == "market":
        return omt.solve_market(-c1, c2, b=problem.b, **options)
    return omt.solve_costs(c1, c2, b=problem.b, **options)


@pytest.mark.parametrize("seed", range(48))
def test_every_variant_has_the_value_of_its_lp(seed):
    problem, data = random_variant(seed)
    if (expected := flow_lp(**data)) is None:
        with pytest.raises(omt.InfeasibleError) as caught:
            solve_lazily(problem, seed)
        named = [data["limits"][k] for k in caught.value.limits]
        assert flow_lp(**data | {"limits": named}) is None
        return
    solution = solve_lazily(problem, seed)
    assert solution.value == pytest.approx(expected, rel=1e-9, abs=1e-10)
    whole = solution.compute()
    assert omt.certify(whole).ok
    np.testing.assert_allclose(solution.center_mass, whole.center_mass, atol=1e-13)
    np.testing.assert_equal(solution.split_sources, whole.split_sources)
    np.testing.assert_equal(solution.split_targets, whole.split_targets)


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_data_is_solved_exactly(shape, cramped):
    assert_optimal(solve_lazily(awkward(shape, n=5000, m=12)).compute())


def test_the_lazy_flows_can_be_sliced_and_summed():
    rng = np.random.default_rng(0)
    x, y, centers = rng.random((9000, 2)), rng.random((50, 2)), rng.random((500, 2))
    lazy = omt.solve(da.from_array(x, ((8500, 500), 2)), y, centers=centers)
    flow, whole = lazy.source_flow, lazy.compute()
    assert max(flow.chunks[0]) < 8500
    j = int(whole.center_mass.argmax())
    column, masses, back = dask.compute(flow[:, j], flow.sum(axis=0), lazy.target_flow)
    np.testing.assert_equal(column, whole.source_flow[:, [j]].toarray().ravel())
    np.testing.assert_allclose(masses, lazy.center_mass, atol=1e-14)
    np.testing.assert_equal(back, whole.target_flow.toarray())


def test_tied_points_in_many_chunks_are_dealt_out_whole():
    labels = omt.assign(da.zeros(1200, chunks=70), [-1, 1, 1], capacities=400).source_labels
    assert np.bincount(labels.compute()).tolist() == [400, 400, 400]


def test_many_chunks_that_weigh_next_to_nothing_still_balance(monkeypatch):
    monkeypatch.setattr(blocks, "MAX_RUN_ROWS", 1)
    masses = np.append(np.full(100, 2e-16), np.full(3, 1 / 3))
    assert omt.certify(omt.assign(da.zeros(103), [-1, 1], masses).compute()).ok


@pytest.mark.parametrize("cost", ["euclidean", "greatcircle", omt.Power(3), Tolled()])
def test_every_cost_gives_the_value_in_memory(cost, clouds):
    x, y = (30 * cloud for cloud in clouds)
    for solve in (
        lambda x, y: omt.solve(x, y, centers=10 + y[:5] / 2, cost=cost),
        lambda x, y: omt.assign(x, y[:5], cost=cost, masses=np.arange(5)),
    ):
        assert solve(chunked(x), chunked(y)).value == pytest.approx(solve(x, y).value, rel=1e-9)


def test_a_markets_figures_are_those_of_its_flows(tmp_path):
    rng = np.random.default_rng(1)
    utility, production = rng.normal(3, 1, (400, 4)), rng.normal(3, 1, (4, 300))
    limits = [omt.Limit([0, 1], upper=7.5, sources=range(0, 400, 2)), omt.Limit(2, upper=9)]
    lazy = omt.solve_market(chunked(utility), chunked(production, axis=1), limits=limits)
    whole = lazy.compute()
    assert lazy.surplus == pytest.approx(
        omt.solve_market(utility, production, limits=limits).surplus
    )
    assert isinstance(lazy, omt.MarketSolution)
    assert lazy.summary() == whole.summary()
    for name in ("consumer_surplus", "producer_surplus", "consumers_out", "producers_out"):
        assert isinstance(getattr(lazy, name), da.Array)
        np.testing.assert_allclose(getattr(lazy, name).compute(), getattr(whole, name), atol=1e-12)
    lazy.to_zarr(tmp_path)
    np.testing.assert_allclose(zarr.load(tmp_path / "target_surplus"), whole.producer_surplus)
    np.testing.assert_allclose(lazy.wedge, whole.wedge, atol=1e-12)
    np.testing.assert_allclose(
        np.concatenate(dask.compute(*lazy.potentials)), np.concatenate(whole.potentials)
    )


@pytest.mark.parametrize(
    "subset",
    [slice(10, 200, 3), range(199, 9, -3), [7, 5, 250], np.arange(300) % 3 == 0, [True] * 300, []],
)
def test_a_subset_of_points_takes_any_form(subset, clouds):
    (x, y), limits = clouds, [omt.Limit([0, 1], upper=0, sources=subset)]
    lazy, whole = (omt.solve(v, y, centers=x[:4], limits=limits) for v in (chunked(x), x))
    np.testing.assert_equal(
        lazy.problem.limits[0].sources.compute(), whole.problem.limits[0].sources
    )
    assert lazy.value == pytest.approx(whole.value, rel=1e-9)


def test_centers_move_as_they_do_in_memory(cramped):
    problem = awkward("sorted", n=5000, m=6)
    lazy = solve_lazily(problem, improve=True, max_iter=3)
    np.testing.assert_allclose(
        lazy.history, omt.solve(problem, improve=True, max_iter=3).history, 1e-9
    )


@pytest.mark.parametrize("cost", ["sqeuclidean", "euclidean"])
def test_placed_centers_are_as_good_as_in_memory(cost, cramped):
    x, y = (problem := awkward("plain", n=5000)).x, problem.y
    lazy = omt.solve(chunked(x), chunked(y), centers=4, cost=cost, tol=1e-3)
    assert lazy.saturated
    assert lazy.value < 1.02 * omt.solve(x, y, centers=4, cost=cost).value
    assert lazy.value == pytest.approx(
        omt.solve(x, y, centers=lazy.centers, cost=cost).value, rel=1e-9
    )


def test_a_center_without_mass_is_moved_into_use(clouds):
    centers = [[0.5, 0.5], [0.8, 0.8], [99, 99]]
    assert omt.solve(*map(chunked, clouds), centers=centers, improve=True).center_mass.all()


def test_the_data_is_never_in_memory_at_once(monkeypatch):
    monkeypatch.setattr(sides, "MAX_SAMPLE_POINTS", 2**13)
    monkeypatch.setattr(points, "MAX_BAND_POINTS", 2**14)
    x, y = (da.random.default_rng(seed).random((10**6, 2), chunks=(40_000, 2)) for seed in (0, 1))
    centers = np.random.default_rng(0).random((8, 2))
    omt.solve(x[:50_000], y[:50_000], centers=centers)
    tracemalloc.start()
    solution = omt.solve(x, y, centers=centers)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (x.nbytes + y.nbytes) / 4
    assert solution.value == pytest.approx(
        omt.solve(*dask.compute(x, y), centers=centers).value, rel=1e-9
    )


def test_every_scheduler_gives_the_same_bits(cramped):
    problem, results = awkward("clusters", n=3000, m=8), []
    for scheduler in "synchronous", "threads":
        with dask.config.set(scheduler=scheduler):
            solution = pickle.loads(pickle.dumps(solve_lazily(problem)))
            results.append((solution.prices.tobytes(), solution.source_labels.compute().tobytes()))
    assert results[0] == results[1]


def test_unknown_chunks_other_types_and_labels_are_understood(clouds):
    x, y = (100 * clouds[0]).astype(">i2"), pd.DataFrame(clouds[1] * 100, columns=["u", "v"])
    kept, sites = chunked(x)[chunked(x)[:, 0] > 20], y[:4].set_axis(list("abcd"))
    masses = pd.Series([1, 2, 3, 4], list("dcba"))
    lazy, whole = (omt.assign(cloud, sites, masses=masses) for cloud in (kept, x[x[:, 0] > 20]))
    assert lazy.value == pytest.approx(whole.value, rel=1e-9)
    assert lazy.problem.center_names == tuple("abcd")
    assert np.isnan(kept.shape[0])
    turned = omt.solve(y, y[["v", "u"]], da.ones(200), centers=y[["v", "u"]][:200])
    assert turned.value == pytest.approx(0, abs=1e-6)


def spoilt(array, index, value):
    array = np.array(array, dtype=float)
    array[index] = value
    return array


POINTS, TABLE, MASSES = np.arange(80.0).reshape(40, 2), np.ones((40, 3)), np.ones(40)


@pytest.mark.parametrize(
    ("solve", "arguments", "options"),
    [
        (omt.solve, (POINTS, spoilt(POINTS, ([33, 38], 1), np.nan)), {}),
        (omt.solve, (POINTS, POINTS, MASSES, spoilt(MASSES, 35, -1)), {}),
        (omt.solve, (POINTS, POINTS, MASSES, 2 * MASSES), {}),
        (omt.solve, (POINTS, POINTS, 0 * MASSES), {}),
        (omt.solve, (POINTS, POINTS, MASSES[1:]), {}),
        (omt.solve, (POINTS, TABLE), {"centers": [[0, 0]]}),
        (omt.solve, (POINTS, TABLE), {}),
        (omt.solve, (POINTS, 1e200 * POINTS), {}),
        (omt.solve, (POINTS, POINTS[:, :, None]), {}),
        (omt.solve, (POINTS, POINTS + 0j), {}),
        (omt.solve, (POINTS, spoilt(POINTS, (31, 0), 91)), {"cost": "greatcircle"}),
        (omt.solve_costs, (TABLE, TABLE), {}),
        (omt.solve_costs, (TABLE, spoilt(TABLE, (37, 1), -np.inf).T), {}),
        (omt.solve_costs, (TABLE, spoilt(TABLE, np.s_[9:], np.inf).T), {}),
        (omt.solve_market, (spoilt(TABLE, (37, 1), np.inf), TABLE.T), {}),
        (omt.assign_costs, (TABLE,), {"capacities": 2}),
        (omt.assign_costs, (TABLE,), {"limits": [omt.Limit(0, sources=range(41))]}),
    ],
)
def test_bad_input_gets_the_message_that_it_gets_in_memory(solve, arguments, options):
    messages = []
    for convert in np.asarray, lambda array: da.from_array(array, chunks=7):
        with pytest.raises(omt.OmtError) as caught:
            solve(*map(convert, arguments), **options)
        # Each is advised the unassigned cost that it can take.
        text = str(caught.value).replace("unassigned_cost=inf", "a large unassigned_cost")
        messages.append((type(caught.value), text))
    assert messages[0] == messages[1]


def test_a_shortage_is_counted_in_full_and_listed_in_part():
    problem = awkward("plain")
    c1, c2 = problem.c1.copy(), problem.c2.copy()
    c1[:600, 1:], c2[0, 599:] = np.inf, np.inf
    with pytest.raises(omt.InfeasibleError, match="595 more must send") as caught:
        omt.solve_costs(da.from_array(c1, chunks=(250, -1)), c2)
    assert caught.value.sources == tuple(range(100))


def test_data_that_changes_between_passes_is_refused(clouds):
    rng = np.random.default_rng(0)
    shuffled = da.from_array(clouds[0], chunks=(100, 2)).map_blocks(rng.permutation, dtype=float)
    with pytest.raises(omt.InputError, match="x or its masses have changed"):
        omt.solve(shuffled, clouds[1], centers=clouds[0][:3])


def test_a_time_limit_returns_a_plan_that_is_not_called_optimal():
    problem = awkward("clusters", n=3000, m=12)
    rushed = solve_lazily(problem, time_limit=0)
    assert rushed.status is omt.Status.TIME_LIMIT
    report = omt.certify(rushed.compute())
    assert report.upper == pytest.approx(rushed.value, rel=1e-9)
    assert report.lower <= omt.solve(problem).value <= report.upper


@pytest.mark.parametrize(
    "use",
    [
        lambda x, found: omt.bracket(x, x),
        lambda x, found: teaching.compare(x, x),
        lambda x, found: teaching.hungarian(x),
        lambda x, found: teaching.gradient_ascent(found.problem),
        lambda x, found: omt.Problem.from_points(x, x, centers=[[0, 0]]),
        lambda x, found: omt.solve(found.problem, method="cvxpy"),
        lambda x, found: omt.export(found.problem, "model.lp"),
        lambda x, found: Transport(found.problem),
        lambda x, found: found.save("solution.npz"),
        lambda x, found: found.plan,
        lambda x, found: found.cell(0),
        lambda x, found: found.plot(view="cells"),
        lambda x, found: found.label_sources(x),
    ],
)
def test_what_is_not_distributed_says_so_without_reading(use, clouds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = omt.solve(x := chunked(clouds[0]), clouds[1], centers=clouds[0][:3])
    forbidden = dask.config.set(scheduler=lambda *_, **__: pytest.fail("the data was read"))
    with forbidden, pytest.raises(omt.InputError, match="distributed"):
        use(x, found)
    assert not list(tmp_path.iterdir())


def test_results_are_written_to_parquet_and_zarr(clouds, tmp_path, cramped):
    solution = omt.solve(*map(chunked, clouds), centers=clouds[0][:7])
    whole = solution.compute()
    for _ in range(2):
        solution.to_parquet(tmp_path / "tables")
        solution.to_zarr(tmp_path / "arrays.zarr")
    group = zarr.open(tmp_path / "arrays.zarr", mode="r")
    for noun, flow in ("source", whole.source_flow), ("target", whole.target_flow.T):
        labels, arcs = (
            pd.read_parquet(tmp_path / "tables" / f"{noun}_{t}") for t in ("labels", "flow")
        )
        np.testing.assert_equal(labels["row"].to_numpy(), np.arange(flow.shape[0]))
        np.testing.assert_equal(labels["center"].to_numpy(), getattr(whole, f"{noun}_labels"))
        table = arcs.pivot(index="row", columns="center", values="flow").reindex(columns=range(7))
        np.testing.assert_equal(table.fillna(0).to_numpy(), flow.toarray())
        np.testing.assert_equal(group[f"{noun}_labels"][:], labels["center"].to_numpy())
        split = group[f"split_{noun}s"][:]
        np.testing.assert_equal(group[f"split_{noun}_flow"][:], flow.toarray()[split])
    assert not whole.is_strong
    assert group.attrs["omtmodel"]["value"] == solution.value
    assert sorted(path.name for path in tmp_path.iterdir()) == ["arrays.zarr", "tables"]


def test_other_peoples_data_is_not_written_over(clouds, tmp_path):
    solution = omt.assign(chunked(clouds[0]), clouds[1][:3])
    zarr.save_array(tmp_path / "source_labels", clouds[0])
    for write, path in (
        (solution.to_parquet, tmp_path),
        (solution.to_zarr, tmp_path / "source_labels"),
    ):
        with pytest.raises(omt.InputError, match="holds other data"):
            write(path)
    np.testing.assert_equal(zarr.load(tmp_path / "source_labels"), clouds[0])
