"""The result of one check: a comparison of two numbers, and its verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Literal

from ..baselines import InaccurateError, NoPlanError, NotANetworkError

TOLERANCE = 1e-9

Relation = Literal["=", "<="]


class Verdict(StrEnum):
    """How a check ended."""

    PASSED = "passed"
    FAILED = "failed"
    SKIPPED = "skipped"


class Skip(Exception):
    """The claim does not apply, or its baseline is too large to run. The message says why."""


@dataclass(frozen=True)
class Comparison:
    """The statement that `left` equals, or is at most, `right`, within TOLERANCE times `scale`."""

    left: float
    relation: Relation
    right: float
    scale: float = 0.0
    note: str = ""

    @property
    def holds(self) -> bool:
        """Whether the statement is true. It is false if any of its numbers is NaN."""
        excess = self.left - self.right
        return bool((abs(excess) if self.relation == "=" else excess) <= TOLERANCE * self.scale)


@dataclass(frozen=True)
class CheckResult:
    """The result of one check on one instance. Its fields are the keys of a row in the JSON output.

    Attributes:
        instance: The name of the file, or of the family, that was checked.
        seed: The seed that generates the instance again, if it was generated.
        claim: The name of the claim that was tested.
        check: The name of the check.
        left: The first number compared. It is None, as are `relation` and `right`, if none was.
        note: Where the numbers come from, or why the check was skipped or failed.
    """

    instance: str
    seed: int | None
    claim: str
    check: str
    verdict: Verdict
    left: float | None = None
    relation: Relation | None = None
    right: float | None = None
    note: str = ""

    def comparison_text(self) -> str:
        """The two numbers with their relation, or "" if none were compared."""
        if self.relation is None:
            return ""
        return f"{self.left:.13g} {self.relation} {self.right:.13g}"

    def describe(self) -> str:
        """The numbers, the note, and for a seeded failure the command that repeats it."""
        parts = [self.comparison_text(), self.note]
        if self.verdict is Verdict.FAILED and self.seed is not None:
            parts.append(f"repeat it with: omtmodel certify --seed {self.seed} --count 1")
        return "; ".join(filter(None, parts))


def run_check(
    instance: str, seed: int | None, claim: str, check: str, compare: Callable[[], Comparison]
) -> CheckResult:
    """The result of `compare()`. One that cannot be made is skipped or failed, and never passed."""
    result = partial(CheckResult, instance, seed, claim, check)
    try:
        comparison = compare()
    except (Skip, NotANetworkError) as reason:
        return result(Verdict.SKIPPED, note=str(reason))
    except InaccurateError as error:
        return result(Verdict.SKIPPED, note=f"the baseline is not accurate here: {error}")
    except NoPlanError as error:
        return result(Verdict.FAILED, note=str(error))
    return result(
        Verdict.PASSED if comparison.holds else Verdict.FAILED,
        left=float(comparison.left),
        relation=comparison.relation,
        right=float(comparison.right),
        note=comparison.note,
    )
