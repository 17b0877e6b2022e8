"""What a page is made of, and the same page as text. Pictures are drawn only for HTML."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Facts:
    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """`columns` gives each key's title, and perhaps a format after a colon."""

    columns: Mapping[str, str]
    rows: Sequence[Row]

    @property
    def titles(self) -> list[str]:
        return [title.partition(":")[0] for title in self.columns.values()]

    @property
    def numeric(self) -> list[bool]:
        return [any(isinstance(row[key], Real) for row in self.rows) for key in self.columns]

    @property
    def cells(self) -> list[list[str]]:
        formats = {key: title.partition(":")[2] for key, title in self.columns.items()}
        return [[_cell(row[key], own) for key, own in formats.items()] for row in self.rows]

    def as_text(self) -> str:
        lines = [self.titles, *self.cells]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = list(zip(widths, self.numeric, strict=True))
        return "\n".join(
            "  ".join(
                cell.rjust(width) if right else cell.ljust(width)
                for cell, (width, right) in zip(line, aligned, strict=True)
            ).rstrip()
            for line in lines
        )


@dataclass(frozen=True)
class Picture:
    """`draw` gets a matplotlib figure of `size` inches."""

    draw: Callable[[Any], object]
    caption: str
    size: tuple[float, float] = (9, 4.2)


class Cell(NamedTuple):
    text: str
    style: str = ""
    """Any of the classes in `page.css`."""


@dataclass(frozen=True)
class Grid:
    cells: Sequence[Sequence[Cell]]
    caption: str


@dataclass(frozen=True)
class Slider:
    label: str
    frames: Sequence[Picture | Grid]


Block = str | Facts | Table | Picture | Slider


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[Block]

    def as_text(self) -> str:
        parts = [f"{self.heading}\n{'-' * len(self.heading)}"]
        for block in self.blocks:
            if isinstance(block, str | Table):
                parts.append(
                    textwrap.fill(block, 100) if isinstance(block, str) else block.as_text()
                )
        return "\n\n".join(parts)


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]


def _cell(value: Any, form: str) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return format(value, form or ("," if isinstance(value, Integral) else ".10g"))
