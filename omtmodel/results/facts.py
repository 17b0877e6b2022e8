"""What a result has to say to people, as data. Text, notebook and report are all made from it."""

from collections.abc import Iterable
from functools import singledispatch
from html import escape
from typing import NamedTuple

LABEL_WIDTH = 11


class Fact(NamedTuple):
    """One line of a summary.

    The label is "" for a line that continues the one before, and None for a sentence that stands
    alone.
    """

    label: str | None
    text: str


@singledispatch
def facts_of(result: object) -> list[Fact]:
    """The facts of a solution or a bracket. Each class's module registers its version."""
    raise TypeError(f"{type(result).__name__} is not a result.")


def as_text(facts: Iterable[Fact]) -> str:
    """The facts in two columns of plain text."""
    return "\n".join(
        text if label is None else f"{label:{LABEL_WIDTH}}{text}" for label, text in facts
    )


def as_html(facts: Iterable[Fact]) -> str:
    """The facts as a table for a notebook."""
    style = 'style="text-align: left"'
    rows = (
        f"<tr><th {style}>{escape(label or '')}</th><td {style}>{escape(text)}</td></tr>"
        for label, text in facts
    )
    return f"<table>{''.join(rows)}</table>"
