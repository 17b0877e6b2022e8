"""The parts of a page: it has sections, and a section has blocks such as tables and pictures.

These are plain descriptions. A picture is drawn only when the page is rendered as HTML, so a
section can be printed as text without matplotlib. `templates/blocks.html` chooses how to render a
block by the name of its class.
"""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, NamedTuple, cast

from omtmodel.runtime.names import plain_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
        columns: For each key of the rows that is shown, the column's title. A format for its
            numbers may follow after a colon; "plain" is as people write them.
        rows: The value of each key in each row. None is an empty cell.

    Example:
        >>> table = Table({"m": "centers", "gap": "gap:.1%"}, [{"m": 4, "gap": 0.25}])
        >>> print(table.as_text())
        centers    gap
              4  25.0%
    """

    columns: Mapping[str, str]
    rows: Sequence[Mapping[str, object]]

    @property
    def titles(self) -> list[str]:
        """The title of each column, without its format."""
        return [title.partition(":")[0] for title in self.columns.values()]

    @property
    def is_long(self) -> bool:
        """Whether the reader gets to sort and filter the rows."""
        return len(self.rows) > 12

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds any number, and so is aligned to the right."""
        return [any(isinstance(row[key], Real) for row in self.rows) for key in self.columns]

    @property
    def cells(self) -> list[list[str]]:
        """The formatted cells, row by row."""
        formats = {key: title.partition(":")[2] for key, title in self.columns.items()}
        return [[_format_cell(row[key], formats[key]) for key in formats] for row in self.rows]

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
        draw: A function that draws on an empty matplotlib figure.
        caption: The text below the picture.
        size: The figure's width and height, in inches.
    """

    draw: Callable[["Figure"], object]
    caption: str
    size: tuple[float, float] = (9, 4.2)


@dataclass(frozen=True)
class Map:
    """A picture to explore: a function that builds its Bokeh figure, and the same as a `still`."""

    build: Callable[[], object]
    still: Picture


@dataclass(frozen=True)
class Equation:
    """A formula on a line of its own: in the TeX that matplotlib knows, and as plain text."""

    tex: str
    text: str


class GridCell(NamedTuple):
    """One cell of a `Grid`: its text, and its classes in `page.css`, separated by spaces."""

    text: str
    style: str = ""


@dataclass(frozen=True)
class Grid:
    """A matrix whose cells are styled one by one, given row by row, with a caption."""

    cells: Sequence[Sequence[GridCell]]
    caption: str


@dataclass(frozen=True)
class Slider:
    """A sequence of frames, of which the reader picks one at a time with a labelled slider."""

    label: str
    frames: Sequence[Picture | Grid]


Block = str | Facts | Table | Picture | Map | Equation | Slider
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


def _format_cell(value: object, number_format: str) -> str:
    """A table's cell as text. By default a number has ten digits, or is whole with separators."""
    if value is None or isinstance(value, str):
        return value or ""
    if number_format == "plain":
        return plain_number(cast(float, value), 6)
    return format(value, number_format or ("," if isinstance(value, Integral) else ".10g"))
