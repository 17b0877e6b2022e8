"""What a summary says of the objective and its unit, of the places, and of distances."""

from typing import NamedTuple

from omtmodel.costs import Formula
from omtmodel.problems.data import ProblemData
from omtmodel.results.facts import Fact
from omtmodel.results.figures import flow_distances
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.names import plain_number, printable
from omtmodel.runtime.titles import GEOGRAPHIC, axes_among, unit_of


class Travel(NamedTuple):
    """The mass of some flows, its total times their distances, and the largest distance."""

    mass: float
    total: float
    largest: float

    @classmethod
    def of(cls, data: ProblemData, solved: SolvedSide) -> Travel:
        """That of one part of the points, in a problem that has distances."""
        flows, lengths = solved.flow.data, flow_distances(data, solved)
        assert lengths is not None
        return cls(
            float(flows.sum()), float((flows * lengths).sum()), float(lengths.max(initial=0))
        )

    @classmethod
    def merged(cls, parts: list[Travel]) -> Travel:
        """That of several parts together."""
        masses, totals, largest = zip(*parts, strict=True)
        return cls(sum(masses), sum(totals), max(largest))


def has_distances(data: ProblemData) -> bool:
    """Whether the problem's cost is a power of a distance."""
    formula = Formula.of(data.cost)
    return formula is not None and formula.family != "cosine"


def length_unit(data: ProblemData) -> str:
    """The unit of the problem's distances, or "" if nothing tells it."""
    formula, titles = Formula.of(data.cost), list(map(str, data.names.columns or ()))
    if formula and formula.family == "greatcircle":
        return "km"
    units = set(map(unit_of, titles))
    if len(units) == 1 and (unit := units.pop()):
        return printable(unit)
    return "degrees" if axes_among(titles).keys() == set(GEOGRAPHIC) else ""


def objective_fact(data: ProblemData) -> Fact:
    """What was minimised or maximised, which is also the unit of the value."""
    formula, per_unit = Formula.of(data.cost), "score" if data.maximize else "cost"
    if formula and formula.family == "cosine":
        per_unit = "(1 − cos)"
    elif formula:
        power = {1.0: "", 2.0: "²"}.get(formula.power, f"^{formula.power:g}")
        per_unit = (length_unit(data) or "distance") + power
        per_unit += " along the axes" if formula.family == "cityblock" else ""
    text = f"the total of mass × {per_unit}"
    if data.has_targets:
        legs = "twice" if formula and formula.family == "cosine" else ""
        legs = f"{2 ** (formula.power - 1):g} times" if formula and formula.power > 1 else legs
        text = f"{legs} {text}, to the centers and on from them".strip()
    if data.last_resort.any():
        text = f"the mass {'served' if data.maximize else 'left out'}, and then {text}"
    if data.unassigned_cost is not None and data.unassigned_cost[~data.last_resort].any():
        text += f", {'less' if data.maximize else 'plus'} the unassigned costs"
    return Fact("maximised" if data.maximize else "minimised", text)


def local_optimum_facts(data: ProblemData, saturated: bool | None) -> list[Fact]:
    """That the status is only for the places that were found, if the centers were moved."""
    if saturated is None:
        return []
    noun = "centers" if data.has_targets else "sites"
    places = f"their places are {'' if saturated else 'at best '}a local optimum"
    return [Fact("", f"for these {noun} only: {places}, and another seed or start may do better")]


def distance_facts(data: ProblemData, sides: list[Travel]) -> list[Fact]:
    """How far each side's mass goes, on average and at most."""
    unit, legs = f" {length_unit(data)}".rstrip(), [" to the centers", " from the centers"]
    texts = [
        f"mean {plain_number(total / mass, 4)}{unit}, largest {plain_number(largest, 4)}{unit}{leg}"
        for (mass, total, largest), leg in zip(
            sides, legs if data.has_targets else [""], strict=True
        )
        if mass > 0
    ]
    return [Fact("" if k else "distance", text) for k, text in enumerate(texts)]
