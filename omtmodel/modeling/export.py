"""A problem's whole LP, or its dual, as a file for any other solver."""

import os
import re
import shutil
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from omtmodel.arrays import Floats
from omtmodel.errors import InputError, OmtError
from omtmodel.inputs import refuse_whole
from omtmodel.problem import Problem
from omtmodel.runtime.files import replacing
from omtmodel.screening.formulate import formulate
from omtmodel.screening.program import Program


class Lines(NamedTuple):
    """The rows or the columns of an LP."""

    names: list[str]
    lower: Floats
    upper: Floats


class Lp(NamedTuple):
    sense: highspy.ObjSense
    objective: Floats
    matrix: sparse.csc_array
    rows: Lines
    columns: Lines


def write(problem: Problem, path: str | os.PathLike[str], dual: bool) -> None:
    if (suffix := Path(path).suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"cannot tell the format of {path}. End its name with .lp or .mps.")
    program = formulate(problem)
    refuse_whole(program.arc_count, "Use fewer points, or save a solution instead.")
    lp = _primal(problem, program)
    highs = _loaded(_dual(lp, program) if dual else lp)
    with replacing(path) as file, tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, f"transport{suffix}")
        if highs.writeModel(str(scratch)) == highspy.HighsStatus.kError:
            raise OmtError(f"HiGHS could not write {scratch}. Check the room in that folder.")
        with scratch.open("rb") as written:
            shutil.copyfileobj(written, file)


def _primal(problem: Problem, program: Program) -> Lp:
    """A column for each arc. A row for each point with mass, then the program's rows."""
    points, slots, costs = program.arcs()
    sources, targets = (
        _labels(problem.source_names, problem.n1),
        _labels(problem.target_names, problem.n2),
    )
    centers = _labels(problem.center_names, problem.m)
    limits = _labels(
        [limit.name or k for k, limit in enumerate(problem.limits)], len(problem.limits)
    )
    who, width, n1 = sources + targets, program.legs[0].m, problem.n1

    def arc(point: int, center: int) -> str:
        if center == problem.m:
            return f"{'source' if point < n1 else 'target'}_out({who[point]})"
        if point < n1:
            return f"send({who[point]},{centers[center]})"
        return f"take({centers[center]},{who[point]})"

    massive = np.flatnonzero(program.weights > 0)
    names = [f"{'source' if k < n1 else 'target'}({who[k]})" for k in massive]
    names += [f"center({name})" for name in centers] + [f"limit({name})" for name in limits]
    entries = (np.ones(len(points)), (np.searchsorted(massive, points), np.arange(len(points))))
    ids, columns = program.columns(program.members[:, points], slots)
    spread = sparse.csr_array(entries, shape=(len(massive), len(points)))
    weights, rows = program.weights[massive], program.rows
    arcs = list(map(arc, points.tolist(), (slots % width).tolist()))
    return Lp(
        highspy.ObjSense.kMinimize,
        costs,
        sparse.vstack([spread, columns[ids].T], format="csc"),
        Lines(names, np.append(weights, rows.lower), np.append(weights, rows.upper)),
        Lines(arcs, np.zeros(len(arcs)), np.full(len(arcs), np.inf)),
    )


def _dual(primal: Lp, program: Program) -> Lp:
    """Ξ's epigraph: a potential for each point, and a price for each bound of the other rows."""
    names, lower, upper = primal.rows
    first, equal = len(names) - len(program.rows), lower == upper
    kinds = (
        np.flatnonzero(equal),
        np.flatnonzero(~equal & (upper < np.inf)),
        np.flatnonzero(~equal & (lower > -np.inf)),
    )
    owners = np.concatenate(kinds)
    signs = np.where(owners < first, 1.0, -1.0)
    kind = np.repeat([0, 1, 2], list(map(len, kinds)))
    titles = ("price", "upper_price", "lower_price")
    labels = [
        f"{'potential' if row < first else titles[own]}_{names[row]}"
        for row, own in zip(owners, kind, strict=True)
    ]
    low, high = np.where(kind == 1, 0, -np.inf), np.where(kind == 2, 0, np.inf)
    if program.rows.shiftable.any():  # Or rounding in the totals would make it unbounded.
        low[first] = high[first] = 0
    return Lp(
        highspy.ObjSense.kMaximize,
        signs * np.where(kind == 1, upper[owners], lower[owners]),
        sparse.csc_array(primal.matrix.T[:, owners] @ sparse.diags_array(signs)),
        Lines(primal.columns.names, np.full(len(primal.objective), -np.inf), primal.objective),
        Lines(labels, low, high),
    )


def _labels(names: Sequence[Hashable] | None, count: int) -> list[str]:
    """Distinct short words of ASCII letters, digits and underscores, which every format takes."""
    if not names:
        return list(map(str, range(count)))
    plain = (unicodedata.normalize("NFKD", str(name)).encode("ascii", "ignore") for name in names)
    words = [re.sub(r"\W+", "_", text.decode()).strip("_")[:60] for text in plain]
    uses = Counter(words)
    return [word if word and uses[word] == 1 else f"{word}.{k}" for k, word in enumerate(words)]


def _loaded(lp: Lp) -> highspy.Highs:
    model = highspy.HighsLp()
    model.model_name_, model.sense_, model.col_cost_ = "transport", lp.sense, lp.objective
    model.num_row_, model.num_col_ = lp.matrix.shape
    model.row_names_, model.row_lower_, model.row_upper_ = lp.rows
    model.col_names_, model.col_lower_, model.col_upper_ = lp.columns
    matrix = model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = (
        lp.matrix.indptr,
        lp.matrix.indices,
        lp.matrix.data,
    )
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for option in ("infinite_cost", "infinite_bound"):  # Or 1e20 and more is written as infinite.
        highs.setOptionValue(option, np.inf)
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise OmtError("HiGHS refused the LP. Rescale the costs and masses to be nearer to 1.")
    return highs
