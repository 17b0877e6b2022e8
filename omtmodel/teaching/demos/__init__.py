"""The paper's experiments. Each returns a section, whose first table holds its figures."""

from collections.abc import Callable

from omtmodel.report.page import Section
from omtmodel.teaching.demos import applications, asymptotics, partitions

DEMOS: dict[str, Callable[[], Section]] = {
    "maps": partitions.maps,
    "shapes": partitions.shapes,
    "rates": asymptotics.rates,
    "zador": asymptotics.zador,
    "mccann": asymptotics.mccann,
    "action": applications.action,
    "market": applications.market,
}
