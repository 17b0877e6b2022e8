"""The time limit of a solve, and where it reports its progress."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace

from omtmodel.runtime.inputs import as_real
from omtmodel.runtime.interrupts import plain_interrupts


def _ignore(message: str) -> None:
    """Drop a report of progress that nobody asked for."""


@dataclass(frozen=True)
class Clock:
    """When a solve must end, as a `time.monotonic()`, and the function that shows its progress."""

    deadline: float = math.inf
    report: Callable[[str], None] = _ignore

    @property
    def remaining(self) -> float:
        """The seconds until the deadline, or 0 after it."""
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        """Whether the deadline has passed."""
        return self.remaining == 0

    @property
    def overdue(self) -> float:
        """The seconds since the deadline, or 0 before it."""
        return max(time.monotonic() - self.deadline, 0.0)

    def with_share(self, share: float) -> "Clock":
        """The same clock, whose deadline comes after this share of the time that remains."""
        return replace(self, deadline=time.monotonic() + share * self.remaining)

    def within(self, stage: str) -> "Clock":
        """The same clock, with its reports headed by the name of a stage."""
        return replace(self, report=lambda message: self.report(f"{stage}: {message}"))


@contextmanager
def running(time_limit: float | None, progress: bool) -> Iterator[Clock]:
    """A clock that starts now and, if asked, shows progress on standard error."""
    deadline = (
        math.inf if time_limit is None else time.monotonic() + as_real(time_limit, "time_limit", 0)
    )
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
