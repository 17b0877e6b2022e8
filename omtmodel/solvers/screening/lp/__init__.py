"""The linear program behind every problem, and the passes over its points.

`program` defines the words, and `formulate` writes a problem in them. A `batch` is some points in
memory. A `scan` prices all their arcs; from it come the `band` of undecided points, and the
`audit` of some `flows`. `center_bounds` tells whether the program is a network.
"""

__all__ = ["audit", "band", "batch", "center_bounds", "flows", "formulate", "program", "scan"]
