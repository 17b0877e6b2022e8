"""Solving a Pyomo model with HiGHS, and leaving the caller's process as it was."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import highspy
import pyomo.environ as pyo
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.solvers.highs import Highs

from . import InaccurateError, NoPlanError


def solve_model(model: pyo.ConcreteModel) -> None:
    """Load the optimum into the model's variables, or raise NoPlanError or InaccurateError."""
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    with reraising_ctrl_c():
        results = _ThreadedHighs().solve(model, load_solutions=False, options=options)
    termination = results.solver.termination_condition
    conditions = pyo.TerminationCondition
    if termination in (conditions.infeasible, conditions.infeasibleOrUnbounded):
        raise NoPlanError("HiGHS finds no feasible plan.")
    if termination != conditions.optimal:
        raise InaccurateError(f"HiGHS ended with {termination}.")
    model.solutions.load_from(results)


class _ThreadedHighs(LegacySolverWrapper, Highs):  # type: ignore[misc]
    """Pyomo's interface to HiGHS, with each run of HiGHS on a new thread.

    Only the run moves. Pyomo's translation of the model can take long, and on another thread Ctrl-C
    could not stop it. The base classes are named, since the user may have changed `SolverFactory`.
    """

    def set_instance(self, model: pyo.ConcreteModel) -> None:
        """Translate the model into a new `Highs` object, and redirect that object's `run`."""
        super().set_instance(model)
        highs = self._solver_model
        highs.HandleUserInterrupt = True  # Without it, `cancelSolve` does nothing.
        highs.run = partial(_run_on_new_thread, highs.run, highs.cancelSolve)


def _run_on_new_thread(
    run: Callable[[], highspy.HighsStatus], cancel: Callable[[], None]
) -> highspy.HighsStatus:
    """The result of `run()`, called on a thread that ends with it. Ctrl-C calls `cancel()`.

    The first run of HiGHS on a thread gives it a scheduler, with a fixed number of workers.
    Left on the caller's thread, it would make a later solve with another `threads` option fail, and
    a MIP in a forked child hang. Resetting it there would destroy one that the caller had made.
    """
    statuses: list[highspy.HighsStatus] = []
    errors: list[BaseException] = []
    finished = threading.Event()

    def run_and_reset() -> None:
        try:
            statuses.append(run())
        except BaseException as error:
            errors.append(error)
        finally:
            highspy.Highs.resetGlobalScheduler(True)  # Despite its name, only this thread's.
            finished.set()

    thread = threading.Thread(target=run_and_reset, name="HiGHS baseline")
    try:
        thread.start()
        while not finished.wait(0.1):  # On Windows, Ctrl-C cannot end a wait without a timeout.
            pass
    except BaseException:
        cancel()
        raise
    finally:
        if thread.is_alive():
            thread.join()
    if errors:
        raise errors.pop()
    return statuses.pop()


@contextmanager
def reraising_ctrl_c() -> Iterator[None]:
    """A context that ends in KeyboardInterrupt after Ctrl-C, even if the code inside swallowed it.

    Pyomo can report an interrupt as an error of the solver. If the user has set a signal handler,
    it is left in place.
    """
    has_default_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not has_default_handler or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = False

    def record_and_raise(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, record_and_raise)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
