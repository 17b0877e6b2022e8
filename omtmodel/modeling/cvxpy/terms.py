"""The two terms that users put in their cvxpy models: `xi` and `Transport`."""

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from omtmodel.errors import InputError
from omtmodel.modeling.term import ProblemTerm
from omtmodel.problems.problem import Problem, data_of
from omtmodel.results.solution import Solution
from omtmodel.runtime.inputs import as_flag, as_numbers, refuse_first
from omtmodel.runtime.names import in_order_of
from omtmodel.solvers.user_models.atoms import (
    TransportVariable as TransportVariable,  # For old pickles.
)
from omtmodel.solvers.user_models.atoms import Xi, flow_variables


def xi(problem: Problem, prices: cp.Expression | ArrayLike) -> cp.Expression:
    """The problem's dual function Ξ, as a concave cvxpy expression of the centers' prices.

    Ξ(p) = Σ a·min(c1 + p) + Σ b·min(c2 − p), where each minimum is over the centers. Its maximum
    is the problem's value. In a market the minima include 0, for not trading. In an assignment the
    second sum is −masses·p, or −capacities·max(p, 0). The problem's limits hold.
    Scores that are maximised count as costs of the opposite sign.

    Args:
        problem: A problem with fixed centers, whose points are in memory.
        prices: An affine expression or finite numbers, shape (m,).

    Returns:
        A concave, piecewise linear scalar. `solve(method="omtmodel")` screens a model that has it,
        and any other solve writes out a constraint for each pair of a point and a center.

    Raises:
        InputError: If `problem` is not such a problem, or `prices` has another shape, is not
            affine, or holds a number that is not finite.
        InfeasibleError: If every center is forbidden to some point that has mass.

    Example:
        >>> prices = cp.Variable(2)
        >>> problem = Problem.from_costs([[0, 1], [0, 3]], [[0, 9], [9, 0]], [1, 1])
        >>> model = cp.Problem(cp.Maximize(xi(problem, prices)), [cp.abs(prices) <= 0.25])
        >>> round(float(model.solve(method="omtmodel")), 9)
        0.5
    """
    term = ProblemTerm(problem, masses=False)
    if not isinstance(prices, cp.Expression):
        labels = data_of(problem).names.labels("centers")
        numbers = as_numbers(in_order_of(labels, prices, 0, "prices"), "prices")
        refuse_first(~np.isfinite(numbers), numbers, "prices", "Prices must be finite.")
        prices = cp.Constant(numbers)
    _check_prices(prices, problem.m)
    return Xi(prices, term)


def _check_prices(prices: cp.Expression, m: int) -> None:
    """Raise InputError unless the expression is affine, with an entry for each center."""
    if prices.shape != (m,):
        raise InputError(
            f"prices has shape {prices.shape}. Pass one for each center, shape ({m},)."
        )
    if not prices.is_affine():
        raise InputError("prices is not affine. Pass a Variable, and put the rest in constraints.")


class Transport:
    """The flows of a problem, as a part of a cvxpy model.

    `solve(method="omtmodel")` screens a model that has it. Any other solve writes out a variable
    for each pair of a point and a center, and so takes neither `split=False` nor an unassigned
    cost of inf.

    Args:
        problem: A problem with fixed centers, whose points are in memory. With
            `unassigned_cost=inf`, the model first serves as much mass as its constraints allow.
        split: Whether a point of an assignment may be shared between sites.

    Attributes:
        problem: The problem. Its limits hold, and so do an assignment's masses or capacities.
        cost: The cost of the flows, an affine scalar. It is minus a market's surplus, and minus
            the total score of a problem that maximises.
        masses: The mass through each center, affine, shape (m,).
        constraints: The list of constraints that ties these together. Add it to your own.

    Raises:
        InputError: If `problem` is not such a problem.
        InfeasibleError: If every center is forbidden to some point that has mass.

    Example:
        >>> transport = Transport(Problem.from_costs([[0, 1], [0, 3]], [[0, 0], [0, 0]], [1, 1]))
        >>> capacity = [transport.masses[0] <= 1]
        >>> model = cp.Problem(cp.Minimize(transport.cost), transport.constraints + capacity)
        >>> round(float(model.solve(method="omtmodel")), 9)
        1.0
    """

    problem: Problem
    cost: cp.Expression
    masses: cp.Expression
    constraints: list[cp.Constraint]

    def __init__(self, problem: Problem, split: bool = True) -> None:
        self._term = ProblemTerm(problem, masses=True, split=as_flag(split, "split"))
        self.problem = problem
        self.masses, self.cost, self.constraints = flow_variables(self._term)

    def solution(self) -> Solution:
        """The cheapest flows that have the solved model's masses, with the prices that prove it.

        Returns:
            A solution of this problem with the masses fixed: as the masses of an assignment's
            sites, or else by m more limits.

        Raises:
            InputError: If the masses have no value, because no solve has found one.
            InfeasibleError: If no flows have those masses.

        Example:
            >>> transport = Transport(Problem.from_costs([[0, 1], [0, 3]], [[0], [0]], [1, 1]))
            >>> capacity = [transport.masses[0] <= 1]
            >>> model = cp.Problem(cp.Minimize(transport.cost), transport.constraints + capacity)
            >>> _ = model.solve(method="omtmodel")
            >>> transport.solution().source_labels.tolist()
            [1, 0]
        """
        if self.masses.value is None:
            raise InputError(
                "the masses have no value. Solve a model that has this transport's constraints, "
                "and check that its status is optimal."
            )
        masses = np.asarray(self.masses.value, dtype=float)
        return self._term.solution(masses, self.cost.value)
