"""Calling HiGHS and cvxpy so that Ctrl-C works, and the user's own models are not disturbed.

HiGHS keeps a scheduler for each thread that calls it, and the first run fixes that scheduler's
number of threads. A later run with another number then fails, and a forked child waits for ever on
workers that it has not inherited. So we never run HiGHS on the caller's thread.
"""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.interrupts import on_new_thread

if TYPE_CHECKING:
    from scipy.sparse import csr_array

CANON_BACKEND = "SCIPY"
"""What compiles a cvxpy model. cvxpy's own choice takes n² on a broadcast, and ignores Ctrl-C."""

_OPTIONS_OF_OTHER_ROUTES = ("qcp", "nlp", "requires_grad", "bibtex", "solver_verbose")
_OPTIONS_OF_COMPILING = ("gp", "enforce_dpp", "ignore_dpp", "canon_backend")


def new_highs(**options: Any) -> highspy.Highs:
    """An empty HiGHS model that prints nothing and starts no workers. Run it with `run_highs`."""
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    return highs


def add_columns(highs: highspy.Highs, costs: Floats, lower: Floats, upper: Floats) -> None:
    """Append columns that are in no row yet."""
    none = np.zeros(0, np.int32)
    highs.addCols(len(costs), costs, lower, upper, 0, none, none, np.zeros(0))


def add_rows(highs: highspy.Highs, matrix: "csr_array", lower: Floats, upper: Floats) -> None:
    """Append the rows lower ≤ matrix·x ≤ upper. Raises InputError if HiGHS refuses them."""
    starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    status = highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data)
    if status == highspy.HighsStatus.kError:
        raise InputError(
            "the numbers in one constraint differ by more than HiGHS can take. "
            "Keep each 'big M' near the largest value that it must allow."
        )


def search_highs(
    highs: highspy.Highs, integers: Ints, start: Floats | None = None, **options: Any
) -> tuple[Floats | None, float]:
    """The best point with these columns whole, if one is found; and HiGHS's own lower bound.

    `start` has a known value for each of those columns. There is no relative gap.
    """
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    for name, value in (options | {"mip_rel_gap": 0.0}).items():
        highs.setOptionValue(name, value)
    if start is not None:
        highs.setSolution(len(integers), integers, start)
    run_highs(highs)
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, np.inf
    info = highs.getInfo()
    is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value) if is_found else None
    return x, info.mip_dual_bound if info.valid else -np.inf


def run_highs(highs: highspy.Highs) -> None:
    """Solve the model. At Ctrl-C, tell HiGHS that its time is up, and raise at once.

    Running it in slices of time instead would let the simplex method cycle for ever.
    """
    try:
        with_private_scheduler(highs.run)
    except KeyboardInterrupt:
        highs.setOptionValue("time_limit", 0.0)
        raise


def solve_cvxpy(model: Any, solver: Any = None, **options: Any) -> Any:
    """What `model.solve(solver, **options)` returns, for a cvxpy Problem.

    It is done in cvxpy's three public steps, so that a solver which runs on after Ctrl-C cannot
    change the model. The option `time_limit` is given to the solver under its own name for it.
    """
    seconds, started = options.pop("time_limit", None), time.monotonic()
    unset = any(parameter.value is None for parameter in model.parameters())
    if unset or options.keys() & _OPTIONS_OF_OTHER_ROUTES:
        options = _with_time_limit(options, str(solver).upper(), seconds)
        return with_private_scheduler(lambda: model.solve(solver=solver, **options))
    verbose = options.pop("verbose", False)
    warm_start = options.pop("warm_start", True)
    compiling = {name: options.pop(name) for name in _OPTIONS_OF_COMPILING if name in options}
    compiling["canon_backend"] = compiling.get("canon_backend") or CANON_BACKEND
    data, chain, inverse = model.get_problem_data(
        solver, verbose=verbose, solver_opts=options, **compiling
    )
    if seconds is not None:
        seconds -= time.monotonic() - started
    options = _with_time_limit(options, chain.solver.name(), seconds)
    answer = with_private_scheduler(
        lambda: chain.solve_via_data(model, data, warm_start, verbose, options)
    )
    model.unpack_results(answer, chain, inverse)
    return model.value


def _with_time_limit(options: dict[str, Any], solver: str, seconds: float | None) -> dict[str, Any]:
    """The options, with the time limit as this solver takes it. ECOS has none."""
    if seconds is None or solver.startswith("ECOS"):
        return options
    seconds = max(float(seconds), 1e-9)  # To some solvers 0 means no limit.
    if solver == "SCIPY":
        given = options.get("scipy_options", {"method": "highs"})
        return options | {"scipy_options": {"time_limit": seconds} | given}
    return {"time_limit_secs" if solver == "SCS" else "time_limit": seconds} | options


def with_private_scheduler[Result](call: Callable[[], Result]) -> Result:
    """The result of the call, made on a new thread whose HiGHS workers end with it.

    The call may run HiGHS directly, and many times. After Ctrl-C it runs on unheeded.
    """

    def call_and_clean_up() -> Result:
        try:
            return call()
        finally:
            highspy.Highs.resetGlobalScheduler(True)  # Despite its name, only this thread's.

    return on_new_thread(call_and_clean_up)
