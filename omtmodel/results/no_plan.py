"""The proof that an `InfeasibleError` carries: prices at which the points must pay too much."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

from omtmodel.errors import InfeasibleError, InputError, OmtError, proof_of, with_proof
from omtmodel.problems.data import InMemoryData, ProblemData
from omtmodel.problems.problem import problem_of
from omtmodel.results.saving import Arrays, no_plan_arrays, report_on, write_arrays
from omtmodel.runtime.arrays import Floats
from omtmodel.verifier import Report, check

if TYPE_CHECKING:
    from omtmodel.problems.lazy.data import DaskData


@dataclass(frozen=True, eq=False)
class NoPlan:
    """A problem, and a direction of its prices along which Ξ rises for ever.

    Attributes:
        direction: A price for each center and then for each limit. Those of limits may be left off.
        is_whole: Whether it only shows that there is no plan with every point whole.
    """

    data: ProblemData
    direction: Floats
    is_whole: bool = False

    def save(self, error: InfeasibleError, path: str | os.PathLike[str]) -> None:
        """Write the certificate of the error that carries this proof."""
        if not isinstance(self.data, InMemoryData):
            raise InputError(
                "a saved proof is not distributed: it holds all the points. Use certify(error)."
            )
        write_arrays(self._arrays(error), path)

    def report(self, error: InfeasibleError) -> Report:
        """The checker's report on this proof."""
        if isinstance(self.data, InMemoryData):
            return check(self._arrays(error))

        from omtmodel.results.lazy.checking import report_on_problem

        return report_on_problem(self._arrays(error), cast("DaskData", self.data))

    def _arrays(self, error: InfeasibleError) -> Arrays:
        problem = problem_of(self.data.without_points)
        return no_plan_arrays(problem, self.direction, self.is_whole, error)


def no_plan_of(error: InfeasibleError) -> NoPlan | None:
    """The error's proof, if it has one."""
    return cast(NoPlan | None, proof_of(error))


@report_on.register
def _report_on_error(error: InfeasibleError) -> Report:
    if proof := no_plan_of(error):
        return proof.report(error)
    detail = "the error carries none, as when it rests on a search for whole points or open centers"
    return Report(ok=False, condition="a proof is given", detail=detail, quantity="shortfall")


@contextmanager
def proving_no_plan(data: ProblemData | None = None) -> Iterator[None]:
    """A context from which an InfeasibleError escapes only if the checker accepts its proof.

    With `data`, the proof is for that problem, of which a solver may have worked on a variant.
    """
    try:
        yield
    except InfeasibleError as error:
        if proof := no_plan_of(error):
            with_proof(error, replace(proof, data=data or proof.data))
            _refuse_unless_proved(error)
        raise


def _refuse_unless_proved(error: InfeasibleError) -> None:
    """Raise OmtError if the checker refuses the error's proof."""
    try:
        report = report_on(error)
    except InputError:  # The table of a user's cost is too large to build.
        return
    if not report.ok:
        raise OmtError(
            f"no plan was found, but none is proved impossible ({report.detail}). The bounds may "
            "be within rounding of what is possible: loosen them a little."
        ) from error
