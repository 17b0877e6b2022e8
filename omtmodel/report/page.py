"""The parts of a page: it has sections, and a section has blocks such as tables and pictures.

These are plain descriptions. A picture is drawn only when the page is rendered as HTML, so a
section can be printed as text without matplotlib. `templates/blocks.html` chooses how to render a
block by the name of its class.
"""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from omtmodel.plots.style import Axes
from omtmodel.runtime.names import plain_number

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".svg", ".pdf")
"""A report with one of these is the page's first picture alone."""


@dataclass(frozen=True)
class Facts:
    """A list of short statements, each given as a label and a text."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """A table of numbers and text.

    Attributes:
        columns: Each column's title. A format for its numbers may follow after a colon; "plain" is
            as people write them.
        rows: A value for each column. None is an empty cell.
        keys: What `records` calls each value. A row may end in values that only those have.

    Example:
        >>> print(Table(["centers", "gap:.1%"], [(4, 0.25)]).as_text())
        centers    gap
              4  25.0%
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    keys: Sequence[str] = ()

    @property
    def records(self) -> list[dict[str, object]]:
        """The rows under their keys, for JSON."""
        return [dict(zip(self.keys, row, strict=True)) for row in self.rows]

    @property
    def titles(self) -> list[str]:
        """The title of each column, without its format."""
        return [title.partition(":")[0] for title in self.columns]

    @property
    def is_long(self) -> bool:
        """Whether the reader gets to sort and filter the rows."""
        return len(self.rows) > 12

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds any number, and so is aligned to the right."""
        places = range(len(self.columns))
        return [any(isinstance(row[k], Real) for row in self.rows) for k in places]

    @property
    def cells(self) -> list[list[str]]:
        """The formatted cells, row by row."""
        formats = [title.partition(":")[2] for title in self.columns]
        return [list(map(_format_cell, row, formats, strict=False)) for row in self.rows]

    def as_text(self) -> str:
        """The titles and the rows as lines of aligned text."""
        lines = [self.titles, *self.cells]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        numeric = self.numeric
        return "\n".join(
            "  ".join(
                cell.rjust(width) if is_numeric else cell.ljust(width)
                for cell, width, is_numeric in zip(line, widths, numeric, strict=True)
            ).rstrip()
            for line in lines
        )


@dataclass(frozen=True)
class Picture:
    """A picture that is yet to be drawn.

    Attributes:
        draw: A function that draws on the empty axes of a matplotlib figure.
        caption: The text below the picture.
        size: The figure's width and height, in inches.
        panels: Its rows and columns of axes. If there are several, `draw` gets an array of them.
        margins: Where the axes end, as shares of the figure. By default they fit their labels.
        for_bokeh: A function that returns the same picture as one to explore, which a page prefers.
    """

    draw: Callable[[Axes], object]
    caption: str
    size: tuple[float, float] = (9, 4.2)
    panels: tuple[int, int] = (1, 1)
    margins: dict[str, float] | None = None
    for_bokeh: Callable[[], object] | None = None


@dataclass(frozen=True)
class Equation:
    """A formula on a line of its own: in the TeX that matplotlib knows, and as plain text."""

    tex: str
    text: str


@dataclass(frozen=True)
class Grid:
    """A matrix with a caption. Each cell, row by row, is a text and its classes in `page.css`."""

    cells: Sequence[Sequence[tuple[str, str]]]
    caption: str


@dataclass(frozen=True)
class Slider:
    """A sequence of frames, of which the reader picks one at a time with a labelled slider."""

    label: str
    frames: Sequence[Picture | Grid]


Block = str | Facts | Table | Picture | Equation | Slider
"""Anything that a section can hold. A string is a paragraph."""


@dataclass(frozen=True)
class Section:
    """Some blocks under a heading, which may be empty."""

    heading: str
    blocks: Sequence[Block]

    def as_text(self) -> str:
        """The heading, paragraphs, equations and tables as plain text, without other blocks."""
        parts = [f"{self.heading}\n{'-' * len(self.heading)}"]
        for block in self.blocks:
            if isinstance(block, str):
                parts.append(textwrap.fill(block, 100))
            elif isinstance(block, Equation):
                parts.append(f"    {block.text}")
            elif isinstance(block, Table):
                parts.append(block.as_text())
        return "\n\n".join(parts)


@dataclass(frozen=True)
class Page:
    """A whole report: its title and its sections.

    Attributes:
        has_contents: Whether it opens with a list of its sections.
        has_formulas: Whether a ^ in a paragraph or a column's title starts an exponent.
    """

    title: str
    sections: Sequence[Section]
    has_contents: bool = False
    has_formulas: bool = False

    @property
    def blocks(self) -> list[Block]:
        """The blocks of all the sections."""
        return [block for section in self.sections for block in section.blocks]


def _format_cell(value: Any, number_format: str) -> str:
    """A table's cell as text. By default a number has ten digits, or is whole with separators."""
    if value is None or isinstance(value, str):
        return value or ""
    if number_format == "plain":
        return plain_number(value, 6)
    return format(value, number_format or ("," if isinstance(value, Integral) else ".10g"))
