"""Reading a certificate file, and checking that its arrays have the shapes of the format."""

import math
import os
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .twins import shared_with_twins

Arrays = Mapping[str, NDArray[Any]]
"""A certificate: its arrays, by their names in the file."""

Layout = Mapping[str, str]
"""The type and shape that each named array must have, as words separated by spaces.

The first word is the type: f for float64, i for integers, b for booleans, U for text and u for
bytes. Each further word names the size of an axis, and sizes with one name must be equal. So
"f n1 d" is an (n1, d) matrix of floats, and "f" is one float.
"""

FORMAT = "omtmodel"
VERSION = 3
"""The newest version of the format. `least_version` says which certificates need it."""

MAX_BYTES = 2**34
"""The most that a certificate may unpack to: 16 GiB."""

MAX_INFLATED = 2**30
"""The most by which the unpacked arrays may exceed the size of their file: 1 GiB."""

NO_PLAN = "infeasible"
"""The status of a certificate that has no flows, and whose prices show that there can be none."""

POINT_AXES = (
    {"a": 0, "x": 0, "c1": 0, "limit_sources": 1, "source_labels": 0, "unassigned_cost": 0},
    {"b": 0, "y": 0, "c2": 1, "limit_targets": 1, "target_labels": 0},
)
"""For each side, the arrays that may have an entry for each of its points, with that axis."""

CENTER_AXES = {"c1": 1, "limit_centers": 1, "limit_factors": 1} | dict.fromkeys(
    ["c2", "centers", "prices", "center_mass", "site_masses", "minimums"], 0
)
"""The arrays that may have an entry for each center, with that axis."""

_PRICED_PROBLEM = {
    "cost": "U",
    "a": "f n1",
    "b": "f n2",
    "prices": "f m",
    "status": "U",
    "limit_centers": "b limits m",
    "limit_sources": "b limits n1",
    "limit_targets": "b limits n2",
    "limit_lower": "f limits",
    "limit_upper": "f limits",
    "limit_prices": "f limits",
    "notes": "u notes",
}
_PLAN = {
    "value": "f",
    "dual_value": "f",
    "gap": "f",
    "center_mass": "f m",
    "source_flow_point": "i source_arcs",
    "source_flow_center": "i source_arcs",
    "source_flow": "f source_arcs",
    "target_flow_point": "i target_arcs",
    "target_flow_center": "i target_arcs",
    "target_flow": "f target_arcs",
    "source_labels": "i n1",
    "target_labels": "i n2",
    "split_sources": "i split_sources",
    "split_targets": "i split_targets",
    "is_strong": "b",
    "limit_usage": "f limits",
    "history": "f rounds",
}
_POINTS = {"power": "f", "x": "f n1 d", "y": "f n2 d", "centers": "f m d"}
_FORMULAS = ("power", "greatcircle", "cityblock", "cosine")
_BY_COST: dict[str, Layout] = {"tables": {}, **dict.fromkeys(_FORMULAS, _POINTS)}
_POINTS_BESIDE_TABLES = {"x": "f n1 d1", "y": "f n2 d2", "centers": "f m d"}
_BY_KIND = {
    "transport": {},
    "market": {"surplus": "f"},
    "assignment": {"site_masses": "f m", "capped": "b"},
}
LOCATION = {"opened": "b m", "opening_costs": "f m", "count": "i", "transport_cost": "f"}
"""What a location has beyond any other solution."""
_ASSIGNMENT_OPTIONS = {
    "minimums": "f m",
    "unassigned_cost": "f n1",
    "maximize": "b",
    "split": "b",
}
_LAST_RESORT = {"most_left_out": "f", "last_resort_price": "f", "shortage_prices": "f rows"}
"""What an assignment has if some unassigned cost is inf. `rows` counts its sites and limits."""
_ONLY_IN_VERSION_2 = {"c", "c1_cost", "c2_cost", *LOCATION, *_ASSIGNMENT_OPTIONS, *_LAST_RESORT}
_BRACKET = {
    "cost": "U",
    "x": "f n1 d",
    "y": "f n2 d2",
    "a": "f n1",
    "b": "f n2",
    "status": "U",
    "lower": "f",
    "upper": "f",
    "asked_gap": "f",
    "plan_source": "i arcs",
    "plan_target": "i arcs",
    "plan": "f arcs",
    "source_potential": "f n1",
    "target_potential": "f n2",
    "notes": "u notes",
}


