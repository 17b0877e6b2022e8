"""The paper's experiments, which `omtmodel demo` runs.

Each is a function without arguments that returns a section of a page. The records of the
section's first table are what `--json` prints, so their keys are part of the command's output.

Throughout, c is the true cost of transport, and c^Z is the cost through a set Z of m centers.
"""

from collections.abc import Callable

from omtmodel.report.page import Block, Equation, Page, Section
from omtmodel.teaching.demos import applications, asymptotics, partitions

__all__ = ["DEMOS", "page_of_demos"]

DEMOS: dict[str, Callable[[], Section]] = {
    "maps": partitions.maps,
    "shapes": partitions.shapes,
    "rates": asymptotics.rates,
    "zador": asymptotics.zador,
    "mccann": asymptotics.mccann,
    "action": applications.action,
    "market": applications.market,
    "hubs": applications.hubs,
}
"""Each experiment, by its name on the command line."""


def page_of_demos(sections: list[Section]) -> Page:
    """The page with some experiments, after the definitions that they share."""
    definitions: list[Block] = [
        "Sources x with masses a go to targets y with masses b. The true cost of that is c. If all "
        "the mass must pass through a set Z of m centers, the cost is c^Z, the greatest value of a "
        "concave function Ξ of one price for each center:",
        Equation(
            r"c^Z = \max_p\ \Xi(p), \quad \Xi(p) = \sum_x a_x \min_{z \in Z}\,[c_1(x, z) + p_z]"
            r" + \sum_y b_y \min_{z \in Z}\,[c_2(z, y) - p_z]",
            "c^Z = max Ξ(p), Ξ(p) = Σ a·min(c1(x, z) + p_z) + Σ b·min(c2(z, y) − p_z)",
        ),
    ]
    sections = [Section("The problem", definitions), *sections]
    return Page("The paper's experiments", sections, has_contents=True, has_formulas=True)
