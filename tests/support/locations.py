"""Small location problems, and their optimum by trying every choice of centers."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

import omtmodel as omt
from support.oracle import flow_lp, random_limits

UNITS = [
    (1, 1),
    (1e-4, 1),
    (1e-6, 1),
    (1e-9, 1e-9),
    (1e9, 1e9),
    (1e-9, 1e9),
    (1e9, 1e-9),
    (1, 1e-9),
]
"""Factors for the money and for the masses."""


class Instance(NamedTuple):
    """The arguments of `flow_lp`, with each center's opening cost, and the most that may open."""

    data: dict
    fees: np.ndarray
    count: int

    def problem(self, money=1, mass=1):
        """The problem when all money and all masses are scaled, so that a unit cost is by both."""
        c1, c2, a, b = (self.data[name] for name in ("c1", "c2", "a", "b"))
        limits = [
            omt.Limit(
                centers,
                mass * lower,
                mass * upper,
                **{("sources", "targets")[int(side)]: members} if not members.all() or side else {},
            )
            for centers, lower, upper, side, members in self.data["limits"]
        ]
        if c2 is None:
            return omt.Problem.assignment_costs(
                c1 * money / mass, a * mass, capacities=b * mass, limits=limits
            )
        return omt.Problem.from_costs(
            c1 * money / mass, c2 * money / mass, a * mass, b * mass, limits=limits
        )

    def value_with(self, opened):
        """The cost with these centers open, or inf."""
        closed = ~np.isin(np.arange(len(self.fees)), opened), 0, 0, 0, True
        flows = flow_lp(**self.data | {"limits": [*self.data["limits"], closed]})
        return np.inf if flows is None else flows + self.fees[list(opened)].sum()

    def optimum(self):
        sizes, centers = range(1, self.count + 1), range(len(self.fees))
        return min(self.value_with(opened) for k in sizes for opened in combinations(centers, k))


def random_instance(seed, m=5):
    """One or two sides; perhaps with capacities, ties, forbidden pairs, limits and a count."""
    rng = np.random.default_rng(seed)
    n1, n2 = rng.integers(3, 20), rng.integers(3, 12) * (seed % 3 == 0)
    table = rng.integers(5, size=(n1 + n2, m)) * 1.0 if seed % 4 == 0 else rng.random((n1 + n2, m))
    table[rng.random(table.shape) < rng.choice([0, 0, 0.3])] = np.inf
    table[np.isinf(table).all(axis=1), 0] = 1
    a, b = (rng.choice([0.5, 1, 3], n) for n in (n1, n2))
    a = 10 * a / a.sum()
    limits = random_limits(rng, n1, n2, m, 10)[0] if seed % 5 == 0 else []
    data = {"c1": table[:n1], "a": a, "limits": limits}
    if n2:
        data |= {"c2": table[n1:].T, "b": 10 * b / b.sum()}
        limits += [(np.arange(m) == j, 0, 4.5, 0, np.ones(n1, bool)) for j in range(m * (seed % 2))]
    else:
        data |= {"c2": None, "b": rng.choice([2.5, 4, 7, np.inf], m), "capped": True}
    fees = rng.choice([0, 0.3, 1, 3]) * rng.random(m)
    return Instance(data, fees, rng.choice([2, 3, m]))


def town(seed):
    """Thirty customers of equal mass, eight sites without capacities, and one fee for all."""
    c1 = np.random.default_rng(seed).random((30, 8))
    data = {
        "c1": c1,
        "c2": None,
        "a": np.full(30, 1 / 30),
        "b": np.full(8, np.inf),
        "limits": [],
        "capped": True,
    }
    best = min(
        c1[:, opened].min(axis=1).mean() + 0.03 * k
        for k in range(1, 9)
        for opened in combinations(range(8), k)
    )
    return Instance(data, np.full(8, 0.03), 8), best
