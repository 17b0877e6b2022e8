"""The front end of `bracket`: two clouds in, and their `Bracket` out."""

from typing import TYPE_CHECKING

from omtmodel.costs.legs import Leg
from omtmodel.errors import InfeasibleError, proof_of, warn_caller, with_proof
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.data import InMemoryData, ProblemNames, Side
from omtmodel.results.bracket import Bracket
from omtmodel.results.no_plan import proving_no_plan
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.names import listing
from omtmodel.solvers.bracketing.bounds import CloudPair
from omtmodel.solvers.settings import Settings
from omtmodel.verbs.fixed import least_cost

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def solve_bracket(clouds: Clouds, gap: float, clock: Clock) -> Bracket:
    """Bounds within this relative gap on the cost without centers. It warns if they stay wider."""
    from omtmodel.solvers.bracketing.routes import bounds_of

    assert clouds.cost is not None
    given = CloudPair(clouds.x, clouds.y, clouds.a, clouds.b, clouds.cost)
    try:
        with proving_no_plan():
            found = bounds_of(given, gap, clock, _assign)
    except InfeasibleError as error:
        raise with_proof(_no_plan(clouds, error), proof_of(error)) from None
    bracket = Bracket(
        status=Status(found.status),
        lower=found.lower,
        upper=found.upper,
        plan=found.plan,
        potentials=(found.phi, found.psi),
        _clouds=clouds,
        _asked_gap=min(gap, 1e200),
    )
    if bracket.status is Status.INACCURATE:
        warn_caller(
            f"the bounds hold, but their gap stays at {bracket.gap:.1e}. "
            "The costs or masses span more than float64 can resolve.",
            RuntimeWarning,
        )
    return bracket


def _no_plan(clouds: Clouds, error: InfeasibleError) -> InfeasibleError:
    """The error of an assignment, as that of a bracket."""
    sides = [
        ("source", error.sources, clouds.source_names),
        ("target", error.targets, clouds.target_names),
    ]
    points = " and ".join(listing(*side) for side in sides if side[1])
    return InfeasibleError(
        f"no plan exists: the pairs that the cost allows cannot balance {points}. "
        "Allow more pairs, or change the masses.",
        sources=error.sources,
        targets=error.targets,
    )


def _assign(leg: Leg, a: Floats, b: Floats, clock: Clock) -> tuple["csr_array", Floats, Floats]:
    """The flows, prices and potentials of an assignment to sites of mass b."""
    data = InMemoryData(
        kind="assignment", m=leg.m, names=ProblemNames(), site_masses=b, sides=(Side(leg, a),)
    )
    solution = least_cost(data, Settings(clock, is_rough=True))
    return solution.source_flow, solution.prices, solution.potentials[0]
