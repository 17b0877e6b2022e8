"""What to advise of unequal totals where `--normalize` would change the question."""

import warnings
from collections.abc import Sequence

from omtmodel.cli.point_files import LoadedFile
from omtmodel.errors import InputError
from omtmodel.problems.masses import ROUNDING
from omtmodel.runtime.names import plain_number


def check_scale(sides: Sequence[LoadedFile], unscaled: str, normalize: bool) -> None:
    """Raise `InputError` if two files' masses differ in total, or warn if they are normalized.

    `unscaled` names the figures that are in the masses' own units, and stay so.
    """
    if normalize:
        message = f"--normalize scales the masses to a total of 1, but not {unscaled}."
        return warnings.warn(
            f"{message} Leave it out, unless those are for that total.", stacklevel=1
        )
    totals = [float(points.weights.sum()) for _, points in sides if points.weights is not None]
    if len(totals) == 2 and min(totals) > 0 and abs(totals[0] - totals[1]) > ROUNDING * max(totals):
        first, second = (file.table.path for file, _ in sides)
        raise InputError(
            f"the weights do not balance: {first} totals {plain_number(totals[0])} and {second} "
            f"totals {plain_number(totals[1])}. Make them agree in the units of {unscaled}: "
            f"multiply those of {second} by {totals[0] / totals[1]:.12g}, or those of {first} by "
            f"{totals[1] / totals[0]:.12g}."
        )
