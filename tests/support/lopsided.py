"""Small problems that mix huge numbers with tiny ones, and their optima in exact arithmetic."""

from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

import omtmodel as omt


def exact_lp(costs, rows):
    """The least costs·x over x ≥ 0 within the rows (factors, lower, upper), or inf.

    It is the simplex method on fractions, with Bland's rule. The minimum must not be −inf.
    """
    sides = [(f, low, -1) for f, low, high in rows if 0 < low < high]
    sides += [(f, high, int(low < high)) for f, low, high in rows if high < np.inf]
    count, width = len(sides), len(costs) + len(sides)
    table = [
        [Fraction(float(v)) for v in [*factors, *slack * np.eye(count)[k], bound]]
        for k, (factors, bound, slack) in enumerate(sides)
    ]
    table.append([*map(Fraction, costs), *[Fraction(0)] * (count + 1)])
    table.append([-sum(column) for column in zip(*table[:count], strict=True)])
    basis = [width + k for k in range(count)]

    def pivot(k, j):
        table[k] = line = [v / table[k][j] for v in table[k]]
        for i, other in enumerate(table):
            if i != k and other[j]:
                table[i] = [v - other[j] * w if w else v for v, w in zip(other, line, strict=True)]
        basis[k] = j

    def minimum():
        while (j := next((j for j in range(width) if table[-1][j] < 0), None)) is not None:
            ratios = [(r[-1] / r[j], basis[k], k) for k, r in enumerate(table[:count]) if r[j] > 0]
            pivot(min(ratios)[2], j)
        return -table.pop()[-1]

    if minimum():
        return np.inf
    for k in range(count):
        if basis[k] >= width and any(table[k][:-1]):
            pivot(k, next(j for j in range(width) if table[k][j]))
    return float(minimum())


class Lopsided(NamedTuple):
    """An assignment, with opening costs and a count. `region` is (sites, lower, upper) or None."""

    costs: np.ndarray
    a: np.ndarray
    capacities: np.ndarray
    minimums: np.ndarray
    unassigned_cost: float | None
    region: tuple | None
    fees: np.ndarray
    count: int

    @property
    def options(self):
        """The keywords of `assign_costs`."""
        return {
            "capacities": self.capacities,
            "minimums": self.minimums,
            "unassigned_cost": self.unassigned_cost,
            "limits": [omt.Limit(*self.region)] if self.region else [],
        }

    def problem(self):
        return omt.Problem.assignment_costs(self.costs, self.a, **self.options)

    def bounds(self):
        """(sites, lower, upper) for each site and for the region."""
        sites = zip(np.eye(len(self.fees), dtype=bool), self.minimums, self.capacities, strict=True)
        return [*sites, *([self.region] if self.region else [])]

    def table(self):
        """The costs, with a last column for staying out."""
        out = np.inf if self.unassigned_cost is None else self.unassigned_cost
        return np.column_stack([self.costs, np.full(len(self.a), out)])

    def transport_cost(self, opened):
        """The least cost of the flows to these sites, or inf."""
        table, m = self.table(), len(self.fees)
        points, sites = np.nonzero(np.isfinite(table) & np.isin(np.arange(m + 1), [*opened, m]))
        rows = [(points == i, mass, mass) for i, mass in enumerate(self.a)]
        rows += [(np.append(mask, False)[sites], low, high) for mask, low, high in self.bounds()]
        return exact_lp(table[points, sites], rows)

    def value_with(self, opened):
        return self.transport_cost(opened) + self.fees[list(opened)].sum()

    def best_location(self):
        sites = range(len(self.fees))
        return min(
            self.value_with(s) for k in range(self.count + 1) for s in combinations(sites, k)
        )

    def whole_value(self, labels):
        """The cost of a whole assignment, or inf. The masses are such that their sums are exact."""
        labels = np.asarray(labels) % (len(self.fees) + 1)
        loads = np.bincount(labels, self.a, len(self.fees) + 1)[:-1]
        if all(low <= loads[mask].sum() <= high for mask, low, high in self.bounds()):
            return float(self.a @ self.table()[np.arange(len(self.a)), labels])
        return np.inf

    def best_whole(self):
        choices = [np.flatnonzero(np.isfinite(row)) for row in self.table()]
        return min(map(self.whole_value, product(*choices)), default=np.inf)

    def holds(self, loads):
        """Whether these loads meet every bound, to a billionth of that bound."""
        return all(
            low * (1 - 1e-9) <= loads[mask].sum() <= high * (1 + 1e-9)
            for mask, low, high in self.bounds()
        )


def lopsided(seed, heavy_masses=True):
    """Up to 6 points and 4 sites. Costs, fees and masses each span up to 1e15."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(3, 7), rng.integers(2, 5)

    def mixed(shape, share, most):
        huge = 10.0 ** rng.integers(3, 16, size=rng.choice([1, 1, 3]))
        ordinary = rng.integers(most // 20, most, shape).astype(float)
        return np.where(rng.random(shape) < share, rng.choice(huge, shape), ordinary)

    costs = mixed((n, m), rng.choice([0, 0.3, 0.5]), 20)
    costs[:, 1:][rng.random((n, m - 1)) < rng.choice([0, 0, 0.2])] = np.inf
    a = 1 + mixed(n, rng.choice([0, 0.2, 0.4]) * heavy_masses, 6)
    # The bounds lie around the loads of some assignment, so that they often bind.
    loads = np.bincount(rng.integers(m, size=n), a, m)
    capacities = np.where(
        rng.random(m) < rng.choice([0.3, 1]), loads + rng.integers(5, size=m), np.inf
    )
    minimums = (rng.random(m) < rng.choice([0, 0.3])) * np.minimum(loads, rng.integers(1, 8, m))
    sites = np.arange(m) < 2
    region = None
    if m > 2 and rng.random() < 0.25:
        region = sites, min(loads[sites].sum(), rng.integers(6)), loads[sites].sum() + 2
    unassigned_cost = float(mixed((), 0.7, 40)) if rng.random() < 0.3 else None
    fees = mixed(m, rng.choice([0, 0.3]), 30) * rng.integers(2)
    money, mass = 2.0 ** rng.choice([0, 0, -40, 20], 2)
    return Lopsided(
        costs * money,
        a * mass,
        capacities * mass,
        minimums * mass,
        unassigned_cost and unassigned_cost * money,
        region and (sites, region[1] * mass, region[2] * mass),
        fees * money * mass,
        int(rng.integers(max(m - 2, 1), m + 1)),
    )


def within_reach(seed, forbidden, n=100, m=12):
    """Distances in the unit square, with those above 0.6 replaced by `forbidden`."""
    rng = np.random.default_rng(seed)
    distances = np.linalg.norm(rng.random((n, 1, 2)) - rng.random((m, 2)), axis=2)
    return np.where(distances > 0.6, forbidden, distances)
