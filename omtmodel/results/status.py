"""How a solve ended."""

from enum import StrEnum


class Status(StrEnum):
    """How a solve ended. Each member is also the string of its name in lower case.

    Example:
        >>> import omtmodel as omt
        >>> status = omt.assign([0, 1], [0, 1]).status
        >>> status is Status.OPTIMAL, status == "optimal"
        (True, True)
    """

    OPTIMAL = "optimal"
    """For these centers: the gap is within 1e-9 of the flows' total absolute cost."""
    WITHIN_GAP = "within_gap"
    """Of a bracket, a location or whole points: the gap is as asked, but wider than 1e-9.

    For whole points with neither a gap nor a time limit, it is whatever modest work has reached.
    """
    TIME_LIMIT = "time_limit"
    """Time ran out before the gap was met. The plan is feasible, and the bounds hold."""
    INACCURATE = "inaccurate"
    """The data spans more than float64 can resolve, and the gap stayed open."""
