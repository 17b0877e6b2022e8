"""How a result shows itself in a notebook."""

from html import escape

LABEL_WIDTH = 11


def facts_of(summary: str) -> list[tuple[str, str]]:
    """The lines of a summary, as a label and a text. A closing sentence has no label."""
    facts = []
    for line in summary.splitlines():
        labelled = (
            line[LABEL_WIDTH - 1 : LABEL_WIDTH] == " " and " " not in line[:LABEL_WIDTH].strip()
        )
        facts.append((line[:LABEL_WIDTH].strip(), line[LABEL_WIDTH:]) if labelled else ("", line))
    return facts


def as_html(summary: str) -> str:
    cell = 'style="text-align: left"'
    rows = (
        f"<tr><th {cell}>{escape(label)}</th><td {cell}>{escape(text)}</td></tr>"
        for label, text in facts_of(summary)
    )
    return f"<table>{''.join(rows)}</table>"
