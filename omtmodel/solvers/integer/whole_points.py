"""Keeping a term's points whole, once the integers have values and its split flows are known."""

import numpy as np

from omtmodel.runtime.clock import Clock
from omtmodel.solvers.integer.completion import Completion
from omtmodel.solvers.matrix_model.model import MatrixModel
from omtmodel.solvers.strong.search import Goal, Search


def with_whole_points(
    model: MatrixModel, split: Completion, goal: Goal, cutoff: float, clock: Clock
) -> Completion:
    """The completion in which the terms that ask for it split no point.

    The goal's absolute gap, and the `cutoff` beyond which no solution is of interest, are in the
    units of the model's objective. The prices stay those of the split flows, whose cuts still hold.
    """
    if split.x is None or split.bound >= cutoff:
        return split._replace(x=None)
    x, bound, labels = split.x.copy(), split.bound, {}
    for k, (term, masses, cost) in enumerate(model.flow_terms):
        if not term.is_whole:
            continue
        flows, weight = split.open_flows[k], model.objective[cost]
        share = goal.absolute_gap / weight / len(model.flow_terms)
        most = flows.bound + (cutoff - bound) / weight
        search = Search(flows.points, flows.audit, clock, most)
        best = search.run(goal._replace(absolute_gap=share))
        bound += weight * max(min(search.bound, best.value if best else np.inf) - flows.bound, 0)
        if best is None:
            return split._replace(x=None, bound=bound)
        x[masses[flows.opened]] = loads = best.slot_masses[: len(flows.opened)]
        x[cost] = best.value - flows.charges @ loads
        slots = best.flows_of(flows.points.batch).labels
        labels[k] = np.append(flows.opened, -1)[slots]
    return split._replace(x=x, bound=bound, labels=labels)
