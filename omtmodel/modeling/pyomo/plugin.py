"""The solver behind `SolverFactory("omtmodel")`: read the matrices, solve, and map back."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core.base.block import BlockData
from pyomo.opt import SolverResults, check_optimal_termination

from omtmodel.errors import InputError
from omtmodel.modeling.pyomo.results import (
    check_suffixes,
    load_into_model,
    results_of,
    store_in_results,
)
from omtmodel.modeling.pyomo.translation import translated
from omtmodel.modeling.term import solve_model
from omtmodel.runtime.clock import Clock, running
from omtmodel.runtime.inputs import as_real
from omtmodel.version import __version__


class PyomoSolver:
    """The solver that `SolverFactory("omtmodel")` returns, which screens transport blocks.

    It takes linear constraints, and a linear or convex quadratic objective. A linear model may have
    integer variables.

    Args:
        options: Those of HiGHS, or of Clarabel for a quadratic objective.
        solver_options: Another name for `options`.
        **ignored: What else `SolverFactory` may pass to a solver.

    Attributes:
        name: "omtmodel".
        options: The options for every solve, which can be set by key or as attributes.

    Example:
        >>> import pyomo.environ as pyo
        >>> from omtmodel import Problem
        >>> from omtmodel.modeling.pyomo import TransportBlock
        >>> model = pyo.ConcreteModel()
        >>> model.ship = TransportBlock(Problem.from_costs([[0, 1], [0, 3]], [[0], [0]], [1, 1]))
        >>> model.cap = pyo.Constraint(expr=model.ship.mass[0] <= 1)
        >>> model.total = pyo.Objective(expr=model.ship.cost)
        >>> results = pyo.SolverFactory("omtmodel").solve(model, timelimit=60)
        >>> str(results.solver.termination_condition), round(results.problem.upper_bound, 9)
        ('optimal', 1.0)
    """

    name = "omtmodel"

    def __init__(
        self,
        options: dict[str, Any] | None = None,
        *,
        solver_options: dict[str, Any] | None = None,
        **ignored: object,
    ) -> None:
        self.options = Bunch(**_either(options, solver_options))

    def available(self, exception_flag: bool = True) -> bool:
        """True, since everything that the solver needs is installed with omtmodel."""
        return True

    def license_is_valid(self) -> bool:
        """True, since the solver needs no license."""
        return True

    def version(self) -> tuple[int, ...]:
        """The numbers of omtmodel's release, such as (1, 2, 0)."""
        return tuple(int(part) for part in __version__.split(".") if part.isdecimal())

    def __enter__(self) -> Self:
        """The solver itself, for use in a `with` statement like Pyomo's other solvers."""
        return self

    def __exit__(self, *exception: object) -> None:
        """Do nothing, since there is nothing to release."""

    def solve(
        self,
        model: BlockData,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        warmstart: bool = False,
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
        logfile: str | os.PathLike[str] | None = None,
        suffixes: Iterable[str] = (),
        report_timing: bool = False,
        solver_options: dict[str, Any] | None = None,
        raise_exception_on_nonoptimal_result: bool = False,
    ) -> SolverResults:
        """Solve the model, and return Pyomo's record of how that ended.

        Args:
            model: A concrete model, or an instance of an abstract one.
            tee: Whether to report progress.
            load_solutions: Whether a solution goes into the model, and into those of the suffixes
                `dual`, `rc` and `slack` that it has. Otherwise it goes into the results, for
                `model.solutions.load_from(results)`.
            timelimit: In seconds. While there is no solution, the solve may take a second more.
            options: Options for this solve, which override the solver's.
            warmstart: Ignored, since each solve starts from the last prices.
            symbolic_solver_labels: Ignored, since no file is written.
            keepfiles: Ignored for the same reason.
            logfile: A file for the progress and the ending, whether or not `tee` shows them.
            suffixes: The names of suffixes to return, which are checked. The solution always has
                all three, and `model.solutions.store_to(results)` shows them.
            report_timing: Whether to print the seconds of each stage.
            solver_options: Another name for `options`.
            raise_exception_on_nonoptimal_result: Whether any ending but `optimal` is an error.

        Returns:
            The status, the termination condition, and a lower and upper bound on the objective.

        Raises:
            InputError: If the model is abstract, has several active objectives, or has a part that
                this solver cannot take. The message names the part.
            NoOptimalSolutionError: Pyomo's error, if it is asked for. Nothing is then loaded.
        """
        started = time.monotonic()
        check_suffixes(suffixes or ())
        settings = dict(self.options) | _either(options, solver_options) | {"verbose": tee}
        in_options = settings.pop("time_limit", None)
        seconds = in_options if timelimit is None else timelimit
        if "solver" in settings:  # This is HiGHS's option, and cvxpy has one of the same name.
            settings["highs_options"] = {"solver": settings.pop("solver")}
        time_limit = None if seconds is None else as_real(seconds, "timelimit", 0)
        with running(time_limit, tee) as shown, _logging(shown, logfile) as clock:
            translation = translated(model)
            read = time.monotonic()
            answer = solve_model(translation.matrices, settings, clock)
            solved = time.monotonic()
            results = results_of(translation, answer, seconds is not None)
            bounds = f"{results.problem.lower_bound:.12g} and {results.problem.upper_bound:.12g}"
            clock.report(f"{results.solver.termination_condition}: the bounds are {bounds}")

        if raise_exception_on_nonoptimal_result and not check_optimal_termination(results):
            raise NoOptimalSolutionError
        if answer.x is not None and load_solutions:
            load_into_model(model, translation, answer)
        elif answer.x is not None:
            store_in_results(results, translation, answer)
        ended = time.monotonic()
        results.solver.name, results.problem.name = self.name, model.name
        results.solver.wallclock_time = ended - started
        if report_timing:
            stages = {
                "presolve": read - started,
                "solver": solved - read,
                "postsolve": ended - solved,
            }
            for stage, duration in stages.items():
                print(f"{duration:12.2f} seconds required for {stage}")
        return results


def _either(
    options: dict[str, Any] | None, solver_options: dict[str, Any] | None
) -> dict[str, Any]:
    """The options that were given under one of Pyomo's two names for them."""
    if options is not None and solver_options is not None:
        raise InputError("both options and solver_options are given. Pass one of them.")
    return dict(options or solver_options or {})


@contextmanager
def _logging(clock: Clock, path: str | os.PathLike[str] | None) -> Iterator[Clock]:
    """The clock, with its reports also written to a file if there is one."""
    if path is None:
        yield clock
        return
    try:
        file = open(path, "w", encoding="utf-8")  # noqa: SIM115
    except OSError as error:
        raise InputError(
            f"cannot write to {path}: {error.strerror}. Name another logfile."
        ) from None

    def report(message: str) -> None:
        clock.report(message)
        print(message, file=file, flush=True)

    with file:
        yield replace(clock, report=report)
