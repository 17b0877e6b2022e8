"""Everything that omtmodel raises on purpose."""

import os
import pickle
import sys
import warnings
from collections.abc import Iterable
from typing import Any, Protocol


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

    `certify(error)` proves it, and `save` writes that proof.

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
    _proof: Proof | None = None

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

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the problem and the proof that it has no plan, for `omtmodel verify` or `load`.

        Args:
            path: The .npz file to write.

        Raises:
            InputError: If the error rests on a search and has no proof, or its points are on Dask.

        Example:
            >>> import tempfile, omtmodel as omt
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     try:
            ...         omt.assign([0, 1, 2], [0, 2], capacities=1)
            ...     except omt.InfeasibleError as error:
            ...         error.save(f"{folder}/no_plan.npz")
            ...     omt.certify(omt.load(f"{folder}/no_plan.npz")).shortfall
            1.0
        """
        if self._proof is None:
            raise InputError("this error has no proof to save: it rests on a search.")
        self._proof.save(self, path)

    def __reduce__(self) -> tuple[Any, ...]:
        state = dict(vars(self))
        try:
            pickle.dumps(self._proof)
        except pickle.PicklingError, TypeError, AttributeError:  # It holds a user's cost.
            del state["_proof"]
        return type(self), self.args, state


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning at the line that has called omtmodel, whether or not through cvxpy."""
    packages = (sys.modules.get(name) for name in ("omtmodel", "cvxpy"))
    folders = tuple(package.__path__[0] + os.sep for package in packages if package)
    warnings.warn(message, category, stacklevel=2, skip_file_prefixes=folders)


class Proof(Protocol):
    """What an `InfeasibleError` needs of its proof, which `results.no_plan` defines."""

    def save(self, error: InfeasibleError, path: str | os.PathLike[str]) -> None: ...


def with_proof(error: InfeasibleError, proof: Proof | None) -> InfeasibleError:
    """The same error, which now carries this proof."""
    error._proof = proof
    return error


def proof_of(error: InfeasibleError) -> Proof | None:
    """The proof that an error carries, if any."""
    return error._proof
