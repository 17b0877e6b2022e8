"""Handing the checker a problem on Dask, and any answer to it, a part at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from omtmodel.problems.data import SIDE_NOUNS
from omtmodel.problems.lazy.blocks import Blocks, Job, Run, fold
from omtmodel.problems.lazy.data import DaskData, Part
from omtmodel.problems.problem import problem_of
from omtmodel.results.lazy.parts import SolvedParts
from omtmodel.results.market import solution_class
from omtmodel.results.saving import DERIVED, Arrays, arrays_of, flow_entries, problem_entries
from omtmodel.results.solution import Solution, with_sides
from omtmodel.results.solved_side import SolvedSide
from omtmodel.verifier import Report, archive, check_parts
from omtmodel.verifier import parts as checker


@dataclass(frozen=True)
class BlockParts:
    """The checker's `Parts`: each side's blocks, and the job that gives the arrays of a run."""

    jobs: list[tuple[Blocks, Job[Arrays]]]
    sizes: tuple[int, int]

    def fold[Result](
        self, function: Callable[[checker.Part], Result], merge: Callable[[list[Result]], Result]
    ) -> Result:
        """The function of every run, merged in order. It is one pass."""
        jobs = [
            (blocks, partial(_on_run, function, side, arrays_of_run))
            for side, (blocks, arrays_of_run) in enumerate(self.jobs)
        ]
        return merge(fold(jobs, merge))


def common_arrays(solution: Solution, data: DaskData) -> Arrays:
    """The certificate of a lazy solution, with none of its points."""
    sides = len(data.sides)
    flows, labels = [csr_array((0, data.m))] * sides, [np.empty(0, np.int32)] * sides
    problem = problem_of(data.template)
    arrays = arrays_of(with_sides(solution, solution_class(data.kind), problem, flows, labels))
    return arrays | {name: np.asarray(getattr(solution, name)) for name in DERIVED}


def report_on_solution(solution: Solution, parts: SolvedParts) -> Report:
    """The checker's report on a lazy solution, whose `parts` these are."""
    arrays = common_arrays(solution, parts.data)
    return check_parts(arrays, _parts_of(parts.data, partial(_answer_arrays, parts.solve)))


def report_on_problem(arrays: Arrays, data: DaskData) -> Report:
    """The checker's report on a certificate that has no flows, for these points."""
    return check_parts(arrays, _parts_of(data, _point_arrays))


def _parts_of(data: DaskData, arrays_of_part: Callable[[Part], Arrays]) -> BlockParts:
    jobs = [(side.blocks, data.job(k, arrays_of_part)) for k, side in enumerate(data.sides)]
    return BlockParts(jobs, (data.n1, data.n2))


def _on_run[Result](
    function: Callable[[checker.Part], Result], side: int, arrays_of_run: Job[Arrays], run: Run
) -> Result:
    return function(checker.Part(arrays_of_run(run), (0, run.first) if side else (run.first, 0)))


def _point_arrays(part: Part) -> Arrays:
    """The arrays that describe a part's points."""
    entries = problem_entries(problem_of(part.data))
    names = entries.keys() & archive.POINT_AXES[part.side]
    return {name: np.asarray(entries[name]) for name in names}


def _answer_arrays(solve: Callable[[Part], SolvedSide], part: Part) -> Arrays:
    """The arrays of a part's points, with their flows and labels."""
    solved, noun = solve(part), SIDE_NOUNS[part.side]
    answer = {f"{noun}_labels": solved.labels, **flow_entries(f"{noun}_flow", solved.flow)}
    return _point_arrays(part) | answer
