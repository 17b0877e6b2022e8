"""The results of a certification run, as text, JSON and JUnit XML."""

import math
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Literal
from xml.etree import ElementTree

Relation = Literal["=", "<="]


class Verdict(StrEnum):
    """How a check ended."""

    PASSED = "passed"
    FAILED = "failed"
    SKIPPED = "skipped"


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


@dataclass(frozen=True)
class Outcome:
    """The result of every check on every instance of a run."""

    results: list[CheckResult]

    @property
    def counts(self) -> Counter[Verdict]:
        """The number of results with each verdict."""
        return Counter(result.verdict for result in self.results)

    @property
    def ok(self) -> bool:
        """Whether no check failed."""
        return not self.counts[Verdict.FAILED]

    @property
    def instances(self) -> int:
        """The number of instances that were checked."""
        return len({(result.instance, result.seed) for result in self.results})

    def by_claim(self) -> dict[str, dict[str, list[CheckResult]]]:
        """The results, grouped by the name of their claim and then of their check."""
        groups: dict[str, dict[str, list[CheckResult]]] = defaultdict(lambda: defaultdict(list))
        for result in self.results:
            groups[result.claim][result.check].append(result)
        return groups

    @staticmethod
    def worst_comparison(results: list[CheckResult]) -> str:
        """The text of the comparison that is furthest from holding. Failures come first."""
        worst = max(
            results, key=lambda result: (result.verdict is Verdict.FAILED, _relative_excess(result))
        )
        return worst.comparison_text()

    def summary(self) -> str:
        """The run as text: a line for each check, then the failures, then the totals."""
        lines = []
        for claim, checks in self.by_claim().items():
            lines.append(claim)
            for check, results in checks.items():
                lines.append(f"  {check:38} {self._check_summary(results)}")
        for result in self.results:
            if result.verdict is Verdict.FAILED:
                title = f"{result.instance}, {result.claim}, {result.check}"
                lines.append(f"FAILED {title}: {result.describe()}")
        tally = ", ".join(f"{self.counts[verdict]:,} {verdict}" for verdict in Verdict)
        return "\n".join([*lines, f"instances: {self.instances:,}; checks: {tally}"])

    def _check_summary(self, results: list[CheckResult]) -> str:
        """The text for one check: its verdict, or over many instances its counts and worst case."""
        if self.instances == 1:
            result = results[0]
            return f"{result.verdict:8} {result.comparison_text() or result.note}"
        counts = Counter(result.verdict for result in results)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
        reasons = Counter(result.note for result in results if result.verdict is Verdict.SKIPPED)
        skipped = "".join(
            f"\n{'':41}({count} skipped: {note})" for note, count in reasons.most_common(3)
        )
        return f"{tally:27} {self.worst_comparison(results)}".rstrip() + skipped

    def as_dict(self) -> dict[str, object]:
        """The totals and every result, ready for JSON. A number that is not finite is None."""
        rows = [
            {
                name: None if isinstance(value, float) and not math.isfinite(value) else value
                for name, value in asdict(result).items()
            }
            for result in self.results
        ]
        counts = {str(verdict): self.counts[verdict] for verdict in Verdict}
        return {"ok": self.ok, "instances": self.instances, **counts, "rows": rows}

    def as_junit(self) -> bytes:
        """A JUnit XML document with a test case for each result."""
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(
            root,
            "testsuite",
            tests=str(len(self.results)),
            failures=str(self.counts[Verdict.FAILED]),
            skipped=str(self.counts[Verdict.SKIPPED]),
            name="omtmodel",
        )
        for result in self.results:
            seed = "" if result.seed is None else f", seed {result.seed}"
            name = _printable(f"{result.check} [{result.instance}{seed}]")
            test_case = ElementTree.SubElement(suite, "testcase", classname=result.claim, name=name)
            if result.verdict is not Verdict.PASSED:
                tag = "failure" if result.verdict is Verdict.FAILED else "skipped"
                ElementTree.SubElement(test_case, tag, message=_printable(result.describe()))
        return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _relative_excess(result: CheckResult) -> float:
    """How far a result's numbers are from their relation, as a share of the larger.

    That is at least −2. A comparison with a zero says little, so it gets −2, and a result without
    numbers gets −inf.
    """
    if result.left is None:
        return -math.inf
    if not result.left or not result.right:
        return -2.0
    excess = (result.left - result.right) / max(abs(result.left), abs(result.right))
    return abs(excess) if result.relation == "=" else excess


def _printable(text: str) -> str:
    """The text with "?" for each unprintable character, which XML might not allow."""
    return "".join(character if character.isprintable() else "?" for character in text)
