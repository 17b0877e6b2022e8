"""Ctrl-C during a call into compiled code that does not look for it."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager


def on_new_thread[Result](call: Callable[[], Result]) -> Result:
    """The result of the call, made on a new thread so that this one can take a KeyboardInterrupt.

    After an interrupt the call runs on unheeded, so it must change nothing that others can see.
    """
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, name="omtmodel-solver", daemon=True).start()
    while not outcome.done():
        wait([outcome], timeout=0.1)  # An endless wait cannot be interrupted everywhere.
    return outcome.result()


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """A context in which Ctrl-C is always raised as a KeyboardInterrupt.

    numba wraps it in a SystemError if it comes just as a kernel returns. And Python drops it if it
    comes in a callback from C, as it does while LLVM emits code. It is then raised at the end, in
    place of any error that its loss has caused.
    """
    dropped: list[BaseException] = []
    show_dropped = sys.unraisablehook

    def keep_interrupt(unraisable: sys.UnraisableHookArgs) -> None:
        if isinstance(unraisable.exc_value, KeyboardInterrupt):
            dropped.append(unraisable.exc_value)
        else:
            show_dropped(unraisable)

    if takes_signals := threading.current_thread() is threading.main_thread():
        sys.unraisablehook = keep_interrupt
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        raise cause if isinstance(cause, KeyboardInterrupt) else error from None
    finally:
        if takes_signals:
            sys.unraisablehook = show_dropped
        if dropped:
            raise dropped[0] from None
