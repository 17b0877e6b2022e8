"""A plan and potentials between two numbered sets of points or cells."""

from typing import NamedTuple

from omtmodel.runtime.arrays import Floats, Ints


class ArcFlows(NamedTuple):
    """A transport plan as a list of arcs. Arc k carries `flows[k]` from its source to its target.

    The flows are positive integers. The arcs form no cycle, even if their directions are ignored.
    """

    sources: Ints
    targets: Ints
    flows: Ints


class NodePotentials(NamedTuple):
    """The dual variables: `phi` has one for each source, and `psi` one for each target."""

    phi: Floats
    psi: Floats
