"""The two terms that users put in their cvxpy models."""

from typing import Any

import cvxpy as cp
import numpy as np

from omtmodel.errors import InputError
from omtmodel.modeling.cvxpy.atoms import Plan, Xi
from omtmodel.modeling.term import Term
from omtmodel.problems.problem import Problem
from omtmodel.results.solution import Solution
from omtmodel.runtime.inputs import as_numbers, refuse_first
from omtmodel.runtime.names import in_order_of


def xi(problem: Problem, prices: Any) -> cp.Expression:
    """Ξ(p) = Σ a·min(c1 + p) + Σ b·min(c2 − p), a concave function of affine `prices`, shape (m,).

    Its maximum is the problem's value. In a market the minima include 0, for nothing. In an
    assignment the second sum is −masses·p, or −capacities·max(p, 0). The problem's limits hold.

    >>> prices = cp.Variable(2)
    >>> problem = Problem.from_costs([[0, 1], [0, 3]], [[0, 9], [9, 0]], [1, 1])
    >>> model = cp.Problem(cp.Maximize(xi(problem, prices)), [cp.abs(prices) <= 0.25])
    >>> round(float(model.solve(method="omtmodel")), 9)
    0.5
    """
    term = Term(problem, masses=False)
    if not isinstance(prices, cp.Expression):
        prices = as_numbers(in_order_of(problem.center_names, prices, 0), "prices")
        refuse_first(~np.isfinite(prices), prices, "prices", "Prices must be finite.")
        prices = cp.Constant(prices)
    if prices.shape != (problem.m,):
        raise InputError(
            f"prices has shape {prices.shape}. Pass one for each center, shape ({problem.m},)."
        )
    if not prices.is_affine():
        raise InputError("prices is not affine. Pass a Variable, and put the rest in constraints.")
    return Xi(prices, term)


class TransportVariable(cp.Variable):  # type: ignore[misc]
    """The cost or the masses of a `Transport`, which mean nothing without its constraints."""


def plan_of(term: Term) -> tuple[Any, Any, Any]:
    """Variables for a term's masses and cost, and the constraint that ties them to its flows."""
    masses, cost = TransportVariable(term.problem.m), TransportVariable()
    return masses, cost, Plan(masses, cost, term) <= 0


class Transport:
    """The flows of a problem, as a part of a cvxpy model.

    Attributes:
        problem: The problem. Its limits hold, and so do an assignment's masses or capacities.
        cost: The cost of the flows, an affine scalar. In a market it is minus the surplus.
        masses: The mass through each center, affine, shape (m,).
        constraints: What ties these together. Add them to your own.

    >>> transport = Transport(Problem.from_costs([[0, 1], [0, 3]], [[0, 0], [0, 0]], [1, 1]))
    >>> mine = [transport.masses[0] <= 1]
    >>> model = cp.Problem(cp.Minimize(transport.cost), transport.constraints + mine)
    >>> round(float(model.solve(method="omtmodel")), 9), transport.solution().source_labels.tolist()
    (1.0, [1, 0])
    """

    problem: Problem
    cost: Any
    masses: Any
    constraints: list[Any]

    def __init__(self, problem: Problem) -> None:
        self._term = Term(problem, masses=True)
        self.problem = problem
        self.masses, self.cost, plan = plan_of(self._term)
        self.constraints = [plan]

    def solution(self) -> Solution:
        """The cheapest flows that have the solved model's masses, with the prices that prove it.

        Its problem is this one with the masses fixed: as the masses of an assignment's sites, or
        else by m more limits.
        """
        if self.masses.value is None:
            raise InputError(
                "the masses have no value. Solve a model that has this transport's constraints, "
                "and check that its status is optimal."
            )
        return self._term.solution(np.asarray(self.masses.value, dtype=float))
