"""Random assignments with every option, and their optimum from one model in SciPy."""

from typing import NamedTuple

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import omtmodel as omt


class Assignment(NamedTuple):
    """A table of costs, the points' masses, and the other arguments of `assign_costs`."""

    costs: np.ndarray
    a: np.ndarray
    options: dict

    def solve(self, sparse=False, maximize=False, **more):
        table = -self.costs if maximize else self.costs
        if sparse:
            pairs = np.nonzero(np.isfinite(table))
            table = scipy.sparse.coo_array((table[pairs], pairs), shape=table.shape)
        return omt.assign_costs(table, self.a, maximize=maximize, **self.options, **more)

    def bounds(self):
        m, options = self.costs.shape[1], self.options
        most = options.get("masses", options.get("capacities", np.inf))
        return np.broadcast_to(options.get("masses", options.get("minimums", 0)), m), most

    def optimum(self, split=True):
        """The least cost and the mass that takes the last resort, or None if there is no plan."""
        (n, m), a = self.costs.shape, self.a
        fees = np.broadcast_to(self.options.get("unassigned_cost", np.nan), n)
        table = np.column_stack([self.costs, np.where(fees == np.inf, 0, fees)])
        allowed = np.isfinite(table) | (a == 0)[:, None]
        rows = [
            LinearConstraint(np.kron(np.eye(n), np.ones(m + 1)), 1, 1),
            LinearConstraint(np.kron(a, np.eye(m, m + 1)), *self.bounds()),
        ]
        for limit in self.options.get("limits", ()):
            members = True if limit.sources is None else limit.sources
            counted = np.outer(a * members, np.append(limit.centers, False))
            rows.append(LinearConstraint(counted.ravel(), limit.lower, limit.upper))

        def least(objective):
            found = milp(
                objective,
                constraints=rows,
                bounds=Bounds(0, allowed.ravel()),
                integrality=int(not split),
                options={"mip_rel_gap": 0, "presolve": False},
            )
            assert found.status in (0, 2), found.message
            return found.x if split or found.x is None else found.x.round()

        last_resort = np.outer(a * (fees == np.inf), np.arange(m + 1) == m).ravel()
        if (first := least(last_resort)) is None:
            return None
        rows.append(LinearConstraint(last_resort, 0, last_resort @ first + 1e-10))
        costs = (a[:, None] * np.where(np.isfinite(table), table, 0)).ravel()
        return costs @ least(costs), last_resort @ first


def random_assignment(seed, most=14):
    """Perhaps with ties, forbidden pairs, minimums, fixed masses, limits and unassigned costs."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, most), rng.integers(1, 6)
    costs = rng.integers(4, size=(n, m)) * 1.0 if seed % 3 == 0 else rng.normal(1, 1, (n, m))
    costs[rng.random((n, m)) < rng.choice([0, 0, 0.3])] = np.inf
    a = [np.ones(n), rng.integers(6, size=n) * 1.0, rng.lognormal(0, 1, n).round(3)][
        rng.integers(3)
    ]
    a[0] += not a.any()
    share, options = a.sum() / m, {}
    if rng.random() < 0.6:
        of_each = rng.choice([0.5, 2, np.inf], n)
        options["unassigned_cost"] = [1.0, np.inf, of_each, rng.random(n)][rng.integers(4)]
    room = rng.choice([0.5, 1.1] if options else [1.1, 1.6, 3])
    amounts = np.ceil(2 * room * share * rng.uniform(0.6, 1.4, m)) / 2
    kind = rng.integers(4)
    if kind == 0 and options:
        options["masses"] = np.ceil(amounts)
    elif kind == 1:
        options["minimums"] = np.round(0.7 * share * rng.random(m), 1)
    else:
        options["capacities"] = amounts
        options |= {"minimums": np.round(amounts * rng.random(m) / 2, 1)} if kind == 2 else {}
    if seed % 4 == 0:
        centers = (rng.random(m) < 0.5) | (np.arange(m) == 0)
        sources = rng.random(n) < 0.5 if seed % 8 else None
        lower, upper = [(0, round(a.sum() / 2, 1)), (round(a.sum() / 5, 1), np.inf)][seed % 12 == 0]
        options["limits"] = [omt.Limit(centers, lower, upper, sources=sources)]
    return Assignment(costs, a, options)


def assert_solves(instance, split=True, maximize=False, **more):
    """That the solver agrees with SciPy, its flows are feasible, and the checker accepts them."""
    expected = instance.optimum(split)
    if expected is None:
        can_split = not split and instance.optimum() is not None
        with pytest.raises(
            omt.InfeasibleError, match="^no whole assignment" if can_split else "^no "
        ):
            instance.solve(split=split, maximize=maximize, **more)
        return None
    solution = instance.solve(split=split, maximize=maximize, **more)
    value, left_out = expected
    sign, a, flow = -1 if maximize else 1, instance.a, solution.source_flow.toarray()
    assert solution.status == "optimal"
    np.testing.assert_allclose([solution.value, solution.dual_value], sign * value, 1e-7, 1e-7)
    np.testing.assert_allclose(flow.sum(axis=1) + solution.unassigned, a, 1e-12)
    is_last_resort = np.broadcast_to(instance.options.get("unassigned_cost", 0), len(a)) == np.inf
    np.testing.assert_allclose(solution.unassigned[is_last_resort].sum(), left_out, 1e-7, 1e-7)
    least, most = instance.bounds()
    assert ((least - 1e-9 <= flow.sum(axis=0)) & (flow.sum(axis=0) <= most + 1e-9)).all()
    assert split or solution.is_strong
    report = omt.certify(solution)
    assert report.ok, report.summary()
    assert report.lower - 1e-7 <= sign * value <= report.upper + 1e-7
    assert report.is_optimal or not split
    return solution
