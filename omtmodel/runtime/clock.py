"""The time limit of a solve, and where it reports its progress."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace

from omtmodel.errors import OmtError
from omtmodel.runtime.inputs import as_real
from omtmodel.runtime.interrupts import plain_interrupts

GRACE = 0.75
"""For how many seconds a solve goes on past its time limit, while it has no plan to return."""


class OutOfTime(OmtError):
    """The time limit and its grace have passed, and there is no plan."""

    def __init__(self, *message: str) -> None:
        usual = "no plan was found in time, though one may exist. Raise time_limit."
        super().__init__(*message or [usual])


class _Stopwatch:
    """The time that counts against a limit: all but that in which some thread compiles."""

    def __init__(self) -> None:
        self._lock, self._pauses = threading.Lock(), 0
        self._paused_at = self._lost = 0.0

    def now(self) -> float:
        """The seconds that have counted since some fixed moment."""
        return (self._paused_at if self._pauses else time.monotonic()) - self._lost

    @contextmanager
    def paused(self) -> Iterator[None]:
        """A context whose time does not count. It may be nested, and entered by several threads."""
        with self._lock:
            if not self._pauses:
                self._paused_at = time.monotonic()
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                if self._pauses == 1:
                    self._lost += time.monotonic() - self._paused_at
                self._pauses -= 1


_STOPWATCH = _Stopwatch()
now, paused = _STOPWATCH.now, _STOPWATCH.paused


def _ignore(message: str) -> None:
    """Drop a report of progress that nobody asked for."""


@dataclass(frozen=True)
class Clock:
    """When a solve must end, as a `now()`, and the function that shows its progress."""

    deadline: float = math.inf
    report: Callable[[str], None] = _ignore
    grace: float = GRACE

    @property
    def remaining(self) -> float:
        """The seconds until the deadline, or 0 after it."""
        return max(self.deadline - now(), 0.0)

    @property
    def expired(self) -> bool:
        """Whether the deadline has passed."""
        return self.remaining == 0

    @property
    def overdue(self) -> float:
        """The seconds since the deadline, or 0 before it."""
        return max(now() - self.deadline, 0.0)

    def for_first_plan(self) -> Clock:
        """The clock for work that starts now and has no plan yet. It has spent the grace."""
        return replace(self, deadline=max(self.deadline, now()) + self.grace, grace=0.0)

    def with_share(self, share: float) -> Clock:
        """The same clock, whose deadline comes after this share of the time that remains."""
        return replace(self, deadline=now() + share * self.remaining)

    def within(self, stage: str) -> Clock:
        """The same clock, with its reports headed by the name of a stage."""
        return replace(self, report=lambda message: self.report(f"{stage}: {message}"))


@contextmanager
def running(time_limit: float | None, progress: bool) -> Iterator[Clock]:
    """A clock that starts now and, if asked, shows progress on standard error."""
    deadline = math.inf if time_limit is None else now() + as_real(time_limit, "time_limit", 0)
    with plain_interrupts(), _reporter() if progress else nullcontext(_ignore) as report:
        yield Clock(deadline, report)


@contextmanager
def _reporter() -> Iterator[Callable[[str], None]]:
    """A function that shows a report on standard error, over the last one if it can."""
    from rich.console import Console

    console = Console(stderr=True, highlight=False)
    if not console.is_terminal:  # A log or a notebook cannot redraw a line.
        yield console.out
        return
    with console.status("starting") as status:
        yield status.update
