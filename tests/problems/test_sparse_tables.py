"""A sparse table allows exactly the pairs that it stores, or is refused."""

import dask.array as da
import numpy as np
import pytest
from scipy import sparse
from support.sparse import entries

import omtmodel as omt
from omtmodel.problems.data import leg_of_table
from omtmodel.teaching import gradient_ascent
from verification.baselines import networkx

INF = np.inf
TABLE = np.array([[0, 5, INF], [1, INF, INF], [INF, 0, 2]])


def dense(table):
    table = table.tocoo()
    filled = np.full(table.shape, INF)
    filled[table.coords] = table.data
    return filled.tolist()


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
@pytest.mark.parametrize("form", ["coo", "csr", "csc", "lil", "dok", "bsr"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.uint8])
def test_a_stored_zero_is_an_allowed_pair_in_every_format(kind, form, dtype):
    table = kind(entries(TABLE), dtype=dtype).asformat(form)
    problem = omt.Problem.from_costs(table, table)
    assert dense(problem.c1) == dense(problem.c2) == TABLE.tolist()
    market = omt.Problem.market(table, table)
    assert dense(-market.c1) == dense(market.c2) == TABLE.tolist()
    assert omt.assign_costs(table).source_labels.tolist() == [1, 0, 2]


@pytest.mark.parametrize("padded", [sparse.dia_array, lambda t: t.tobsr(blocksize=(2, 2))])
def test_a_format_that_pads_with_zeros_is_taken_only_without_any(padded):
    full = np.array([[1.0, 2], [3, 5]])
    assert dense(omt.Problem.assignment_costs(padded(entries(full))).c1) == full.tolist()
    for corner in (0, INF):
        full[0, 0] = corner
        with pytest.raises(omt.InputError, match=r"(DIA|BSR) format.*padding.*coo_array"):
            omt.assign_costs(padded(entries(full)))


def test_a_repeated_pair_is_refused_and_the_callers_table_is_left_alone():
    repeated = sparse.coo_array(([1.0, 2, 3], ([1, 0, 1], [0, 1, 0])))
    unsummed = sparse.csr_array(([2.0, 1, 3], [1, 0, 0], [0, 1, 3]))
    for table in (repeated, unsummed):
        with pytest.raises(omt.InputError, match=r"matrix\[1, 0\] is stored more than once"):
            omt.assign_costs(table)
        with pytest.raises(omt.InputError, match=r"c2\[1, 0\] is stored more than once"):
            omt.solve_costs(np.ones((2, 2)), table)
        assert table.nnz == 3
        table.sum_duplicates()
        assert omt.assign_costs(table).value == 6


def test_a_problem_keeps_its_own_copy():
    table = entries(TABLE).tocsr()
    problem = omt.Problem.assignment_costs(table)
    table.data[:] = table.indices[:] = 0
    assert dense(problem.c1) == TABLE.tolist()
    with pytest.raises(ValueError, match="read-only"):
        problem.c1.data[0] = 1


def test_a_stored_infinity_forbids_its_pair():
    table = sparse.coo_array([[INF, 3], [1, 2]])
    assert omt.Problem.assignment_costs(table).c1.nnz == 3
    assert dense(omt.Problem.market(-table, table).c1) == [[INF, 3], [1, 2]]


def out_of_range():
    table = entries(TABLE)
    table.col[0] = 7
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (sparse.coo_array([[1, np.nan]]), r"matrix\[0, 1\] is nan.*leave it out"),
        (sparse.coo_array([[1], [-INF]]), r"matrix\[1, 0\] is -inf.*\+inf"),
        (sparse.coo_array([[1j]]), "not an array of real numbers"),
        (sparse.coo_array([1, 2]), r"shape \(2,\).*\(points, centers\)"),
        (sparse.coo_array((0, 3)), r"shape \(0, 3\)"),
        (sparse.coo_array((3, 2**40)), "rows and columns"),
        (out_of_range(), "not a valid sparse table"),
    ],
)
def test_a_bad_table_gets_its_cause(table, message):
    with pytest.raises(omt.InputError, match=message):
        omt.assign_costs(table)


def test_what_cannot_take_a_sparse_table_says_so():
    table = entries(TABLE)
    with pytest.raises(omt.InputError, match=r"matrix is sparse.*Dask.*compute"):
        omt.assign_costs(table, da.ones(3))
    with pytest.raises(omt.InputError, match="x is sparse"):
        omt.assign(table, np.eye(3))
    with pytest.raises(omt.InputError, match=r"Pass c2\.T"):
        omt.solve_costs(entries(TABLE[:2]), entries(TABLE[:2]))
    with pytest.raises(ValueError, match="cost is sparse"):
        networkx.matching(table)


def test_a_table_without_entries_allows_nothing():
    nothing = sparse.csr_array((2, 2))
    with pytest.raises(omt.InfeasibleError, match="every center is forbidden to sources 0, 1"):
        omt.assign_costs(nothing)
    market = omt.solve_market(nothing, nothing)
    assert (market.surplus, market.source_labels.tolist()) == (0, [-1, -1])
    assert omt.certify(market).ok
    assert omt.assign_costs(TABLE).label_sources(sparse.csr_array((1, 3))).tolist() == [-1]


def test_gradient_ascent_reads_a_missing_pair_as_forbidden():
    ascents = [
        gradient_ascent(omt.Problem.from_costs(table, table)) for table in (TABLE, entries(TABLE))
    ]
    np.testing.assert_array_equal(*(ascent.history for ascent in ascents))


@pytest.mark.parametrize("seed", range(24))
def test_a_sparse_leg_answers_as_the_dense_one(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 40, 2)
    table = np.where(rng.random(shape) < seed % 6 / 5, rng.integers(3, size=shape), INF)
    kind, side = rng.choice(["market", "transport"]), seed % 2
    given = -table if kind == "market" and side == 0 else table
    leg, full = (leg_of_table(kind, side, form, "c") for form in (entries(given), given))
    assert (leg.starts.dtype, leg.centers.dtype, leg.costs.dtype) == ("int64", "int32", "float64")
    points, centers = rng.integers(leg.n, size=200), rng.integers(leg.m, size=200)
    for ask in (
        lambda leg: leg.block(leg.n // 3, leg.n),
        lambda leg: leg.pairs(points, centers),
        lambda leg: leg.pairs(slice(1, leg.n), centers[1 : leg.n]),
        lambda leg: leg.take(points).block(0, 200),
        lambda leg: leg.take(points[:0]).block(0, 0),
    ):
        np.testing.assert_array_equal(ask(leg), ask(full), strict=True)
