"""Users' models in cvxpy and Pyomo, building included, against the plain solve."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from common import instance, peak_gigabytes, row, timed

import omtmodel as omt
from omtmodel.modeling.cvxpy import Transport, xi
from omtmodel.modeling.pyomo import TransportBlock


def price_caps(x, y, centers, free):
    """No price may exceed half the largest free one."""
    prices = cp.Variable(len(centers))
    value = xi(omt.Problem.from_points(x, y, centers=centers), prices)
    model = cp.Problem(cp.Maximize(value), [cp.abs(prices) <= np.abs(free.prices).max() / 2])
    model.solve(method="omtmodel")
    return model.status, model.value


def congestion(x, y, centers, free):
    """Each center costs twice the square of its mass."""
    transport = Transport(omt.Problem.from_points(x, y, centers=centers))
    cost = transport.cost + 2 * cp.sum_squares(transport.masses)
    model = cp.Problem(cp.Minimize(cost), transport.constraints)
    model.solve(method="omtmodel")
    return model.status, model.value


def budget(x, y, centers, free):
    """Each center charges a random fee, and there is 70% of what the free solution pays."""
    fees = np.random.default_rng(1).random(len(centers))
    model = pyo.ConcreteModel()
    model.ship = TransportBlock(omt.Problem.from_points(x, y, centers=centers))
    paid = sum(fee * model.ship.mass[z] for z, fee in enumerate(fees))
    model.budget = pyo.Constraint(expr=paid <= 0.7 * fees @ free.center_mass)
    model.total = pyo.Objective(expr=model.ship.cost)
    results = pyo.SolverFactory("omtmodel").solve(model)
    return results.solver.termination_condition, model.total()


def main():
    x, y, centers = instance(100_000)
    plain, free = timed(lambda: omt.solve(x, y, centers=centers), repeats=15)
    for case in (price_caps, congestion, budget):
        seconds, (status, value) = timed(lambda case=case: case(x, y, centers, free))
        assert status == "optimal"
        assert abs(value - free.value) > 1e-3 * free.value, "the user's part does not bind"
        detail = f"{seconds:.2f} s against {plain:.3f} s"
        row(f"n = 100,000, {case.__name__}", seconds / plain, "solves", most=30, detail=detail)
        setup = "import modeling; x, y, z = instance(100_000); free = omt.solve(x, y, centers=z)"
        peak = peak_gigabytes(f"{setup}; modeling.{case.__name__}(x, y, z, free)")
        row("  its peak memory", peak, "GB", most=2)


if __name__ == "__main__":
    main()
