"""The two models that stand for one whose terms have `unassigned_cost=inf`."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from omtmodel.problems.problem import data_of
from omtmodel.solvers.last_resort import counting_left_out, serving_all_but
from omtmodel.solvers.matrix_model.model import FlowColumns, LinearRows, MatrixModel


def counting_last_resort(model: MatrixModel) -> MatrixModel:
    """The model whose objective is the mass that takes the last resort.

    Where no row needs a term's cost, that mass takes its place, which keeps the term separate.
    """
    objective, constant, flow_terms = np.zeros(model.width), 0.0, list(model.flow_terms)
    for k, (term, masses, cost) in enumerate(model.flow_terms):
        if term.leaves_out_least and cost in model.rows.matrix.indices:
            objective[masses], constant = -1.0, constant + term.program.mass
        elif term.leaves_out_least:
            counted = term.for_data(counting_left_out(data_of(term.problem).as_costs(), "a model"))
            objective[cost], flow_terms[k] = 1.0, FlowColumns(counted, masses, cost)
    model = replace(model, objective=objective, constant=constant, quadratic=None, sense=1)
    return replace(model, flow_terms=tuple(flow_terms))


def leaving_out_at_most(model: MatrixModel, most: float) -> MatrixModel:
    """The model in which only so much takes the last resort: by a term's limit, or by a row."""
    serving = [flows for flows in model.flow_terms if flows.term.leaves_out_least]
    if len(serving) == 1:  # A limit keeps the term separate, which a row over its masses would not.
        (only,) = serving
        data = serving_all_but(data_of(only.term.problem).in_memory().as_costs(), most)
        limited = only._replace(term=only.term.for_data(data))
        flow_terms = (limited if flows is only else flows for flows in model.flow_terms)
        return replace(model, flow_terms=tuple(flow_terms))
    served = np.zeros(model.width)
    for term, masses, _ in serving:
        served[masses], term.prices = 1.0, None  # Any prices were for another objective.
    least = sum(flows.term.program.mass for flows in serving) * (1 - 1e-15) - most
    row = sparse.csr_array(served[None])
    return model.with_rows(LinearRows(row, np.array([least]), np.array([np.inf])))
