"""Ctrl-C during a call into compiled code that does not look for it."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")


def on_new_thread(call: Callable[[], Result]) -> Result:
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

    numba wraps it in a SystemError if it comes just as a kernel returns.
    """
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        raise cause if isinstance(cause, KeyboardInterrupt) else error from None
