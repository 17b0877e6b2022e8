"""Gradient ascent on the dual function Ξ, the method that the paper proposes.

At given prices each point picks its cheapest center. Ξ is what the sources pay, at their costs plus
the prices, and the targets pay, at their costs minus the prices. Its maximum is c^Z, the least cost
of transport through the centers. Its gradient is the imbalance of each center: the mass that
arrives minus the mass that leaves.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.problems.data import SOURCES, TARGETS
from omtmodel.problems.problem import Problem, data_of
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import as_count


class Ascent(NamedTuple):
    """The result of `gradient_ascent`.

    Attributes:
        value: The largest Ξ that was reached. It is a lower bound on the optimal cost.
        prices: The prices at which it was reached, of shape (m,).
        history: Ξ at each step, of shape (steps,).
    """

    value: float
    prices: Floats
    history: Floats


def default_steps(m: int) -> int:
    """The number of steps for m centers. The paper expects it to be of the order of m."""
    return 100 + 4 * m


def gradient_ascent(problem: Problem, *, steps: int | None = None) -> Ascent:
    """The best prices that gradient ascent finds for a problem, and their dual value Ξ.

    Ξ is piecewise linear, so the ascent only approaches its maximum. `solve` finds it exactly.

    Args:
        problem: A transport problem, or an assignment to sites of fixed masses, without limits.
        steps: The most steps to take, 100 + 4·m by default. The ascent stops sooner if every
            center is in balance.

    Returns:
        A named tuple of `value`, the largest Ξ that was reached; `prices`, of shape (m,), at which
        it was reached; and `history`, Ξ at each step.

    Raises:
        InputError: If the problem is a market, has capacities or limits, is held by Dask, or is
            too large for dense tables of its costs; or if `steps` is not a positive whole number.

    Example:
        >>> problem = Problem.from_costs([[0, 1], [0, 3]], [[0, 9], [9, 0]], [1, 1])
        >>> gradient_ascent(problem).value
        1.0
    """
    if (
        not isinstance(problem, Problem)
        or problem.capacities is not None
        or problem.limits
        or data_of(problem).may_stay_out
    ):
        raise InputError(
            "gradient_ascent takes a Problem with fixed masses and no limits. Use solve."
        )
    data = data_of(problem).in_memory()
    source_costs = data.table_of(SOURCES).T
    target_costs = data.table_of(TARGETS).T if data.has_targets else np.empty((0, data.m))
    site_masses = np.zeros(problem.m) if problem.masses is None else problem.masses

    # The first step is as long as the interquartile range of the costs.
    finite_costs = source_costs[np.isfinite(source_costs)]
    step_length = float(np.subtract(*np.percentile(finite_costs, [75, 25]))) or 1.0
    prices = np.zeros(problem.m)
    best_prices = prices
    best_value = -np.inf
    history = []
    for _ in range(default_steps(problem.m) if steps is None else as_count(steps, "steps", 1)):
        sources_pay, arriving = _choose_cheapest(source_costs + prices, problem.a)
        targets_pay, leaving = _choose_cheapest(target_costs - prices, problem.b)
        value = sources_pay + targets_pay - float(site_masses @ prices)
        history.append(value)
        if value > best_value:
            best_value = value
            best_prices = prices
        gradient = arriving - leaving - site_masses
        if not gradient.any():
            break
        # Lengthen the step while Ξ rises. If it did not rise, the last step was too long.
        step_length *= 1.05 if len(history) < 2 or value > history[-2] else 0.8
        prices = prices + step_length * gradient / np.linalg.norm(gradient)
    return Ascent(best_value, best_prices, np.array(history))


def _choose_cheapest(priced_costs: Floats, masses: Floats) -> tuple[float, Floats]:
    """What n points pay in all at their cheapest of m centers, and the mass that picks each one."""
    n, m = priced_costs.shape
    labels = priced_costs.argmin(axis=1)
    least_costs = priced_costs[np.arange(n), labels]
    has_mass = masses > 0  # A point without mass may have an infinite cost.
    return float(masses[has_mass] @ least_costs[has_mass]), 1.0 * np.bincount(labels, masses, m)