@shared_with_twins
class FormatError(ValueError):
    """The file or the arrays are not a certificate that this version can read.

    Example:
        >>> import verification
        >>> try:
        ...     verification.check({})
        ... except verification.FormatError as error:
        ...     print(error)
        the array 'format' is missing. Save the solution again
    """


def read_archive(path: str | os.PathLike[str]) -> dict[str, NDArray[Any]]:
    """The arrays of a certificate file. Nothing in the file is ever unpickled.

    Args:
        path: An `.npz` file written by the `save` method of a solution or a bracket.

    Returns:
        The arrays by name, in this machine's byte order. Their types and shapes fit the format;
        whether their values are right is for `check` to say.

    Raises:
        FormatError: The file is missing, damaged, of another or a newer format, or would unpack
            to too much memory.

    Example:
        >>> import tempfile
        >>> import omtmodel as omt
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     omt.solve([0, 1], [2, 3], centers=[1.5]).save(f"{folder}/answer.npz")
        ...     arrays = read_archive(f"{folder}/answer.npz")
        >>> float(arrays["value"]), arrays["x"].shape
        (5.0, (2, 1))
    """
    try:
        with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
            entries = archive.infolist()
            if "format.npy" not in archive.namelist():
                raise FormatError("it was not written by Solution.save. Check the path")
            size = sum(entry.file_size for entry in entries)
            max_size = min(MAX_BYTES, os.fstat(file.fileno()).st_size + MAX_INFLATED)
            if size > max_size:
                raise FormatError(
                    f"it would unpack to {size / 2**30:,.1f} GiB, and the limit for it is "
                    f"{max_size / 2**30:,.1f} GiB. Store it uncompressed, or certify it in memory"
                )
            arrays = {
                entry.filename.removesuffix(".npy"): _read_entry(archive, entry)
                for entry in entries
            }
        check_layout(arrays)
    except FormatError as error:
        raise FormatError(f"cannot read {path}: {error}.") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise FormatError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except Exception as error:  # zipfile, zlib and NumPy raise many kinds for damaged bytes.
        raise FormatError(
            f"cannot read {path}: it is truncated, damaged or not an .npz certificate "
            f"({ascii(str(error))[1:-1][:200]}). Copy it again, or save the solution again."
        ) from None
    return arrays


def _read_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> NDArray[Any]:
    """The array in one entry of the archive.

    Its header decides how much memory NumPy allocates, so that is first compared with the entry's
    size.
    """
    npy = np.lib.format
    with archive.open(entry) as stream:
        if npy.read_magic(stream) == (1, 0):
            shape, _, dtype = npy.read_array_header_1_0(stream)
        else:
            shape, _, dtype = npy.read_array_header_2_0(stream)
        if stream.tell() + math.prod(shape) * dtype.itemsize != entry.file_size:
            raise ValueError(f"{entry.filename} is not the size that it says")
        stream.seek(0)
        array = npy.read_array(stream, allow_pickle=False)
    return array.astype(dtype.newbyteorder("="), copy=False)


def least_version(arrays: Mapping[str, object]) -> int:
    """The oldest version of the format that can hold a certificate with these arrays."""
    has_option = bool(arrays.keys() & {"maximize", "split", *_LAST_RESORT})
    is_new_location = "opened" in arrays and (has_option or str(arrays.get("kind")) == "market")
    if is_new_location or "limit_factors" in arrays:
        return 3
    is_new = str(arrays.get("cost")) in ("cityblock", "cosine") or _has_no_plan(arrays)
    return 2 if is_new or arrays.keys() & _ONLY_IN_VERSION_2 else 1


