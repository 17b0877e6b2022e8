"""What a written result keeps beside its labels and flows, so that it can be verified later."""

import io
import zipfile
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.problems.lazy.data import DaskData
from omtmodel.problems.limits import counted_side, members_of
from omtmodel.results.lazy.checking import common_arrays
from omtmodel.results.saving import Arrays
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import AnyArray
from omtmodel.runtime.names import told_apart

IN_PARQUET = "source_labels/_certificate.npz"
"""The record's file. Readers of Parquet folders skip a name that starts with an underscore."""

IN_ZARR = "certificate"
"""The array that holds the bytes of that file."""


class Record(NamedTuple):
    """A certificate without its points, and how those follow from the inputs.

    Attributes:
        sizes: The number of points of each side.
        is_weighted: For each side, whether the input has masses.
        mass_factors: What each side's masses, or else masses of 1, were multiplied by.
        limit_sides: The side that each limit counts.
        members: For each limit on only some points, by its index, their mask as packed bits.
        unassigned_cost: That of every source, in a list that is empty if there is none.
        center_names: The centers as the tables write them. It is empty if they have no names.
    """

    arrays: Arrays
    sizes: list[int]
    is_weighted: list[bool]
    mass_factors: list[float]
    limit_sides: list[int]
    members: dict[int, AnyArray]
    unassigned_cost: list[float]
    center_names: list[str]

    @classmethod
    def of(cls, solution: Solution, data: DaskData) -> Record:
        """The record of a lazy solution."""
        masks = {k: members_of(limit) for k, limit in enumerate(data.limits)}
        return cls(
            common_arrays(solution, data),
            list(data.sizes),
            [side.reader.weighted for side in data.sides],
            [side.reader.factor for side in data.sides],
            [counted_side(limit) for limit in data.limits],
            {k: np.packbits(np.asarray(mask)) for k, mask in masks.items() if mask is not None},
            [] if data.unassigned_cost is None else [float(data.unassigned_cost)],
            list(map(str, told_apart(data.names.centers) or ())),
        )

    def as_bytes(self) -> bytes:
        """The record as an .npz file."""
        entries = {**self.arrays, **{f"record_{name}": getattr(self, name) for name in _LISTS}}
        entries |= {f"members_{k}": bits for k, bits in self.members.items()}
        np.savez(file := io.BytesIO(), **entries)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Record:
        """The record in such a file. Raises InputError if it is damaged."""
        try:
            arrays = dict(np.load(io.BytesIO(content), allow_pickle=False))
            lists = {name: arrays.pop(f"record_{name}").tolist() for name in _LISTS}
            masks = [name for name in arrays if name.startswith("members_")]
            members = {int(name.removeprefix("members_")): arrays.pop(name) for name in masks}
        except ValueError, TypeError, KeyError, OSError, EOFError, zipfile.BadZipFile:
            raise InputError("the result's certificate is damaged. Write it again.") from None
        return cls(arrays, members=members, **lists)


_LISTS = [name for name in Record._fields if name not in ("arrays", "members")]
