"""A problem as one term of somebody else's model, whatever language that is written in."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from omtmodel.arrays import Floats, Ints, power_of_two, run_starts, total
from omtmodel.costs.legs import ChargedLeg
from omtmodel.errors import InfeasibleError, InputError
from omtmodel.inputs import refuse_whole
from omtmodel.limits import Limit
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock
from omtmodel.screening.band import screen
from omtmodel.screening.bundles import Bundles
from omtmodel.screening.engine import loose_cells, optimise
from omtmodel.screening.estimate import cost_scales, estimate
from omtmodel.screening.flows import Arcs, Audit, Flows, audit
from omtmodel.screening.formulate import formulate
from omtmodel.screening.infeasible import explain
from omtmodel.screening.program import Program, Unbounded
from omtmodel.screening.restricted import Restricted
from omtmodel.screening.solve import solve_problem
from omtmodel.solution import Solution

FORBIDDING = 1e12
"""In a model that is solved whole, a cost this many times the typical one forbids its pair."""


class Term:
    """A problem's program, with finite bounds. With `masses`, m more rows count the centers' mass.

    `prices` are those of the last solve, from which the next one starts, and `weight` is what a
    unit of the term's value was then worth to the model.
    """

    def __init__(self, problem: Problem, *, masses: bool) -> None:
        if not isinstance(problem, Problem):
            raise InputError(
                f"problem is a {type(problem).__name__}. Pass an omtmodel.Problem, such as "
                "Problem.from_costs(c1, c2) or a solution's .problem."
            )
        self.problem, self._plain = problem, formulate(problem)
        self.program = _bounded(self._plain, problem.m * masses)
        self.prices: Floats | None = None
        self.weight = 0.0
        try:
            self._cells(np.zeros(len(self.program.rows)))
        except Unbounded as proof:
            raise explain(problem, proof.direction[: self.own_rows], Clock()) from None
        self.cost_unit = power_of_two(cost_scales(self._plain, np.zeros(len(self._plain.rows)))[1])

    def __deepcopy__(self, memo: object) -> "Term":
        """A cloned model shares the data, which never changes."""
        twin = object.__new__(Term)
        vars(twin).update(vars(self))
        return twin

    @property
    def own_rows(self) -> int:
        """How many rows are the problem's own: one for each center, then one for each limit."""
        return len(self._plain.rows)

    def _cells(self, prices: Floats) -> Ints:
        return screen(self.program, prices, 0.0).labels

    def start(self) -> tuple[Bundles, Floats]:
        """Bundles for the screening loop, at the last prices or those of the problem alone."""
        prices = self.prices
        if prices is None:
            prices = np.zeros(len(self.program.rows))
            with suppress(Unbounded):
                guess = estimate(self._plain, Clock()).cold.prices
                prices[: self.own_rows] = self._plain.rows.admissible(guess)
        return loose_cells(self.program, prices), prices

    @cached_property
    def arcs(self) -> Arcs:
        """Every pair that may carry flow, with its cost."""
        refuse_whole(self.program.arc_count, "Solve it with omtmodel, or use fewer points.")
        arcs = Arcs(*self.program.arcs())
        starts = run_starts(arcs.points)
        least = np.repeat(np.minimum.reduceat(arcs.amounts, starts[:-1]), np.diff(starts))
        return arcs.where(np.flatnonzero(arcs.amounts - least < FORBIDDING * self.cost_unit))

    def whole(self) -> Restricted:
        """The restricted problem that restricts nothing."""
        return Restricted(Bundles.apart(self.program, self.arcs), np.zeros(len(self.program.rows)))

    def at(self, prices: Floats) -> Audit:
        """The cheapest flows within the limits at these m prices. Raises Unbounded if none are."""
        if not self.problem.limits:
            flows = Flows.of(self._cells(prices), Arcs.none())
            return audit(self.program, flows, prices)
        inner = optimise(_charged(self._plain, prices), Clock())[0]
        return audit(self.program, inner.flows, np.append(prices, inner.prices))

    def solution(self, masses: Floats) -> Solution:
        """The cheapest flows that put these masses through the centers.

        A solver leaves the masses a little off, which can put them just out of reach.
        """
        problem, mass = self.problem, total(self.problem.a)
        masses = np.where(masses > 1e-9 * mass, masses, 0.0)
        if problem.kind != "market" and masses.any():
            masses = masses * (mass / total(masses))
        for slack in (0, 1e-12, 1e-9, 1e-7, 1e-5):
            with suppress(InfeasibleError):
                return solve_problem(_pinned(problem, masses, slack * mass), Clock())[0]
        raise InfeasibleError(
            "no plan puts the model's masses through the centers. Solve the model again, with "
            "the transport's constraints in it."
        )


def _bounded(program: Program, masses: int) -> Program:
    """No row counts less than nothing or more than everything, which stands for a missing bound."""
    rows, everything = program.rows, total(program.weights[: program.legs[0].n])
    if len(program.legs) > 1:
        everything = max(everything, total(program.weights[program.legs[0].n :]))
    lower = np.append(np.maximum(rows.lower, 0), np.zeros(masses))
    upper = np.append(rows.upper, np.full(masses, np.inf)).clip(max=np.maximum(lower, everything))
    counts = sparse.eye_array(program.slot_count, masses, format="csr")
    incidence = sparse.hstack([rows.incidence, counts], format="csr")
    shiftable = np.zeros(len(lower), dtype=bool)
    rows = replace(rows, incidence=incidence, lower=lower, upper=upper, shiftable=shiftable)
    return replace(program, rows=rows)


def _charged(program: Program, prices: Floats) -> Program:
    """The program with the centers' prices taken into its costs, and only the limits as rows."""
    rows, m = program.rows, len(prices)
    charges = np.split(rows.incidence[:, :m] @ prices, program.first_slots[1:-1])
    limits = replace(
        rows,
        incidence=rows.incidence[:, m:],
        lower=rows.lower[m:],
        upper=rows.upper[m:],
        shiftable=rows.shiftable[m:],
        toll_rows=rows.toll_rows - m,
    )
    return replace(program, legs=tuple(map(ChargedLeg, program.legs, charges)), rows=limits)


def _pinned(problem: Problem, masses: Floats, slack: float) -> Problem:
    if problem.kind == "assignment":
        if slack:
            return replace(problem, _masses=None, _capacities=masses + slack)
        return replace(problem, _masses=masses, _capacities=None)
    names = problem.center_names or range(problem.m)
    return problem._limited(
        Limit(np.arange(problem.m) == j, mass - slack, mass + slack, name=f"mass of {name}")
        for j, (name, mass) in enumerate(zip(names, masses.tolist(), strict=True))
    )
