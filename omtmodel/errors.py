"""Everything that omtmodel raises on purpose."""

from collections.abc import Iterable


class OmtError(Exception):
    """The base of every error that omtmodel raises on purpose.

    Example:
        >>> issubclass(InputError, OmtError) and issubclass(InfeasibleError, OmtError)
        True
    """


class InputError(OmtError, ValueError):
    """An argument or a file cannot be used. The message names the cause and the fix.

    Example:
        >>> import omtmodel as omt
        >>> try:
        ...     omt.solve([0, 1])
        ... except omt.InputError as error:
        ...     print(error)
        y is missing. Pass the targets too, or a Problem in place of x.
    """


class InfeasibleError(OmtError):
    """No plan exists. The message says which points or limits are in conflict.

    Args:
        message: The cause, and what would make a plan possible.
        sources: The indices of the sources in conflict.
        targets: The indices of the targets in conflict, or of the sites in an assignment.
        limits: The indices of the limits in conflict.

    Attributes:
        sources: As given, in a tuple.
        targets: As given, in a tuple.
        limits: As given, in a tuple.

    Example:
        >>> import omtmodel as omt
        >>> try:
        ...     omt.assign_costs([[1, 2], [float("inf"), float("inf")]])
        ... except omt.InfeasibleError as error:
        ...     print(error.sources)
        (1,)
    """

    sources: tuple[int, ...]
    targets: tuple[int, ...]
    limits: tuple[int, ...]

    def __init__(
        self,
        message: str,
        *,
        sources: Iterable[int] = (),
        targets: Iterable[int] = (),
        limits: Iterable[int] = (),
    ) -> None:
        super().__init__(message)
        self.sources = tuple(map(int, sources))
        self.targets = tuple(map(int, targets))
        self.limits = tuple(map(int, limits))
