"""A user's model as the master of the screening loop.

Bundled flows have less freedom than the real ones, so the model may seem infeasible. It is then
repaired: the rows are broken as little as possible, until that shows the way or proves the case.
A bundled Ξ lies above the real one, so the model may seem unbounded. The prices are then kept in a
box, which grows until the bundles close the gap or the real Ξ is seen to rise as fast.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from omtmodel.modeling.cvxpy.atoms import Xi
from omtmodel.modeling.cvxpy.blocks import MASS_UNITS, Reading
from omtmodel.modeling.cvxpy.model import Goal, Model, Outcome, Unscreenable
from omtmodel.modeling.term import Term
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.screening.bundling.bundles import Freedom
from omtmodel.solvers.screening.bundling.restricted import Restricted
from omtmodel.solvers.screening.loop import Answer, Priced, Step
from omtmodel.solvers.screening.lp.audit import TOLERANCE, Audit, audit_flows
from omtmodel.solvers.screening.lp.program import Program

ADJUSTMENTS = 3
"""How often the objective may be rescaled, and how often the bundles' sums may be renewed."""


class Accuracy(NamedTuple):
    """What a kind of solver can deliver."""

    gap: float
    """The gap that is optimal, relative to the flows' total absolute cost."""
    noise: float
    """Its error, relative to the magnitude of the objective."""
    slack: float
    """The breach of the rows that counts as none."""
    horizon: float
    """The radius of a box, in typical costs, from which on a model can be found unbounded."""


SIMPLEX = Accuracy(gap=TOLERANCE, noise=1e-13, slack=1e-9, horizon=1e6)
INTERIOR = Accuracy(gap=1e-6, noise=1e-8, slack=1e-6, horizon=1e4)


