"""What the tables say of each point and each flow, beyond their names. Any part can work it out."""

import numpy as np

from omtmodel.costs import Cost, Formula, geometry_of
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.results.solved_side import SolvedSide
from omtmodel.runtime.arrays import AnyArray, Floats, Ints, run_argmin, run_starts
from omtmodel.runtime.names import printable
from omtmodel.runtime.titles import GEOGRAPHIC, axes_among, unit_of

Figures = dict[str, AnyArray]
"""Columns of a table, by title."""


def length_unit(data: ProblemData) -> str:
    """The unit of the problem's distances, or "" if nothing tells it."""
    formula, titles = Formula.of(data.cost), list(map(str, data.names.columns or ()))
    if formula and formula.family == "greatcircle":
        return "km"
    units = set(map(unit_of, titles))
    if len(units) == 1 and (unit := units.pop()):
        return printable(unit)
    return "degrees" if axes_among(titles).keys() == set(GEOGRAPHIC) else ""


def distances(
    cost: Cost | None, x: Floats, z: Floats, points: Ints, centers: Ints
) -> Floats | None:
    """The distance of which the cost is a power, for some pairs; or None if it is no such power."""
    formula = Formula.of(cost)
    if formula is None or formula.family == "cosine":
        return None
    return geometry_of(formula._replace(power=1.0).cost).direct_leg(x, z).pairs(points, centers)


def flow_distances(data: ProblemData, solved: SolvedSide) -> Floats | None:
    """How far each of the flows goes, if the problem has distances."""
    arcs, cloud = solved.flow.tocoo(), solved.points.points
    if cloud is None or data.centers is None:
        return None
    return distances(data.cost, cloud, data.centers, arcs.row, arcs.col)


def flow_figures(data: ProblemData, side: int, solved: SolvedSide) -> Figures:
    """Each flow's cost for a unit and in all, in the user's sign; its distance; and its center."""
    arcs = solved.flow.tocoo()
    per_unit, noun = solved.points.leg.pairs(arcs.row, arcs.col), "cost"
    if data.maximize or (data.kind == "market" and side == SOURCES):
        per_unit, noun = 0.0 - per_unit, "score" if data.maximize else "utility"
    figures: Figures = {f"unit_{noun}": per_unit, noun: per_unit * arcs.data}
    if (lengths := flow_distances(data, solved)) is not None:
        figures["distance"] = lengths
    return figures


def main_centers(solved: SolvedSide) -> Ints:
    """Each point's label; but for one that mostly stays out, the center of most of the rest."""
    arcs, centers = solved.flow.tocoo(), np.array(solved.labels)
    if len(partial := np.flatnonzero(centers[arcs.row] < 0)):
        largest = partial[run_argmin(-arcs.data[partial], run_starts(arcs.row[partial]))]
        centers[arcs.row[largest]] = arcs.col[largest]
    return centers


def market_figures(data: ProblemData, solved: SolvedSide) -> Figures:
    """What each agent of a market gains, and leaves untraded. Nothing for any other problem."""
    return {"surplus": solved.surplus(), "out": solved.left_out()} if data.kind == "market" else {}


def label_figures(data: ProblemData, solved: SolvedSide, centers: Ints) -> Figures:
    """Each point's mass that stays out, the share that goes to its main center, and how far."""
    arcs, (_, masses, cloud) = solved.flow.tocoo(), solved.points
    figures: Figures = {} if data.unassigned_cost is None else {"unassigned": solved.left_out()}
    sent = np.bincount(arcs.row, arcs.data * (arcs.col == centers[arcs.row]), len(masses))
    figures["share"] = np.divide(sent, masses, out=1.0 * (centers >= 0), where=masses > 0)
    if cloud is not None and data.centers is not None:
        everyone = np.arange(len(masses))
        lengths = distances(data.cost, cloud, data.centers, everyone, centers.clip(min=0))
        figures |= {} if lengths is None else {"distance": np.where(centers < 0, np.nan, lengths)}
    return figures
