"""The page of a certification run."""

from collections import Counter

from omtmodel.report.page import Facts, Page, Section, Table
from verification.certification.outcome import Outcome, told
from verification.certification.rows import Verdict


def page_of(outcome: Outcome) -> Page:
    tally = ", ".join(f"{outcome.counts[verdict]:,} {verdict}" for verdict in Verdict)
    verdict = "no check failed" if outcome.ok else "SOME CHECKS FAILED"
    facts = [("verdict", verdict), ("instances", f"{outcome.instances:,}"), ("checks", tally)]
    text = (
        "Each check compares two numbers. Those shown are from the instance where they differ most."
    )
    sections = [Section("", [Facts(facts), text])]
    if failed := [row for row in outcome.rows if row.verdict is Verdict.FAILED]:
        rows = [
            {"instance": row.instance, "check": row.check, "detail": told(row)} for row in failed
        ]
        sections.append(Section("Failures", [Table({key: key for key in rows[0]}, rows)]))

    columns = (
        {"check": "check"}
        | {str(v): str(v) for v in Verdict}
        | {"numbers": "numbers", "skip": "skipped because"}
    )
    for claim, checks in outcome.by_claim().items():
        lines = []
        for check, own in checks.items():
            counts = Counter(row.verdict for row in own)
            reasons = Counter(row.note for row in own if row.verdict is Verdict.SKIPPED)
            skip = "; ".join(note for note, _ in reasons.most_common(2))
            lines.append(
                {"check": check, "numbers": outcome.furthest(own), "skip": skip}
                | {str(v): counts[v] for v in Verdict}
            )
        shown = {k: v for k, v in columns.items() if k != "skip" or any(own[k] for own in lines)}
        sections.append(Section(claim, [Table(shown, lines)]))
    return Page("The paper's claims, checked", sections)
