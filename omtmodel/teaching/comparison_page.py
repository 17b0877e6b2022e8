"""The HTML report of `omtmodel compare`."""

import numpy as np

from omtmodel.errors import InfeasibleError
from omtmodel.report.page import Grid, GridCell, Page, Picture, Section, Slider
from omtmodel.runtime.arrays import Floats
from omtmodel.teaching.comparison import (
    Comparison,
    Sweep,
    comparison_table,
    instance_of,
    sweep_table,
)
from omtmodel.teaching.kuhn_munkres import Step, hungarian

MAX_STEPPED_ROWS = 7
"""The most rows for which the Hungarian method is shown step by step."""

METHODS_TEXT = (
    "The classical methods find the true cost c from the whole table of costs. The paper's find "
    "the cost through m centers from only m prices. That lies above c, and nears it as m grows; "
    "gradient ascent may stop a little below it. The bracket's value is the cost of its plan. The "
    "error is relative to c. Building the table and placing the centers are not timed."
)
GROWTH_TEXT = (
    "The paper expects its method to take a time of the order m²n, against n³ for the Hungarian "
    "method. Each exponent is fitted to the three largest sizes. On small ones fixed overheads "
    "hide the growth, and n³ is a worst case that random points do not reach."
)


def comparison_page(comparison: Comparison, sweep: Sweep | None) -> Page:
    """The page with the methods' results, any sweep, and the Hungarian method step by step."""
    instance = instance_of(comparison)
    sections = [
        Section(
            "One instance, every method",
            [f"The instance has {instance}.", METHODS_TEXT, comparison_table(comparison)],
        )
    ]
    if sweep:
        picture = Picture(
            lambda figure: sweep.plot(figure.subplots()),
            "Time against size, with each fitted power.",
            (9.5, 5),
        )
        sections.append(Section("How the time grows", [GROWTH_TEXT, picture, sweep_table(sweep)]))
    size = min(len(instance.a), len(instance.b), MAX_STEPPED_ROWS)
    is_whole_instance = size**2 == instance.pairs
    sections.append(_hungarian_section(instance.leading_costs(size), is_whole_instance))
    return Page("The classical methods and the paper's", sections)


def _hungarian_section(table: Floats, is_whole_instance: bool) -> Section:
    """The section that steps through the Hungarian method on a small square table of costs."""
    heading = "The Hungarian method, step by step"
    subject = "the instance"
    if not is_whole_instance:
        subject = f"the first {len(table)} sources (rows) and targets (columns)"
    if (table != table.round()).any():
        subject += ", with the costs scaled and rounded to whole numbers"
        scale = 50 / np.abs(table[np.isfinite(table)]).max()
        table = (table * scale).round() + 0.0  # Adding zero turns −0 into 0.
    try:
        matching = hungarian(table)
    except InfeasibleError:
        return Section(heading, [f"There is no one-to-one matching for {subject}."])
    text = (
        f"This is {subject}. Each entry is a cost less its row's dual u and its column's dual v. "
        "A zero, in bold, is a tight pair. Matched pairs are blue, and the rows and columns of the "
        "growing tree are shaded."
    )
    proof = (
        f"At the end the matching costs {matching.value:.12g}, and the duals add up to "
        f"{matching.u.sum() + matching.v.sum():.12g}. No entry is negative, so no matching costs "
        "less."
    )
    slider = Slider("Step", [_step_grid(table, step) for step in matching.steps])
    return Section(heading, [text, slider, proof])


def _step_grid(table: Floats, step: Step) -> Grid:
    """The reduced costs after one step, with the duals in the right and bottom margins."""
    reduced_costs = table - step.u[:, None] - step.v

    def entry(i: int, j: int) -> GridCell:
        """The cell of row i and column j, styled by its part in the step."""
        styles = {
            "tight": reduced_costs[i, j] == 0,
            "tree": step.rows[i] or step.columns[j],
            "matched": step.partners[i] == j,
        }
        classes = " ".join(style for style, applies in styles.items() if applies)
        return GridCell(f"{reduced_costs[i, j]:.12g}", classes)

    def margin(*texts: str) -> list[GridCell]:
        """Cells outside the matrix, for headings and duals."""
        return [GridCell(text, "margin") for text in texts]

    indices = range(len(table))
    top = margin("", *(f"col {j}" for j in indices), "u")
    rows = [
        [*margin(f"row {i}"), *(entry(i, j) for j in indices), *margin(f"{step.u[i]:.12g}")]
        for i in indices
    ]
    bottom = margin("v", *(f"{v:.12g}" for v in step.v))
    return Grid([top, *rows, bottom], step.text)
