"""A user's model as the master of the screening loop.

The restricted model can lack an optimum that the real one has. Bundled flows have less freedom than
the real ones, so it may be infeasible. A bundled Ξ lies above the real one, so it may be unbounded.
The master therefore moves between three goals, and starts at OPTIMUM:

OPTIMUM: solve the user's objective, and refine the bundles until the gap is closed.
    If there is no optimum, go to REPAIR, or to BOXED if the model is not infeasible and a repair
    has already found prices that meet the user's constraints. If it is called infeasible with the
    very bundles that a repair found feasible, stop as "infeasible_inaccurate".

REPAIR: meet the user's constraints, and minimise the violation of the flows' rows.
    Refine the bundles until the violation is gone, then note the prices and return to OPTIMUM.
    Stop as "infeasible" if the user's constraints conflict, or no refinement can remove it.

BOXED: solve the user's objective with the prices of each Ξ in a box around those of the repair.
    This lasts for one round, and the next tries OPTIMUM again. The round refines the bundles, or
    widens the box if they are already accurate in it. Stop as "unbounded" if the box is huge and
    the real Ξ still rises as fast as the bundled one, or if even the boxed model has no optimum.

`_recover` makes the moves that follow a solve without an optimum, and `stuck` makes the others.
"""

import cvxpy as cp
import numpy as np

from omtmodel.model.audit import Audit, audit_flows
from omtmodel.model.term import MASS_UNITS, Term
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.columns.checking import SIMPLEX, Accuracy
from omtmodel.solvers.screening.bundling.bundles import Freedom
from omtmodel.solvers.screening.bundling.restricted import Box, Restricted
from omtmodel.solvers.screening.loop import MasterSolution, Priced, Step
from omtmodel.solvers.user_models.atoms import Xi
from omtmodel.solvers.user_models.formulations import MAX_COST, TermResult
from omtmodel.solvers.user_models.restricted_model import (
    ModelValues,
    Purpose,
    RestrictedModel,
    Unscreenable,
)

MAX_ADJUSTMENTS = 3
"""How often the objective may be rescaled, and how often the bundles may be loosened."""

HAS_OPTIMUM = cp.OPTIMAL, cp.OPTIMAL_INACCURATE