def describe(arrays: Arrays) -> str:
    """A line on the problem in a well-formed certificate, so that a reader can compare it."""
    parts = [f"{len(arrays['a']):,} sources with a mass of {arrays['a'].sum():.12g}"]
    parts += [f"{len(arrays['b']):,} targets"] if len(arrays["b"]) else []
    for name, noun in ("prices", "centers"), ("limit_upper", "limits"):
        parts += [f"{len(arrays[name]):,} {noun}"] if len(arrays.get(name, ())) else []
    cost = str(arrays["cost"])
    if cost in ("power", "greatcircle"):
        cost = f"{'distance' if cost == 'power' else 'great-circle km'}^{float(arrays['power']):g}"
    return f"the file's {arrays['kind']} has {', '.join(parts)}; its costs are {cost}"


def _has_no_plan(arrays: Mapping[str, object]) -> bool:
    return str(arrays.get("status")) == NO_PLAN


def check_layout(arrays: Arrays, *, is_part: bool = False) -> None:
    """Raise FormatError unless every array is present, of its type and of a consistent shape.

    A part of a certificate has only some of its points, and perhaps none.
    """
    _check_entries(arrays, {"format": "U", "version": "i"}, {})
    if arrays["format"] != FORMAT or arrays["version"] < 1:
        raise FormatError("it was not written by Solution.save. Check the path")
    if arrays["version"] > VERSION:
        raise FormatError(
            f"it has format version {arrays['version']}, and this release reads up to {VERSION}. "
            "Upgrade omtmodel"
        )
    _check_entries(arrays, {"kind": "U"}, {})
    if arrays["kind"] == "bracket":
        _check_bracket_layout(arrays)
    else:
        _check_solution_layout(arrays, is_part)
    if arrays["version"] < (needed := least_version(arrays)):
        raise FormatError(
            f"what it holds needs version {needed} of the format. Save the solution again"
        )


def _check_bracket_layout(arrays: Arrays) -> None:
    """Raise FormatError unless the arrays have the layout of a bracket."""
    sizes: dict[str, int] = {}
    _check_entries(arrays, _BRACKET, sizes)
    if (cost := str(arrays["cost"])) not in _BY_COST:
        raise FormatError(f"a bracket with the cost {cost!r} is unknown. Upgrade omtmodel")
    of_formula = {"power": "f", "y": "f n2 d"}
    _check_entries(arrays, {"c": "f n1 n2"} if cost == "tables" else of_formula, sizes)
    if 0 in (sizes["n1"], sizes["n2"], sizes["d"]) or (cost == "greatcircle" and sizes["d"] != 2):
        raise FormatError("it has no points, or the wrong number of coordinates")
    _check_arcs("plan", arrays["plan_source"], arrays["plan_target"], (sizes["n1"], sizes["n2"]))


def _check_solution_layout(arrays: Arrays, is_part: bool) -> None:
    """Raise FormatError unless the arrays have the layout of their kind of solution."""
    sizes: dict[str, int] = {}
    has_plan = not _has_no_plan(arrays)
    _check_entries(arrays, _PRICED_PROBLEM | (_PLAN if has_plan else {}), sizes)
    if "limit_factors" in arrays:
        _check_entries(arrays, {"limit_factors": "f limits m"}, sizes)
    kind, cost = str(arrays["kind"]), str(arrays["cost"])
    if kind not in _BY_KIND or cost not in _BY_COST:
        raise FormatError(f"the kind {kind!r} with the cost {cost!r} is unknown. Upgrade omtmodel")
    _check_entries(arrays, _BY_COST[cost], sizes)
    _check_entries(arrays, _BY_KIND[kind] if has_plan or kind != "market" else {}, sizes)
    if arrays.keys() & LOCATION:
        _check_entries(arrays, LOCATION, sizes)
        if not has_plan:
            raise FormatError("it has open centers, but no plan")
    if arrays.keys() & (_ASSIGNMENT_OPTIONS | _LAST_RESORT):
        _check_assignment_options(arrays, sizes, is_part)
    if cost == "tables":
        _check_table(arrays, "c1", "n1", "f n1 m", sizes)
        _check_table(arrays, "c2", "n2", "f m n2", sizes)
    targets_fit = sizes["n2"] == 0 if kind == "assignment" else sizes["n2"] > 0 or is_part
    if not targets_fit or (kind == "market" and cost != "tables"):
        raise FormatError(f"its targets or its cost do not suit the kind {kind!r}")
    if cost == "tables" and arrays.keys() & _POINTS_BESIDE_TABLES:
        _check_entries(arrays, _POINTS_BESIDE_TABLES, sizes)
    is_empty = 0 in (sizes["n1"] + is_part, sizes["m"], sizes.get("d"))
    if is_empty or (cost == "greatcircle" and sizes["d"] != 2):
        raise FormatError("it has no points, no centers, or the wrong number of coordinates")
    for side, count in (("source", sizes["n1"]), ("target", sizes["n2"])) if has_plan else ():
        points = arrays[f"{side}_flow_point"]
        centers = arrays[f"{side}_flow_center"]
        _check_arcs(f"{side}_flow", points, centers, (count, sizes["m"]))


