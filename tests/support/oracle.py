"""An independent LP, random instances, and the conditions that any right answer meets."""

import numpy as np
import pytest
from scipy.optimize import Bounds, linprog, milp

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


def flow_lp(c1, c2, a, b, limits=(), *, optional=False, capped=False, net=0):
    """The least cost of flows through centers, or None. Without c2, b bounds what each takes.

    A limit is (centers, lower, upper, side, members), with masks.
    """
    (n1, m), n2 = c1.shape, 0 if c2 is None else c2.shape[1]
    cost = np.concatenate([c1] + ([] if c2 is None else [c2.T])).ravel()
    each = np.kron(np.eye(n1 + n2), np.ones(m))
    through = np.kron(np.repeat([1, -1], [n1, n2]), np.eye(m))
    masses, net = (a, b) if c2 is None else (np.concatenate([a, b]), net)
    rows = [(each, 0 if optional else masses, masses), (through, 0 if capped else net, net)]
    for centers, lower, upper, side, members in limits:
        who = np.zeros(n1 + n2)
        (who[n1:] if side else who[:n1])[:] = members
        rows.append((np.kron(who, centers), lower, upper))
    barred = np.isinf(cost)
    bounds = Bounds(0, np.where(barred, 0, np.inf))
    result = milp(np.where(barred, 0, cost), constraints=rows, bounds=bounds)
    assert result.status in (0, 2), result.message
    return result.fun if result.status == 0 else None


def random_limits(rng, n1, n2, m, mass):
    """Overlapping limits of every kind, as `flow_lp` takes them and as the solver does."""
    plain, built = [], []
    for _ in range(rng.integers(1, 4)):
        centers = (rng.random(m) < 0.4) | (np.arange(m) == rng.integers(m))
        who = rng.integers(3 if n2 else 2)
        members = rng.random((n1, n1, n2)[who]) < (2 if who == 0 else 0.5)
        level = float(np.round(mass * rng.random() * centers.mean() * members.mean(), 1))
        lower, upper = [(0, level), (level, np.inf), (level / 2, level), (level, level), (0, 0)][
            rng.integers(5)
        ]
        plain.append((centers, lower, upper, who == 2, members))
        subset = [{}, {"sources": members}, {"targets": np.flatnonzero(members)}][who]
        built.append(omt.Limit(np.flatnonzero(centers), lower, upper, **subset))
    return plain, built


def random_variant(seed, most=14):
    """A market, a transport or an assignment, mostly with limits: (problem, oracle's arguments)."""
    c1, c2, a, b = random_tables(7 * (seed // 4) + seed // 4 % 5 + 2, most)
    rng = np.random.default_rng(seed)
    (n1, m), n2, options = c1.shape, c2.shape[1] if seed % 4 < 2 else 0, {}
    a, b = 10 * a, 10 * b
    plain, limits = random_limits(rng, n1, n2, m, 10) if rng.random() < 0.7 else ([], [])
    if seed % 4 == 0:
        c1, b, options = (
            c1 - rng.choice([-9, 0, 2, 3, 200]),
            b * rng.choice([0.5, 1, 3]),
            {"optional": True},
        )
        problem = omt.Problem.market(-c1, c2, a, b, limits=limits)
    elif seed % 4 == 1:
        problem = omt.Problem.from_costs(c1, c2, a, b, limits=limits)
    elif seed % 4 == 2:
        c2, b = None, 10 * random_weights(rng, m)
        problem = omt.Problem.assignment_costs(c1, a, masses=b, limits=limits)
    else:
        c2, b, options = None, rng.choice([0, 12 / m, 30 / m, np.inf], m), {"capped": True}
        problem = omt.Problem.assignment_costs(c1, a, capacities=b, limits=limits)
    return problem, {"c1": c1, "c2": c2, "a": a, "b": b, "limits": plain} | options
