"""Strong partitions: assignments in which every point goes whole to one site, or stays out.

That is the generalised assignment problem. Its *relaxation*, which may split points, splits fewer
than there are bounds. So the answer is the relaxation's labels after a few *moves*, each of which
sends one point to another slot.

From the bottom up:

- `multiples`: narrower bounds, where all the masses are multiples of one unit.
- `moves`: the moves that the relaxation's prices make cheap.
- `choosing`: the choice among those moves as a small integer problem, which HiGHS can prove.
- `diving`, `annealing`: a good choice, far sooner: first of the heavy points, then of the light.
- `search`: ever more moves, until the gap closes. Start reading there.
"""

__all__ = ["multiples", "search"]
