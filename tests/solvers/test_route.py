"""The route takes any model of sides and rows, and not only those that today's verbs write."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from omtmodel.costs.legs import TableLeg
from omtmodel.model.allocation import Allocation
from omtmodel.model.batch import Batch
from omtmodel.model.model import Model
from omtmodel.model.program import Rows
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.route import solve
from omtmodel.solvers.settings import Settings

M = 5
EACH = np.eye(M)
SHAPES = {
    "a barycenter": (np.kron([[1, 1], [-1, 0], [0, -1]], EACH), 0, 0),
    "three products share capacities": (np.kron([[1], [0.5], [0.25]], EACH), -np.inf, 0.36),
    "two products share capacities": (np.kron([[1], [0.5]], EACH), -np.inf, 0.31),
}
"""What a unit in each slot adds to each row, and the rows' bounds for sides of mass 1."""


@pytest.mark.parametrize("n", [3, 60, 700])
@pytest.mark.parametrize("shape", SHAPES)
def test_several_sides_agree_with_scipy(shape, n):
    incidence, lower, upper = SHAPES[shape]
    sides, count = len(incidence) // M, incidence.shape[1]
    costs = np.random.default_rng(n).random((sides, n, M)) + np.arange(M) / 5
    rows = Rows(
        sparse.csr_array(incidence),
        np.full(count, float(lower)),
        np.full(count, float(upper)),
        center_count=M,
        shiftable=np.zeros(count, bool),
        toll_rows=np.zeros(0, int),
        toll_slots=np.zeros((0, sides * M), bool),
    )
    legs, masses = tuple(TableLeg(table.T.copy()) for table in costs), np.full(sides * n, 1 / n)
    points = Batch.whole(rows, legs, masses, np.zeros((0, sides * n), bool))
    answer = solve(Model.of(Allocation(points)), Settings(Clock()))

    of_points = sparse.kron(sparse.eye_array(sides * n), np.ones((1, M)))
    of_rows = np.hstack([np.tile(side.T, n) for side in np.split(incidence, sides)])
    signs = [1, -1] if lower == upper else [1]
    bounded = np.vstack([sign * of_rows for sign in signs])
    expected = linprog(costs.ravel(), bounded, np.full(len(bounded), upper), of_points, masses).fun
    assert (answer.status, answer.x[0]) == ("optimal", pytest.approx(expected))
