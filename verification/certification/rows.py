"""One comparison of two numbers, with its verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from verification.baselines import InaccurateError, NoPlanError, NotANetworkError

TOLERANCE = 1e-9


class Verdict(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    SKIPPED = "skipped"


class Skip(Exception):
    """The claim does not apply, or its baseline is too large to run. The message says why."""


@dataclass(frozen=True)
class Comparison:
    """`left` equals `right`, or is at most `right`, to within TOLERANCE times `scale`."""

    left: float
    relation: str
    right: float
    scale: float = 0.0
    note: str = ""

    @property
    def holds(self) -> bool:
        excess = self.left - self.right
        return bool((abs(excess) if self.relation == "=" else excess) <= TOLERANCE * self.scale)


@dataclass(frozen=True)
class Row:
    """`instance` names what was checked, and `seed` generates it again if it was generated."""

    instance: str
    seed: int | None
    claim: str
    check: str
    verdict: Verdict
    left: float | None = None
    relation: str | None = None
    right: float | None = None
    note: str = ""


def judged(
    instance: str, seed: int | None, claim: str, check: str, compare: Callable[[], Comparison]
) -> Row:
    """A comparison that cannot be made is skipped or failed, and never passed."""
    head = (instance, seed, claim, check)
    try:
        found = compare()
    except (Skip, NotANetworkError) as reason:
        return Row(*head, Verdict.SKIPPED, note=str(reason))
    except InaccurateError as error:
        return Row(*head, Verdict.SKIPPED, note=f"the baseline is not accurate here: {error}")
    except NoPlanError as error:
        return Row(*head, Verdict.FAILED, note=str(error))
    verdict = Verdict.PASSED if found.holds else Verdict.FAILED
    return Row(*head, verdict, float(found.left), found.relation, float(found.right), found.note)
