"""The page of a certification run."""

from collections import Counter

from omtmodel.report.page import Facts, Page, Section, Table
from omtmodel.verifier import Outcome, Verdict


def certification_page(outcome: Outcome) -> Page:
    """The page with the overall verdict, any failures, and a table of checks for each claim."""
    sections = [_overview(outcome)]
    failures = [
        (result.instance, result.check, result.describe())
        for result in outcome.results
        if result.verdict is Verdict.FAILED
    ]
    if failures:
        sections.append(Section("Failures", [Table(["instance", "check", "detail"], failures)]))
    return Page("The paper's claims, checked", sections + _claim_sections(outcome))


def _overview(outcome: Outcome) -> Section:
    """The opening section: the verdict, and how many instances and checks it rests on."""
    tally = ", ".join(f"{outcome.counts[verdict]:,} {verdict}" for verdict in Verdict)
    conclusion = "no check failed" if outcome.ok else "SOME CHECKS FAILED"
    facts = [("verdict", conclusion), ("instances", f"{outcome.instances:,}"), ("checks", tally)]
    text = (
        "Each check compares two numbers. Those shown are from the instance where they differ most."
    )
    return Section("", [Facts(facts), text])


def _claim_sections(outcome: Outcome) -> list[Section]:
    """A section for each claim, with a line for each of its checks over all the instances."""
    sections = []
    for claim, results_by_check in outcome.by_claim().items():
        lines, reasons = [], []
        for check, results in results_by_check.items():
            counts = [sum(result.verdict is verdict for result in results) for verdict in Verdict]
            skipped = Counter(each.note for each in results if each.verdict is Verdict.SKIPPED)
            reasons.append("; ".join(note for note, _ in skipped.most_common(2)))
            lines.append([check, *counts, outcome.worst_comparison(results)])
        columns = ["check", *map(str, Verdict), "numbers"]
        if any(reasons):
            columns.append("skipped because")
            lines = [[*line, reason] for line, reason in zip(lines, reasons, strict=True)]
        sections.append(Section(claim, [Table(columns, lines)]))
    return sections
