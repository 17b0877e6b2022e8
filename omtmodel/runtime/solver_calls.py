"""Calling HiGHS and cvxpy so that Ctrl-C works, and the user's own models are not disturbed.

HiGHS keeps a scheduler for each thread that calls it, and the first run fixes that scheduler's
number of threads. A later run with another number then fails, and a forked child waits for ever on
workers that it has not inherited. So we never run HiGHS on the caller's thread.
"""

import time
from collections.abc import Callable
from typing import Any

import highspy

from omtmodel.runtime.interrupts import on_new_thread

CANON_BACKEND = "SCIPY"
"""What compiles a cvxpy model. cvxpy's own choice takes n² on a broadcast, and ignores Ctrl-C."""

_OPTIONS_OF_OTHER_ROUTES = ("qcp", "nlp", "requires_grad", "bibtex", "solver_verbose")
_OPTIONS_OF_COMPILING = ("gp", "enforce_dpp", "ignore_dpp", "canon_backend")


def new_highs() -> highspy.Highs:
    """An empty HiGHS model that prints nothing and starts no workers. Run it with `run_highs`."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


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
