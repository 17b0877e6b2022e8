"""The HTML report of `omtmodel compare`."""

import re
from functools import partial

import numpy as np

from omtmodel import api
from omtmodel.errors import InfeasibleError
from omtmodel.plots.style import BLUE, GREY, Axes, label_axes
from omtmodel.report.page import Grid, Page, Picture, Section, Slider
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import printable
from omtmodel.teaching.comparison import (
    Comparison,
    Sweep,
    comparison_table,
    instance_of,
    sweep_table,
)
from omtmodel.teaching.instance import Instance
from omtmodel.teaching.kuhn_munkres import Step, hungarian

MAX_SHOWN_ROWS = 500
"""The most rows and columns in the picture of a table."""

MAX_STEPPED_ROWS = 7
"""The most rows for which the Hungarian method is shown step by step."""

METHODS_TEXT = (
    "The classical methods find the true cost c from the whole table of costs. The paper's find "
    "the cost through m centers from only m prices. That lies above c, and nears it as m grows; "
    "gradient ascent may stop a little below it. The bracket's value is the cost of its plan. The "
    "error is relative to c. Building the table and placing the centers are not timed."
)
TABLE_METHODS_TEXT = (
    "The classical methods find the least cost c from the whole table. The paper's take the "
    "columns as centers, and find the same cost from one price for each; gradient ascent may stop "
    "a little below it. The error is relative to c."
)
GROWTH_TEXT = (
    "The paper expects its method to take a time of the order m²n, against n³ for the Hungarian "
    "method. Each exponent is fitted to the three largest sizes. On small ones fixed overheads "
    "hide the growth, and n³ is a worst case that random points do not reach."
)


def comparison_page(comparison: Comparison, sweep: Sweep | None) -> Page:
    """The page with the methods' results, any sweep, and the Hungarian method step by step."""
    instance = instance_of(comparison)
    methods_text = METHODS_TEXT if instance.clouds else TABLE_METHODS_TEXT
    sections = [
        Section("The instance", [f"It has {instance}.", _instance_picture(instance)]),
        Section("Every method", [methods_text, comparison_table(comparison)]),
    ]
    if instance.clouds and (errors := _errors_by_centers(comparison)):
        caption = "The dotted line has the slope −2/d, which the paper proves for the best centers."
        picture = Picture(
            partial(_draw_errors, errors, instance.clouds.x.shape[1]), caption, (7, 4)
        )
        sections.append(Section("The error against m", [picture]))
    if sweep:
        picture = Picture(sweep.plot, "Time against size, with each fitted power.", (9.5, 5))
        sections.append(Section("How the time grows", [GROWTH_TEXT, picture, sweep_table(sweep)]))
    size = min(len(instance.a), len(instance.b), MAX_STEPPED_ROWS)
    is_whole_instance = size**2 == instance.pairs
    headings = [
        [f"{word} {k}" + (f": {printable(names[k])}" if names else "") for k in range(size)]
        for word, names in zip(("row", "col"), instance.names, strict=True)
    ]
    steps = _hungarian_section(instance.leading_costs(size), headings, is_whole_instance)
    sections.insert(0 if is_whole_instance else len(sections), steps)
    return Page("The classical methods and the paper's", sections)


def _instance_picture(instance: Instance) -> Picture:
    """Both clouds with a cheapest plan, or the table of costs."""
    if clouds := instance.clouds:
        assert clouds.cost
        solve = partial(api.bracket, clouds.x, clouds.y, clouds.a, clouds.b, cost=clouds.cost)
        caption = "The sources, the targets, and pairs of a plan within 1% of c."
        return Picture(lambda ax: solve(time_limit=10).plot(ax), caption, (8, 5))

    def draw(ax: Axes) -> None:
        costs = np.ma.masked_invalid(instance.leading_costs(MAX_SHOWN_ROWS))
        ax.figure.colorbar(ax.imshow(costs, interpolation="nearest"), label="cost")
        ax.set(xlabel="target", ylabel="source")
        ax.locator_params(integer=True)

    is_cut = max(len(instance.a), len(instance.b)) > MAX_SHOWN_ROWS
    part = f", in the first {MAX_SHOWN_ROWS} rows and columns" if is_cut else ""
    return Picture(draw, f"The costs{part}.", (6.5, 5))


def _errors_by_centers(comparison: Comparison) -> dict[int, float]:
    """For each number of centers that was tried, by how much c^Z exceeds c, if it does."""
    named = (
        (re.fullmatch(r"screened LP, m = (\d+)", row["method"]), row) for row in comparison.rows
    )
    errors = {int(found[1]): row["error"] or 0.0 for found, row in named if found}
    return {m: error for m, error in sorted(errors.items()) if error > 1e-9}


def _draw_errors(errors: dict[int, float], dimension: int, ax: Axes) -> None:
    """Draw the errors on logarithmic axes, with a line of the predicted slope."""
    counts = np.array(list(errors))
    ax.loglog(counts, list(errors.values()), "o-", color=BLUE, label="measured")
    predicted = errors[counts[0]] * (counts / counts[0]) ** (-2 / dimension)
    ax.loglog(counts, predicted, ":", color=GREY, label="predicted slope")
    ax.set_xticks(counts, list(map(str, counts)))
    ax.set_xticks([], minor=True)
    label_axes(ax, "number of centers, m", "$(c^Z - c)\\,/\\,c$")


def _hungarian_section(
    table: Floats, headings: list[list[str]], is_whole_instance: bool
) -> Section:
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
    slider = Slider("Step", [_step_grid(table, headings, step) for step in matching.steps])
    return Section(heading, [text, slider, proof])


def _step_grid(table: Floats, headings: list[list[str]], step: Step) -> Grid:
    """The reduced costs after one step, with the duals in the right and bottom margins."""
    reduced_costs = table - step.u[:, None] - step.v

    def entry(i: int, j: int) -> tuple[str, str]:
        """The cell of row i and column j, styled by its part in the step."""
        styles = {
            "tight": reduced_costs[i, j] == 0,
            "tree": step.rows[i] or step.columns[j],
            "matched": step.partners[i] == j,
        }
        classes = " ".join(style for style, applies in styles.items() if applies)
        return f"{reduced_costs[i, j]:.12g}", classes

    def margin(*texts: str) -> list[tuple[str, str]]:
        """Cells outside the matrix, for headings and duals."""
        return [(text, "margin") for text in texts]

    indices, (of_rows, of_columns) = range(len(table)), headings
    top = margin("", *of_columns, "u")
    rows = [
        [*margin(of_rows[i]), *(entry(i, j) for j in indices), *margin(f"{step.u[i]:.12g}")]
        for i in indices
    ]
    bottom = margin("v", *(f"{v:.12g}" for v in step.v))
    return Grid([top, *rows, bottom], step.text)
