"""The page of a comparison."""

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.errors import InfeasibleError
from omtmodel.report.page import Cell, Grid, Page, Picture, Section, Slider
from omtmodel.teaching.comparison import Comparison, Sweep
from omtmodel.teaching.kuhn_munkres import Step, hungarian

STEPPED = 7
"""The most rows for which the Hungarian method is shown step by step."""

METHODS = (
    "The classical methods find the true cost c from the whole table of costs. The paper's find "
    "the cost through m centers from only m prices. That lies above c, and nears it as m grows; "
    "gradient ascent may stop a little below it. The bracket's value is the cost of its plan. The "
    "error is relative to c. Building the table and placing the centers are not timed."
)
GROWTH = (
    "The paper expects its method to take a time of the order m²n, against n³ for the Hungarian "
    "method. Each exponent is fitted to the three largest sizes. On small ones fixed overheads "
    "hide the growth, and n³ is a worst case that random points do not reach."
)


def page_of(comparison: Comparison, sweep: Sweep | None) -> Page:
    instance = comparison._instance
    sections = [
        Section(
            "One instance, every method",
            [f"The instance has {instance}.", METHODS, comparison._table()],
        )
    ]
    if sweep:
        picture = Picture(
            lambda f: sweep.plot(f.subplots()),
            "Time against size, with each fitted power.",
            (9.5, 5),
        )
        sections.append(Section("How the time grows", [GROWTH, picture, sweep._table()]))
    size = min(len(instance.a), len(instance.b), STEPPED)
    sections.append(_steps(instance.corner(size), whole=size**2 == instance.pairs))
    return Page("The classical methods and the paper's", sections)


def _steps(table: Floats, whole: bool) -> Section:
    heading = "The Hungarian method, step by step"
    which = (
        "the instance" if whole else f"the first {len(table)} sources (rows) and targets (columns)"
    )
    if (table != table.round()).any():
        which += ", with the costs scaled and rounded to whole numbers"
        table = (table * (50 / np.abs(table[np.isfinite(table)]).max())).round() + 0.0
    try:
        found = hungarian(table)
    except InfeasibleError:
        return Section(heading, [f"There is no one-to-one matching for {which}."])
    text = (
        f"This is {which}. Each entry is a cost less its row's dual u and its column's dual v. "
        "A zero, in bold, is a tight pair. Matched pairs are blue, and the rows and columns of the "
        "growing tree are shaded."
    )
    proof = (
        f"At the end the matching costs {found.value:.12g}, and the duals add up to "
        f"{found.u.sum() + found.v.sum():.12g}. No entry is negative, so no matching costs less."
    )
    return Section(heading, [text, Slider("Step", [_grid(table, s) for s in found.steps]), proof])


def _grid(table: Floats, step: Step) -> Grid:
    reduced = table - step.u[:, None] - step.v
    tight = reduced == 0

    def entry(i: int, j: int) -> Cell:
        styles = {
            "tight": tight[i, j],
            "tree": step.rows[i] or step.columns[j],
            "matched": step.partners[i] == j,
        }
        return Cell(
            f"{reduced[i, j]:.12g}",
            " ".join(k for k, on in styles.items() if on),
        )

    def margin(*texts: str) -> list[Cell]:
        return [Cell(text, "margin") for text in texts]

    size = range(len(table))
    rows = [
        [*margin(f"row {i}"), *(entry(i, j) for j in size), *margin(f"{step.u[i]:.12g}")]
        for i in size
    ]
    top, bottom = (
        margin("", *(f"col {j}" for j in size), "u"),
        margin("v", *(f"{v:.12g}" for v in step.v)),
    )
    return Grid([top, *rows, bottom], step.text)