class ModelMaster:
    """After the loop, `status` is cvxpy's word for how it ended, and `outcome` the last optimum."""

    def __init__(self, model: Model, accuracy: Accuracy, clock: Clock) -> None:
        self.model, self.accuracy, self.clock = model, accuracy, clock
        self.status, self._goal = cp.OPTIMAL, Goal.OPTIMUM
        self._terms = [atom.term for atom in model.atoms]
        self._sizes = np.array([term.program.mass * term.cost_unit for term in self._terms])
        self._magnitude = float(self._sizes.max())
        self.outcome: Outcome | None = None
        self._readings: list[Reading] = []
        self._inside: list[Floats] = []  # Prices at which the user's constraints are known to hold.
        self._repaired: list[Freedom] = []  # The bundles that admitted those.
        self._radius, self._rescales, self._renewals = 4.0, 0, 0

    @property
    def scale(self) -> float:
        """The factor on the user's objective, which suits it to a solver's absolute tolerances."""
        if self._goal is Goal.REPAIR:
            return 1.0
        return MASS_UNITS * 8.0**self._renewals / self._magnitude

    @property
    def _objective(self) -> float:
        return float(abs(self.model.master.value)) / self.scale

    def solve(self, problems: list[Restricted]) -> list[Answer] | None:
        self.clock.report(f"solving for {sum(len(p.capacities) for p in problems):,} bundles")
        if self._goal is Goal.BOXED:
            self._goal = Goal.OPTIMUM
        while (status := self._attempt(problems)) not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            if not self._recover(status, [problem.bundles.freedom for problem in problems]):
                return None
        self.status = status
        self._readings = [block.read(self.scale) for block in self.model.blocks]
        pulls = self.scale * self._sizes * [reading.weight for reading in self._readings]
        if pulls.min() < -1e-6 * MASS_UNITS:
            for term in self._terms:
                term.prices = None
            raise Unscreenable("the model gains from a higher cost of transport")
        return [
            Answer(reading.moved, reading.prices, self.accuracy.noise * term.cost_unit / 10)
            for term, reading in zip(self._terms, self._readings, strict=True)
        ]

    def _attempt(self, problems: list[Restricted]) -> str:
        radii = (self._radius * term.cost_unit for term in self._terms)
        boxes, ceiling = list(zip(self._inside, radii, strict=False)), 1e6 * 100**self._renewals
        # The time limit counts only once there is an answer to return.
        seconds = self.clock.remaining if self.outcome else np.inf
        return self.model.solve(problems, self._goal, self.scale, ceiling, boxes, seconds)

    def _recover(self, status: str, freedom: list[Freedom]) -> bool:
        """Choose another goal after a solve without an optimum, or else the final status."""
        if status == cp.USER_LIMIT and self.outcome:
            self.status = status
        elif status not in cp.settings.INF_OR_UNB:
            raise cp.SolverError(
                f"{self.model.master.solver_stats.solver_name} ended the first restricted model "
                f"with the status {status!r}. Raise its limits, or name another solver."
            )
        elif self._goal is Goal.REPAIR:
            self.status = cp.INFEASIBLE
        elif freedom != self._repaired and (status != cp.UNBOUNDED or not self._inside):
            self._goal = Goal.REPAIR
            return True
        elif status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            self.status = cp.INFEASIBLE_INACCURATE
        elif self._goal is Goal.OPTIMUM:
            self._goal = Goal.BOXED
            return True
        else:
            self.status = cp.UNBOUNDED
        return False

    def review(self, priced: list[Priced]) -> Step:
        if self._goal is Goal.REPAIR:
            slack = self.model.master.value
            if slack - self._gap(priced) > 100 * self.accuracy.slack:  # A bound for the real model.
                self.status = cp.INFEASIBLE
                return Step.STOP
            mended = slack <= self.accuracy.slack and self._closed(priced, 1)
            return self.stuck(priced) if mended else Step.REFINE_FAR
        if self._goal is Goal.BOXED:
            return self.stuck(priced) if self._closed(priced, 1) else Step.REFINE_FAR
        for term, reading in zip(self._terms, self._readings, strict=True):
            term.prices, term.weight = reading.prices, reading.weight
        self.outcome = self.model.outcome(self.scale)
        if self._rescaled():
            return Step.REPEAT
        if self._closed(priced, 1e-2):
            return Step.STOP
        if self.clock.expired:
            self.status = cp.USER_LIMIT
            return Step.STOP
        return Step.REFINE

    def stuck(self, priced: list[Priced]) -> Step:
        if self._goal is Goal.REPAIR:
            if self.model.master.value > self.accuracy.slack:
                self.status = cp.INFEASIBLE
                return Step.STOP
            self._goal, self._inside = Goal.OPTIMUM, [own.audit.prices for own in priced]
            self._repaired = [own.bundles.freedom for own in priced]
            return Step.REPEAT
        if self._goal is Goal.BOXED:
            if self._radius >= self.accuracy.horizon and self._rises_for_ever(priced):
                self.status = cp.UNBOUNDED
                return Step.STOP
            self._radius *= 64
            return Step.REPEAT
        if self._closed(priced, 1):
            return Step.STOP
        if self._renewals == ADJUSTMENTS:
            self.status = cp.OPTIMAL_INACCURATE
            return Step.STOP
        self._renewals += 1
        return Step.LOOSEN

    def _rescaled(self) -> bool:
        """Take the objective's magnitude from the last solve, if that shows it to be far off."""
        stake = sum(
            _stake(term, reading) for term, reading in zip(self._terms, self._readings, strict=True)
        )
        # An interior-point method gives noise in the place of zero.
        least = 0.0 if self.accuracy is SIMPLEX else min(self._sizes.max(), 1.0)
        magnitude = max(stake, self._objective / 1e3, least)
        near = 1 / 64 < magnitude / self._magnitude < 64
        if near or not magnitude or self._rescales == ADJUSTMENTS:
            return False
        self._magnitude, self._rescales = float(magnitude), self._rescales + 1
        return True

    def _gap(self, priced: list[Priced]) -> float:
        """By how much the bundles, in the place of the points, can put the objective wrong."""
        gap, terms = 0.0, (self.model.atoms, self._readings, priced, self._sizes)
        for atom, reading, own, size in zip(*terms, strict=True):
            weight = max(reading.weight, 0.0)
            # A value in a constraint must be right even if the objective does not feel it.
            constraining = id(atom) in self.model.constraining
            firm = max(weight, constraining * MASS_UNITS / (self.scale * size))
            if isinstance(atom, Xi):
                over = reading.claimed - own.audit.dual_value
                gap += max(firm * (over - 4 * own.audit.rounding), -weight * over, 0.0)
            else:
                regret = _regret(own.bundles.program, own.audit) - 4 * own.audit.rounding
                regret += abs(reading.claimed - own.audit.value) - reading.idle * 1e4 * size
                gap += weight * max(regret, 0.0) + firm * reading.cut
        return float(gap)

    def _closed(self, priced: list[Priced], strictness: float) -> bool:
        pairs = zip(self._readings, priced, strict=True)
        size = sum(
            reading.weight * own.audit.absolute_cost for reading, own in pairs if not reading.idle
        )
        magnitude = MASS_UNITS if self._goal is Goal.REPAIR else self._magnitude
        allowed = self.accuracy.gap * size + self.accuracy.noise * (magnitude + self._objective)
        return self._gap(priced) <= strictness * allowed

    def _rises_for_ever(self, priced: list[Priced]) -> bool:
        """Whether, far out in the direction of its prices, each Ξ rises as its bundles do."""
        if self._radius > 1e18:
            raise cp.SolverError("the prices overflowed. Write inf for a forbidden pair.")
        for atom, inside, own in zip(self.model.atoms, self._inside, priced, strict=True):
            if isinstance(atom, Xi):
                bare = atom.term.batch.without_costs()
                direction = (own.audit.prices - inside) / (self._radius * atom.term.cost_unit)
                if (
                    _regret(bare.program, audit_flows(bare, own.audit.flows_of(bare), direction))
                    > 1e-4 * bare.program.mass
                ):
                    return False
        return True


def _stake(term: Term, reading: Reading) -> float:
    """How much of the objective hangs on a term: by its cost, or by its rows if cost is idle."""
    per_mass = term.program.max_price_shift(reading.prices) if reading.idle else term.cost_unit
    return reading.weight * term.program.mass * per_mass


def _regret(program: Program, result: Audit) -> float:
    """What the points would save, at the prices, by each taking its best slot."""
    best = result.dual_value + program.rows.bound_value(result.prices)
    return max(result.value + float(result.prices @ result.usage) - best, 0.0)
