"""The paper's own way to maximise Ξ: step along its gradient, the imbalance of each center."""

from typing import Any, NamedTuple

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.errors import InputError
from omtmodel.inputs import as_count, not_distributed
from omtmodel.problem import Problem


class Ascent(NamedTuple):
    """The best Ξ that was seen, which is at most c^Z; its prices; and Ξ at each step."""

    value: float
    prices: Floats
    history: Floats


def steps_for(m: int) -> int:
    """The paper expects a number of steps of the order of m."""
    return 100 + 4 * m


def gradient_ascent(problem: Problem, *, steps: int | None = None) -> Ascent:
    """Ascend Ξ for a transport, or an assignment to sites of fixed masses, without limits.

    Ξ has kinks, so this only nears the maximum. `steps` is 100 + 4·m by default.

    >>> problem = Problem.from_costs([[0, 1], [0, 3]], [[0, 9], [9, 0]], [1, 1])
    >>> gradient_ascent(problem).value
    1.0
    """
    plain = isinstance(problem, Problem) and problem.capacities is None and not problem.limits
    if not plain or problem.kind == "market":
        raise InputError(
            "gradient_ascent takes a Problem with fixed masses and no limits. Use solve."
        )
    if problem._is_lazy:
        raise not_distributed("the problem")
    c1, c2, m = problem.c1, problem.c2.T, problem.m
    fixed = np.zeros(m) if problem.masses is None else problem.masses
    prices, history = np.zeros(m), []
    best, finite = Ascent(-np.inf, prices, np.empty(0)), c1[np.isfinite(c1)]
    length = float(np.subtract(*np.percentile(finite, [75, 25]))) or 1.0
    for _ in range(steps_for(m) if steps is None else as_count(steps, "steps", 1)):
        paid, sent = _cells(c1 + prices, problem.a)
        received, taken = _cells(c2 - prices, problem.b)
        history.append(value := paid + received - float(fixed @ prices))
        if value > best.value:
            best = best._replace(value=value, prices=prices)
        gradient = sent - taken - fixed
        if not gradient.any():
            break
        # A step that did not pay was too long.
        length *= 1.05 if len(history) < 2 or value > history[-2] else 0.8
        prices = prices + length * gradient / np.linalg.norm(gradient)
    return best._replace(history=np.array(history))


def _cells(priced: Floats, masses: Floats) -> tuple[float, Any]:
    """What the points pay in all at their cheapest centers, and the mass that each center gets."""
    labels = priced.argmin(axis=1)
    least = priced[np.arange(len(labels)), labels]
    return float(masses[masses > 0] @ least[masses > 0]), np.bincount(
        labels, masses, priced.shape[1]
    )
