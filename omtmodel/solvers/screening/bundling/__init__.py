"""Bundles: points tied together, so that the LP over them is small.

A `partition` says which bundle each point is in, and is refined by moving points into new `groups`.
`bundles` adds the slots that each bundle may use, and `restricted` is the LP that results.
"""

__all__ = ["bundles", "groups", "partition", "restricted"]
