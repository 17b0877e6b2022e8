"""What to advise of unequal totals where `--normalize` would change the question."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from omtmodel.errors import InputError
from omtmodel.problems.masses import ROUNDING
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import plain_number


def check_scale(
    sides: Sequence[tuple[object, Floats | None]],
    opening_costs: str | None,
    limits: Path | None,
    normalize: bool,
) -> None:
    """Raise `InputError` for unequal totals beside figures that `--normalize` would not scale.

    Each of the two `sides` is a name, and any masses that must all be moved.
    """
    if normalize and opening_costs:
        warnings.warn(
            "--normalize scales the masses to a total of 1, but not the opening costs. Leave it "
            "out, unless those are for that total.",
            stacklevel=1,
        )
    totals = [float(masses.sum()) for _, masses in sides if masses is not None]
    if normalize or not (opening_costs or limits) or len(totals) < 2 or not min(totals):
        return
    if max(totals) - min(totals) > ROUNDING * max(totals):
        (first, _), (second, _) = sides
        raise InputError(
            f"the weights do not balance: those of {first} total {plain_number(totals[0])}, and "
            f"those of {second} {plain_number(totals[1])}. Make them agree in the units that the "
            f"{'opening costs' if opening_costs else 'limits'} are for: multiply those of {second} "
            f"by {totals[0] / totals[1]:.12g}, or those of {first} by {totals[1] / totals[0]:.12g}."
        )