class ModelMaster:
    """The `Master` that solves a user's model in each round of the screening loop.

    Attributes:
        status: cvxpy's word for how the loop ended.
        optimum: The values at the last optimum of the user's objective, if there has been one.
        results: What the last solve that had an optimum, for any purpose, said of each term.
        audits: The flows and the prices of that solve, measured against all of each term's points.
    """

    def __init__(self, model: RestrictedModel, accuracy: Accuracy, clock: Clock) -> None:
        self.model = model
        self.accuracy = accuracy
        self.clock = clock
        self._clock_without_plan = clock.for_first_plan()
        self.status = cp.OPTIMAL
        self.optimum: ModelValues | None = None
        self.results: list[TermResult] = []
        self.audits: list[Audit] = []
        self._purpose = Purpose.OPTIMUM
        self._terms = [atom.term for atom in model.atoms]
        # A rough size for each term's value, and one for the user's objective.
        self._value_sizes = np.array([term.program.mass * term.cost_unit for term in self._terms])
        self._magnitude = float(self._value_sizes.max())
        self._absolute_objective = 0.0  # That of the last solve that had an optimum.
        # From the last repair: prices at which the user's constraints hold, and its bundles.
        self._repair_prices: list[Floats] = []
        self._repair_freedom: list[Freedom] = []
        self._box_radius = 4.0  # In each term's cost units.
        self._seems_unbounded = False  # In the last box, if light points are disregarded.
        self._rescale_count = 0
        self._loosen_count = self._unclip_count = 0

    @property
    def scale(self) -> float:
        """The factor on the user's objective, which suits it to a solver's absolute tolerances."""
        if self._purpose is Purpose.REPAIR:
            return 1.0
        return MASS_UNITS * 8.0**self._loosen_count / self._magnitude

    @property
    def noise(self) -> float:
        """What the solver may have got wrong in the objective, however near to 0 that is."""
        magnitude = MASS_UNITS if self._purpose is Purpose.REPAIR else self._magnitude
        return self.accuracy.noise * (magnitude + self._absolute_objective)

    def fit_units(self) -> bool:
        """Give each term a cost unit that suits the last flows, and say whether any has changed."""
        is_open = self.status != cp.OPTIMAL
        changes = [
            term.fit_unit(audit.absolute_cost, result.clipping.dearest * is_open)
            for term, audit, result in zip(self._terms, self.audits, self.results, strict=False)
            if is_open or not result.ignores_cost
        ]
        return any(changes)

    def may_hide_cost(self) -> bool:
        """Whether the last solve may have overlooked some light points that matter."""
        terms, has_cost = zip(self._terms, self.audits, strict=False), self.status != cp.UNBOUNDED
        return any(term.may_hide_cost(has_cost * audit.absolute_cost) for term, audit in terms)

    def solve(self, problems: list[Restricted]) -> list[MasterSolution] | None:
        """An answer for each term, under the first purpose that has an optimum, or None to stop."""
        self.clock.report(f"solving for {sum(len(p.capacities) for p in problems):,} bundles")
        if self._purpose is Purpose.BOXED:
            self._purpose = Purpose.OPTIMUM
        while (status := self._solve_for_purpose(problems)) not in HAS_OPTIMUM:
            if not self._recover(status, [problem.bundles.freedom for problem in problems]):
                return None
        self.status = status
        self._absolute_objective = float(abs(self.model.last_problem.value)) / self.scale
        self.results = [formulation.result(self.scale) for formulation in self.model.formulations]
        weights = [result.weight for result in self.results]
        # Pricing looks only for cheaper flows, which are no use to a model with a negative weight.
        if (self.scale * self._value_sizes * weights).min() < -1e-6 * MASS_UNITS:
            for term in self._terms:
                term.prices = None
            raise Unscreenable("the model gains from a higher cost of transport")
        return [
            MasterSolution(result.moved, result.prices, self.accuracy.noise * term.cost_unit / 10)
            for term, result in zip(self._terms, self.results, strict=True)
        ]

    def _solve_for_purpose(self, problems: list[Restricted]) -> str:
        """Solve the restricted model once, for the present purpose, and return cvxpy's status."""
        boxes = [  # There are none before the first repair.
            Box(middle, self._box_radius * term.cost_unit)
            for middle, term in zip(self._repair_prices, self._terms, strict=False)
        ]
        max_cost = MAX_COST * 100**self._unclip_count
        seconds = (self.clock if self.optimum else self._clock_without_plan).remaining
        try:
            return self.model.solve(problems, self._purpose, self.scale, max_cost, boxes, seconds)
        except cp.SolverError:
            if not self.optimum and not self._seems_unbounded:
                raise
            return str(cp.SOLVER_ERROR)

    def _recover(self, status: str, freedom: list[Freedom]) -> bool:
        """Whether another purpose was chosen after a solve without an optimum.

        If none was, `self.status` is final. `freedom` is that of the bundles in the solve.
        """
        if status == cp.USER_LIMIT and (self.optimum or self.clock.expired):
            self.status = status
        elif self.optimum and (self._unclip_count or status in (cp.SOLVER_ERROR, cp.UNBOUNDED)):
            # After an optimum, that says more of the solver and the costs' range than of the model.
            self.status = cp.OPTIMAL_INACCURATE
        elif status == cp.SOLVER_ERROR:
            self.status = cp.UNBOUNDED_INACCURATE
        elif status not in cp.settings.INF_OR_UNB:
            raise cp.SolverError(
                f"{self.model.last_problem.solver_stats.solver_name} ended the first restricted "
                f"model with the status {status!r}. Raise its limits, or name another solver."
            )
        elif self._purpose is Purpose.REPAIR:
            self.status = cp.INFEASIBLE
        elif freedom != self._repair_freedom and (
            status != cp.UNBOUNDED or not self._repair_prices
        ):
            self._purpose = Purpose.REPAIR
            return True
        elif status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            self.status = cp.INFEASIBLE_INACCURATE
        elif self._purpose is Purpose.OPTIMUM:
            self._purpose = Purpose.BOXED
            return True
        else:
            self.status = cp.UNBOUNDED
        return False

    def review(self, priced: list[Priced]) -> Step:
        """The loop's next step, now that the last answers have been measured against all points."""
        self.audits = [term.audit for term in priced]
        if self._purpose is Purpose.REPAIR:
            violation = self.model.last_problem.value
            # The violation less the gap is a lower bound on the violation in the real model.
            if violation - self._gap(priced) > 100 * self.accuracy.violation:
                return self._stop(cp.INFEASIBLE)
            is_repaired = violation <= self.accuracy.violation and self._gap_is_closed(priced)
            return self.stuck(priced) if is_repaired else Step.REFINE_FAR
        if self._purpose is Purpose.BOXED:
            return self.stuck(priced) if self._gap_is_closed(priced) else Step.REFINE_FAR
        for term, result in zip(self._terms, self.results, strict=True):
            term.prices = result.prices
            term.weight = result.weight
        self.optimum = self.model.values(self.scale)
        if self._rescale_if_far_off():
            return Step.REPEAT
        if self._gap_is_closed(priced, fraction=1e-2):
            return Step.STOP
        if self.clock.expired:
            return self._stop(cp.USER_LIMIT)
        return Step.REFINE

    def stuck(self, priced: list[Priced]) -> Step:
        """The loop's next step, when refining the bundles can do no more for this purpose."""
        if self._purpose is Purpose.REPAIR:
            if self.model.last_problem.value > self.accuracy.violation:
                return self._stop(cp.INFEASIBLE_INACCURATE)  # `review` stops if that is certain.
            self._purpose = Purpose.OPTIMUM
            self._repair_prices = [term.audit.prices for term in priced]
            self._repair_freedom = [term.bundles.freedom for term in priced]
            return Step.REPEAT
        if self._purpose is Purpose.BOXED:
            if (beyond := self._box_radius / self.accuracy.unbounded_radius) >= 1:
                if self._rises_for_ever(priced, heeds_light_points=True):
                    return self._stop(cp.UNBOUNDED)
                self._seems_unbounded = self._rises_for_ever(priced, heeds_light_points=False)
                if beyond >= 1e3 and self._seems_unbounded:
                    return self._stop(cp.UNBOUNDED_INACCURATE)
            self._box_radius *= 64
            return Step.REPEAT
        if self._gap_is_closed(priced):
            return Step.STOP
        if self._loosen_count == MAX_ADJUSTMENTS:
            return self._stop(cp.OPTIMAL_INACCURATE)
        self._loosen_count += 1  # This also raises the objective's scale.
        self._unclip_count += any(result.clipping.dearest for result in self.results)
        return Step.LOOSEN

    def _stop(self, status: str) -> Step:
        """Note the final status, and return the step that ends the loop."""
        self.status = status
        return Step.STOP

    def _rescale_if_far_off(self) -> bool:
        """Whether the objective's magnitude was changed, as the last solve showed it far off."""
        from_terms = sum(map(_share_of_objective, self._terms, self.results, strict=True))
        # An interior-point method gives noise in the place of zero.
        least = 0.0 if self.accuracy is SIMPLEX else min(self._value_sizes.max(), 1.0)
        magnitude = max(from_terms, self._absolute_objective / 1e3, least)
        is_near = 1 / 64 < magnitude / self._magnitude < 64
        if is_near or not magnitude or self._rescale_count == MAX_ADJUSTMENTS:
            return False
        self._magnitude = float(magnitude)
        self._rescale_count += 1
        return True

    def _gap(self, priced: list[Priced]) -> float:
        """How wrong the objective can be for having bundles in the place of the points."""
        gap = 0.0
        for atom, result, term, size in zip(
            self.model.atoms, self.results, priced, self._value_sizes, strict=True
        ):
            audit = term.audit
            weight = max(result.weight, 0.0)
            # A value in a constraint must be right even if the objective does not depend on it.
            least_weight = self.model.is_in_constraint(atom) * MASS_UNITS / (self.scale * size)
            error_weight = max(weight, least_weight)
            if isinstance(atom, Xi):
                excess = result.modeled_value - audit.dual_value
                gap += max(error_weight * (excess - 4 * audit.rounding), -weight * excess, 0.0)
            else:
                regret = _total_regret(audit) - 4 * audit.rounding
                # Where the cost is ignored, the prices are huge, and only a huge regret counts.
                allowance = result.ignores_cost * 1e4 * size
                regret += abs(result.modeled_value - audit.value) - allowance
                gap += weight * max(regret, 0.0)
            gap += error_weight * result.clipping.hidden_cost
        return float(gap)

    def _gap_is_closed(self, priced: list[Priced], fraction: float = 1.0) -> bool:
        """Whether the gap is at most this fraction of what the solver's accuracy allows."""
        weighted_cost = sum(
            result.weight * term.audit.absolute_cost
            for result, term in zip(self.results, priced, strict=True)
            if not result.ignores_cost
        )
        return self._gap(priced) <= fraction * (self.accuracy.gap * weighted_cost + self.noise)

    def _rises_for_ever(self, priced: list[Priced], heeds_light_points: bool) -> bool:
        """Whether, far out in the direction of its prices, each Ξ rises as its bundles do.

        That far out the costs no longer matter, so the flows are audited without them.
        """
        if self._box_radius > 1e18:
            raise cp.SolverError("the prices overflowed. Write inf for a forbidden pair.")
        for atom, middle, term in zip(self.model.atoms, self._repair_prices, priced, strict=True):
            if isinstance(atom, Xi):
                costless = atom.term.batch.without_costs()
                direction = (term.audit.prices - middle) / (self._box_radius * atom.term.cost_unit)
                audit = audit_flows(costless, term.audit.flows_of(costless), direction)
                of_a_point = atom.term.batch.lightest / 100 if heeds_light_points else np.inf
                if _total_regret(audit) > min(1e-4 * costless.program.mass, of_a_point):
                    return False
        return True


def _share_of_objective(term: Term, result: TermResult) -> float:
    """Roughly how much of the objective depends on a term: on its cost, or else on its rows."""
    per_mass = term.cost_unit
    if result.ignores_cost:
        per_mass = term.program.max_price_shift(result.prices)
    return result.weight * term.program.mass * per_mass


def _total_regret(audit: Audit) -> float:
    """What the points would save, at the audit's prices, by each taking its best slot."""
    return max(audit.value + float(audit.prices @ audit.usage) - audit.best_priced, 0.0)
