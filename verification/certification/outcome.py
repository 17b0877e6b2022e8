"""The rows of a run as text, JSON and JUnit XML."""

import math
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass
from typing import Any
from xml.etree import ElementTree

from verification.certification.rows import Row, Verdict


@dataclass(frozen=True)
class Outcome:
    rows: list[Row]

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(row.verdict for row in self.rows)

    @property
    def ok(self) -> bool:
        return not self.counts[Verdict.FAILED]

    @property
    def instances(self) -> int:
        return len({(row.instance, row.seed) for row in self.rows})

    def by_claim(self) -> dict[str, dict[str, list[Row]]]:
        """The rows of each check of each claim."""
        groups: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for row in self.rows:
            groups[row.claim][row.check].append(row)
        return groups

    @staticmethod
    def furthest(rows: list[Row]) -> str:
        """The two numbers of the row in which they differ most."""
        return _numbers(max(rows, key=_strain))

    def summary(self) -> str:
        """A line for each check. Over many instances it shows the numbers that differ most."""
        lines = []
        for claim, checks in self.by_claim().items():
            lines += [
                claim,
                *(f"  {check:38} {self._line(rows)}" for check, rows in checks.items()),
            ]
        for row in self.rows:
            if row.verdict is Verdict.FAILED:
                lines.append(f"FAILED {row.instance}, {row.claim}, {row.check}: {told(row)}")
        tally = ", ".join(f"{self.counts[verdict]:,} {verdict}" for verdict in Verdict)
        return "\n".join([*lines, f"instances: {self.instances:,}; checks: {tally}"])

    def _line(self, rows: list[Row]) -> str:
        if self.instances == 1:
            return f"{rows[0].verdict:8} {_numbers(rows[0]) or rows[0].note}"
        counts = Counter(row.verdict for row in rows)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
        reasons = Counter(row.note for row in rows if row.verdict is Verdict.SKIPPED)
        skipped = "".join(
            f"\n{'':41}({count} skipped: {note})" for note, count in reasons.most_common(3)
        )
        return f"{tally:27} {self.furthest(rows)}".rstrip() + skipped

    def as_dict(self) -> dict[str, Any]:
        rows = [
            {
                k: None if isinstance(v, float) and not math.isfinite(v) else v
                for k, v in asdict(row).items()
            }
            for row in self.rows
        ]
        counts = {str(verdict): self.counts[verdict] for verdict in Verdict}
        return {"ok": self.ok, "instances": self.instances, **counts, "rows": rows}

    def as_junit(self) -> bytes:
        root, counts = ElementTree.Element("testsuites"), self.counts
        totals = {
            "tests": len(self.rows),
            "failures": counts[Verdict.FAILED],
            "skipped": counts[Verdict.SKIPPED],
        }
        suite = ElementTree.SubElement(
            root, "testsuite", {k: str(v) for k, v in totals.items()}, name="omtmodel"
        )
        for row in self.rows:
            name = f"{row.check} [{row.instance}{'' if row.seed is None else f', seed {row.seed}'}]"
            case = ElementTree.SubElement(
                suite, "testcase", classname=row.claim, name=_printable(name)
            )
            if row.verdict is not Verdict.PASSED:
                tag = "failure" if row.verdict is Verdict.FAILED else "skipped"
                ElementTree.SubElement(case, tag, message=_printable(told(row)))
        return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _numbers(row: Row) -> str:
    return "" if row.relation is None else f"{row.left:.13g} {row.relation} {row.right:.13g}"


def told(row: Row) -> str:
    parts = [_numbers(row), row.note]
    if row.verdict is Verdict.FAILED and row.seed is not None:
        parts.append(f"repeat it with: omtmodel certify --seed {row.seed} --count 1")
    return "; ".join(filter(None, parts))


def _strain(row: Row) -> tuple[bool, float]:
    if row.left is None or row.right is None or not row.left or not row.right:
        return row.verdict is Verdict.FAILED, -math.inf if row.left is None else -2.0
    excess = (row.left - row.right) / max(abs(row.left), abs(row.right))
    return row.verdict is Verdict.FAILED, abs(excess) if row.relation == "=" else excess


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)
