"""Everything that omtmodel raises on purpose."""

from collections.abc import Iterable


class OmtError(Exception):
    """The base of every omtmodel error."""


class InputError(OmtError, ValueError):
    """An argument or a file cannot be used. The message names the cause and the fix."""


class InfeasibleError(OmtError):
    """No plan exists.

    `sources`, `targets` and `limits` hold the indices of whatever is in conflict. In an
    assignment, `targets` are sites.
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
