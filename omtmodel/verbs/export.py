"""A problem's whole LP, or its dual, as a file for any other solver."""

import os
import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from omtmodel.errors import InputError, OmtError
from omtmodel.model.batch import Batch
from omtmodel.model.program import Rows
from omtmodel.problems.data import ProblemData
from omtmodel.problems.formulation import allocation_of
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.files import replacing
from omtmodel.runtime.sizes import refuse_large_lp
from omtmodel.runtime.solver_calls import new_highs

MAX_NAME = 100
"""The longest name that CBC reads."""

_EMPTY_SUM = re.compile(rb"^( [^ :]+:) *(?=[<>=]|$)")
"""The start of a row or an objective, in an LP file, that has no variable."""


class Bounded(NamedTuple):
    """The names and the bounds of an LP's rows, or of its columns."""

    names: list[str]
    lower: Floats
    upper: Floats


class NamedLp(NamedTuple):
    """A linear program with a name for every row and column."""

    sense: highspy.ObjSense
    objective: Floats
    matrix: sparse.csc_array
    rows: Bounded
    columns: Bounded


def write_lp(data: ProblemData, path: str | os.PathLike[str], dual: bool) -> None:
    """Write the problem's LP, or its dual, in the format that the path's suffix names."""
    if (suffix := Path(path).suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"cannot tell the format of {path}. End its name with .lp or .mps.")
    batch = allocation_of(data.in_memory()).batch
    refuse_large_lp(batch.listed_arc_count, "Use fewer points, or save a solution instead.")
    for word_length in 60, 30:
        lp = _primal(data, batch, word_length)
        lp = _dual(lp, batch.program.rows) if dual else lp
        if max(map(len, lp.rows.names + lp.columns.names)) <= MAX_NAME:
            break
    if dual and suffix == ".mps":  # It cannot say "maximise", and its extension is not read.
        lp = lp._replace(sense=highspy.ObjSense.kMinimize, objective=0.0 - lp.objective)
    highs = _as_highs(lp)
    with replacing(path) as file, tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, f"transport{suffix}")
        if highs.writeModel(str(scratch)) == highspy.HighsStatus.kError:
            raise OmtError(f"HiGHS could not write {scratch}. Check the room in that folder.")
        with scratch.open("rb") as written:
            if suffix == ".lp" and lp.columns.names:  # GLPK refuses a sum of nothing.
                zero = rb"\1 0 " + lp.columns.names[0].encode() + b" "
                file.writelines(_EMPTY_SUM.sub(zero, line) for line in written)
            else:
                file.writelines(written)


def _primal(data: ProblemData, batch: Batch, word_length: int) -> NamedLp:
    """The LP with a column for each arc, and a row for each point with mass before the others."""
    n1, rows = data.n1, batch.program.rows
    identifiers = partial(_identifiers, length=word_length)
    point_names = identifiers(data.names.sources, n1) + identifiers(data.names.targets, data.n2)
    center_names = identifiers(data.names.centers, data.m)
    limit_names = [limit.name or k for k, limit in enumerate(data.limits)]

    def arc_name(point: int, center: int) -> str:
        if center == data.m:
            return f"{'source' if point < n1 else 'target'}_out({point_names[point]})"
        if point < n1:
            return f"send({point_names[point]},{center_names[center]})"
        return f"take({center_names[center]},{point_names[point]})"

    points, slots, costs = batch.allowed_arcs()
    arc_names = list(map(arc_name, points.tolist(), (slots % data.width).tolist(), strict=True))
    with_mass = np.flatnonzero(batch.weights > 0)
    row_names = [f"{'source' if k < n1 else 'target'}({point_names[k]})" for k in with_mass]
    row_names += [f"center({name})" for name in center_names]
    row_names += [f"limit({name})" for name in identifiers(limit_names, len(limit_names))]
    entries = (np.ones(len(points)), (np.searchsorted(with_mass, points), np.arange(len(points))))
    point_rows = sparse.csr_array(entries, shape=(len(with_mass), len(points)))
    ids, columns = batch.columns(points, slots)
    weights = batch.weights[with_mass]
    return NamedLp(
        highspy.ObjSense.kMinimize,
        costs,
        sparse.vstack([point_rows, columns[ids].T], format="csc"),
        Bounded(row_names, np.append(weights, rows.lower), np.append(weights, rows.upper)),
        Bounded(arc_names, np.zeros(len(costs)), np.full(len(costs), np.inf)),
    )


def _dual(primal: NamedLp, program_rows: Rows) -> NamedLp:
    """Ξ's epigraph: a potential for each point, and a price for each bound of the other rows."""
    names, lower, upper = primal.rows
    point_count, is_equation = len(names) - len(program_rows), lower == upper
    rows_by_title = {
        "price": np.flatnonzero(is_equation),
        "upper_price": np.flatnonzero(~is_equation & (upper < np.inf)),
        "lower_price": np.flatnonzero(~is_equation & (lower > -np.inf)),
    }
    rows = np.concatenate(list(rows_by_title.values()))
    titles = np.repeat(list(rows_by_title), list(map(len, rows_by_title.values())))
    variables = Bounded(
        [
            f"{'potential' if row < point_count else title}_{names[row]}"
            for row, title in zip(rows, titles, strict=True)
        ],
        lower=np.where(titles == "upper_price", 0, -np.inf),
        upper=np.where(titles == "lower_price", 0, np.inf),
    )
    if program_rows.shiftable.any():  # Fix one price, or rounding would make it unbounded.
        variables.lower[point_count] = variables.upper[point_count] = 0
    signs = np.where(rows < point_count, 1.0, -1.0)
    return NamedLp(
        highspy.ObjSense.kMaximize,
        signs * np.where(titles == "upper_price", upper[rows], lower[rows]),
        sparse.csc_array(primal.matrix.T[:, rows] @ sparse.diags_array(signs)),
        Bounded(primal.columns.names, np.full(len(primal.objective), -np.inf), primal.objective),
        variables,
    )


def _identifiers(names: Sequence[Hashable] | None, count: int, length: int) -> list[str]:
    """Distinct short words of ASCII letters, digits and underscores, which every format takes."""
    if not names:
        return list(map(str, range(count)))
    plain = (unicodedata.normalize("NFKD", str(name)).encode("ascii", "ignore") for name in names)
    words = [re.sub(r"\W+", "_", text.decode()).strip("_")[:length] for text in plain]
    uses = Counter(words)
    return [word if word and uses[word] == 1 else f"{word}.{k}" for k, word in enumerate(words)]


def _as_highs(lp: NamedLp) -> highspy.Highs:
    """A HiGHS object that holds the LP."""
    model = highspy.HighsLp()
    model.model_name_ = "transport"
    model.sense_ = lp.sense
    model.col_cost_ = lp.objective
    model.num_row_, model.num_col_ = lp.matrix.shape
    model.row_names_, model.row_lower_, model.row_upper_ = lp.rows
    model.col_names_, model.col_lower_, model.col_upper_ = lp.columns
    model.a_matrix_.start_ = lp.matrix.indptr
    model.a_matrix_.index_ = lp.matrix.indices
    model.a_matrix_.value_ = lp.matrix.data
    # Otherwise 1e20 and more is written as infinite.
    highs = new_highs(infinite_cost=np.inf, infinite_bound=np.inf)
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise OmtError("HiGHS refused the LP. Rescale the costs and masses to be nearer to 1.")
    return highs
