"""Sparse tables, and problems that have them."""

import numpy as np
from scipy.sparse import coo_array

import omtmodel as omt
from support.oracle import random_variant


def entries(table, seed=0):
    """The finite entries of a dense table, zeros too, as a sparse array in a random order."""
    table = np.asarray(table, dtype=float)
    rows, columns = np.random.default_rng(seed).permutation(np.argwhere(np.isfinite(table))).T
    return coo_array((table[rows, columns], (rows, columns)), table.shape)


def sparse_variant(seed, most=14):
    """A `random_variant` with fewer pairs: (sparse problem, dense problem, oracle's arguments).

    Now and then one of two tables stays dense.
    """
    whole, plain = random_variant(seed, most)
    rng = np.random.default_rng(seed)
    for name in ("c1", "c2")[: 1 + bool(whole.n2)]:
        is_dropped = rng.random(plain[name].shape) < rng.choice([0, 0.2, 0.5])
        plain[name] = np.where(is_dropped, np.inf, plain[name])

    def problem(first, second):
        c1, limits = plain["c1"], whole.limits
        if whole.kind == "assignment":
            sites = {"masses": whole.masses, "capacities": whole.capacities}
            return omt.Problem.assignment_costs(first(c1), whole.a, limits=limits, **sites)
        rest = second(plain["c2"]), whole.a, whole.b
        if whole.kind == "market":
            return omt.Problem.market(first(-c1), *rest, limits=limits)
        return omt.Problem.from_costs(first(c1), *rest, limits=limits)

    forms = [(entries, entries), (entries, np.array), (np.array, entries)]
    return problem(*forms[rng.integers(3) if whole.n2 else 0]), problem(np.array, np.array), plain


def planted(n, per_row=10):
    """An n × n table, with a permutation and prices that are optimal for it."""
    rng = np.random.default_rng(0)
    labels, prices = rng.permutation(n), rng.random(n)
    offsets = np.cumsum(rng.integers(1, n // per_row, (n, per_row)), axis=1)
    reduced = rng.random((n, per_row)) + 0.01
    offsets[:, 0] = reduced[:, 0] = 0
    centers = (labels[:, None] + offsets) % n
    costs = 1 + rng.random((n, 1)) + reduced - prices[centers]
    pairs = np.repeat(np.arange(n), per_row), centers.ravel()
    return coo_array((costs.ravel(), pairs), (n, n)), labels, prices
