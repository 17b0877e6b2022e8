"""The whole route of a solve. A solver is imported when it is first used, since some take long."""

from omtmodel.model.answer import Answer
from omtmodel.model.model import Model
from omtmodel.solvers.allocator import allocate
from omtmodel.solvers.huge_masses import CutMasses, doubting_swamped
from omtmodel.solvers.objectives import leaving_out_least
from omtmodel.solvers.settings import Settings


def solve(model: Model, settings: Settings) -> Answer:
    """The model's answer: presolve it, solve for each objective in turn, and postsolve.

    Each solver audits what it returns against all the points, or else says that it is inaccurate.
    """
    if not settings.is_rough and (cut := CutMasses.of(model)):
        answer = cut.restored(solve(cut.model, settings))
        if answer:  # Otherwise the cut has mattered.
            return answer
    if any(columns.term.allocation.leaves_out_least for columns in model.flow_terms):
        return doubting_swamped(model, leaving_out_least(model, settings, _minimum))
    return doubting_swamped(model, _minimum(model, settings))


def _minimum(model: Model, settings: Settings) -> Answer:
    """The answer for the model's own objective, by the solver that suits its structure."""
    allocation = model.lone_allocation
    if allocation and not allocation.is_whole:
        return allocate(allocation, settings)
    if allocation:  # With no column to branch on, the integer search is only its heuristic.
        from omtmodel.solvers.integer.whole.search import allocate_whole

        return allocate_whole(allocation, settings)
    if settings.options is None:
        from omtmodel.solvers.integer.search import Search

        return Search(model, settings.goal, settings.clock).run()

    from omtmodel.solvers.user_models.solver import solve_with_cvxpy

    return solve_with_cvxpy(model, settings.options, settings.clock)