def _check_assignment_options(arrays: Arrays, sizes: dict[str, int], is_part: bool) -> None:
    """Raise FormatError unless the optional arrays of an assignment fit it, and each other."""
    if arrays["kind"] != "assignment" or ("minimums" in arrays and not arrays["capped"]):
        raise FormatError("it has options that only an assignment, or a capped one, can have")
    given = {name: layout for name, layout in _ASSIGNMENT_OPTIONS.items() if name in arrays}
    _check_entries(arrays, given, sizes)
    is_needed = np.isposinf(arrays.get("unassigned_cost", 0.0)).any()
    if (is_needed or (is_part and arrays.keys() & _LAST_RESORT)) and not _has_no_plan(arrays):
        _check_entries(arrays, _LAST_RESORT, sizes | {"rows": sizes["m"] + sizes["limits"]})
    elif arrays.keys() & _LAST_RESORT:
        raise FormatError("it has the arrays of a last resort, but no unassigned cost is inf")


def _check_table(arrays: Arrays, name: str, count: str, dense: str, sizes: dict[str, int]) -> None:
    """Raise FormatError unless the table c1 or c2 is stored in one way: dense, or as its entries.

    `count` names the number of its points, and `dense` is its layout if it is dense.
    """
    points, centers, costs = (f"{name}_{field}" for field in ("point", "center", "cost"))
    if not arrays.keys() & {points, centers, costs}:
        _check_entries(arrays, {name: dense}, sizes)
        return
    if name in arrays:
        raise FormatError(f"it has both a sparse {name} and a dense {name}")
    _check_entries(
        arrays, {points: f"i {costs}", centers: f"i {costs}", costs: f"f {costs}"}, sizes
    )
    _check_arcs(name, arrays[points], arrays[centers], (sizes[count], sizes["m"]))


def _check_arcs(
    name: str, rows: NDArray[np.int64], columns: NDArray[np.int64], shape: tuple[int, int]
) -> None:
    """Raise FormatError unless the arcs are distinct cells of a matrix, in row-major order."""
    inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    if not inside.all() or (np.diff(rows.astype(np.int64) * shape[1] + columns) <= 0).any():
        raise FormatError(f"the arcs of {name} are out of range, repeated or out of order")


def _check_entries(arrays: Arrays, layout: Layout, sizes: dict[str, int]) -> None:
    """Raise FormatError unless the arrays fit the layout, and add new axis sizes to `sizes`."""
    for name, description in layout.items():
        kind, *axes = description.split()
        if name not in arrays:
            raise FormatError(f"the array {name!r} is missing. Save the solution again")
        array = arrays[name]
        type_fits = array.dtype == np.float64 if kind == "f" else array.dtype.kind == kind
        shape = tuple(map(sizes.setdefault, axes, array.shape, strict=False))
        if not type_fits or array.ndim != len(axes) or array.shape != shape:
            raise FormatError(
                f"the array {name!r} has type {array.dtype} and shape {array.shape}, which does "
                "not fit the format. Save the solution again"
            )
