"""The paper's experiments, which `omtmodel demo` runs.

Each is a function without arguments that returns a section of a page. The rows of the section's
first table are what `--json` prints, so their keys are part of the command's output.

Throughout, c is the true cost of transport, and c^Z is the cost through a set Z of m centers.
"""

from collections.abc import Callable

from omtmodel.report.page import Section
from omtmodel.teaching.demos import applications, asymptotics, hubs, partitions

__all__ = ["DEMOS"]

DEMOS: dict[str, Callable[[], Section]] = {
    "maps": partitions.maps,
    "shapes": partitions.shapes,
    "rates": asymptotics.rates,
    "zador": asymptotics.zador,
    "mccann": asymptotics.mccann,
    "action": applications.action,
    "market": applications.market,
    "hubs": hubs.hubs,
}
"""Each experiment, by its name on the command line."""
