"""A problem as the engine's linear program."""

import numpy as np
from scipy.sparse import csr_array

from omtmodel.problem import Problem
from omtmodel.screening.program import Program, Rows


def formulate(problem: Problem) -> Program:
    m = problem.m
    weights = np.concatenate(problem._weights)
    entries = (np.repeat([1.0, -1.0], m), np.tile(np.arange(m), 2), np.arange(2 * m + 1))
    rows = Rows(
        csr_array(entries, shape=(2 * m, m)),
        lower=np.zeros(m),
        upper=np.zeros(m),
        shiftable=np.ones(m, dtype=bool),
        toll_rows=np.empty(0, np.int64),
        toll_slots=np.empty((0, 2 * m), dtype=bool),
    )
    return Program(problem._legs, weights, rows, np.empty((0, len(weights)), dtype=bool))
