"""An independent LP, random instances, and the conditions that any right answer meets."""

import numpy as np
import pytest
from scipy.optimize import linprog

import omtmodel as omt


def kantorovich(cost, a, b):
    """The optimal cost of the n1 × n2 transport LP, or None if it has no solution."""
    i, k = np.nonzero(np.isfinite(cost))
    if not len(i):
        return None
    rows = np.zeros((len(a) + len(b), len(i)))
    rows[i, np.arange(len(i))] = rows[len(a) + k, np.arange(len(i))] = 1
    scale = len(a) / a.sum()
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    result = linprog(cost[i, k], A_eq=rows, b_eq=np.concatenate([a, b]) * scale, options=tight)
    assert result.status in (0, 2), result.message
    return result.fun / scale if result.status == 0 else None


def through_centers(c1, c2):
    """c^Z for each pair of a source and a target."""
    return (c1[:, :, None] + c2[None]).min(axis=1)


def random_weights(rng, n):
    kind = rng.integers(4)
    weights = [np.ones(n), rng.random(n), rng.lognormal(0, 2, n), rng.integers(3, size=n) * 1.0][
        kind
    ]
    weights[rng.integers(n)] += kind == 3
    return weights / weights.sum()


def random_tables(seed, most=25):
    """Tables with ties, duplicates, useless centers, negative costs or forbidden pairs."""
    rng = np.random.default_rng(seed)
    n1, n2 = rng.integers(1, most, size=2)
    m = rng.choice([1, 2, 3, 5, 9, most + 5])
    tables = []
    for n in (n1, n2):
        table = rng.integers(4, size=(n, m)) * 1.0 if seed % 2 else rng.normal(size=(n, m))
        if seed % 3 == 0:
            table = table[rng.integers(n // 3 + 1, size=n)]
        if seed % 5 == 0:
            table[:, 0] += 100
        if seed % 7 < 3:
            table[rng.random((n, m)) < rng.choice([0.1, 0.4])] = np.inf
        tables.append(table)
    return tables[0], tables[1].T, random_weights(rng, n1), random_weights(rng, n2)


def assert_optimal(solution, c1=None, c2=None):
    """Feasibility, complementary slackness and the reported figures, from dense tables."""
    problem = solution.problem
    c1, c2 = (problem.c1, problem.c2) if c1 is None else (c1, c2)
    a, b, prices = problem.a, problem.b, solution.prices
    first, second = solution.source_flow.toarray(), solution.target_flow.toarray()
    assert solution.status is omt.Status.OPTIMAL
    assert min(first.min(), second.min()) >= 0
    np.testing.assert_allclose(first.sum(axis=1), a, rtol=1e-13)
    np.testing.assert_allclose(second.sum(axis=0), b, rtol=1e-13)
    np.testing.assert_allclose(first.sum(axis=0), second.sum(axis=1), 1e-11, 1e-13 * a.sum())

    paid = np.concatenate([first[first > 0] * c1[first > 0], second[second > 0] * c2[second > 0]])
    phi, psi = (c1 + prices).min(axis=1), (c2 - prices[:, None]).min(axis=0)
    xi = a[a > 0] @ phi[a > 0] + b[b > 0] @ psi[b > 0]
    slack = 1e-9 * np.abs(paid).sum() or 1e-14 * a.sum() * np.abs(prices).max()
    for figure in (solution.value, solution.dual_value, xi):
        assert figure == pytest.approx(paid.sum(), abs=slack, rel=0)
    assert abs(prices.sum()) <= 1e-12 * np.abs(prices).sum() + 1e-15
    assert (
        first[np.arange(len(a)), solution.source_labels] >= first.max(axis=1) * (1 - 1e-9)
    ).all()
    assert (
        second[solution.target_labels, np.arange(len(b))] >= second.max(axis=0) * (1 - 1e-9)
    ).all()
    assert len(solution.split_sources) + len(solution.split_targets) <= problem.m - 1
