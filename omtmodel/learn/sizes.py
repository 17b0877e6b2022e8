"""The bounds on the sizes of clusters, and errors about them in the estimator's own words."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from omtmodel.errors import InfeasibleError, InputError, OmtError, proof_of, with_proof
from omtmodel.runtime.arrays import Floats, accurate_sum
from omtmodel.runtime.inputs import as_real


class Sizes(NamedTuple):
    """The least and the most weight of a cluster, and the weight of the heaviest point."""

    least: float
    most: float
    heaviest: float

    @classmethod
    def of(
        cls, size_min: object, size_max: object, count: int, weights: Floats, hint: str = ""
    ) -> Sizes:
        """The checked bounds for so many clusters. Raises InputError unless they suit the total."""
        least = 0.0 if size_min is None else as_real(size_min, "size_min", 0)
        most = math.inf if size_max is None else as_real(size_max, "size_max", 0)
        total = float(accurate_sum(weights))
        lowest, highest = total / count, total / count
        points = f"a weight of {total:,.10g}"
        if (weights == 1).all():
            lowest, highest = math.floor(lowest), math.ceil(highest)
            points = f"{len(weights):,} points"
        if least > lowest * (1 + 1e-13):
            raise InputError(
                f"size_min is {least:.16g}, and {points} cannot fill {count:,} such clusters. "
                f"Pass a size_min of at most {lowest!r}, or None. {hint}".strip()
            )
        if most < highest * (1 - 1e-13):
            raise InputError(
                f"size_max is {most:.16g}, and {count:,} such clusters cannot hold {points}. "
                f"Pass a size_max of at least {highest!r}, or None. {hint}".strip()
            )
        return cls(min(least, most), most, float(weights.max()))

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """A context in which a failure to keep weighted points whole names these bounds."""
        division = f"division of the points into clusters of weight {self.least:,.10g}"
        division += " or more" if self.most == math.inf else f" to {self.most:,.10g}"
        fix = f"The heaviest point weighs {self.heaviest:,.10g}. Lower size_min, or raise size_max."
        try:
            yield
        except InputError:
            raise
        except InfeasibleError as error:
            explained = InfeasibleError(f"no {division} exists. {fix}")
            raise with_proof(explained, proof_of(error)) from None
        except OmtError as error:
            raise OmtError(f"no {division} was found, though one may exist. {fix}") from error
