"""The solver for many centers: column generation with the network simplex method.

A problem without limits is a network. With few points to a center, smoothing and bundles gain
little, so this solver prices the arcs of single points instead. From the bottom up:

- `ordering`: an order in which neighbouring points have similar costs.
- `flows`: the network, and one solve over some of its arcs.
- `rounds`: pricing and solving in turn, inside a box on the prices.
- `solver`: those rounds on ever larger samples, and the audit. Start reading there.
"""

__all__ = ["solver"]
