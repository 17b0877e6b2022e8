"""The screened method: an exact solve in a few passes over the points, for fixed centers.

`docs/method.md` has a diagram of it, and defines its words. From the bottom up:

- `band`: the points that are undecided at some prices.
- `center_bounds`: whether the program is a network.
- `bundling`: points tied together, and the small restricted LP that they give.
- `points`: all that the method asks of the points, wherever they are held.
- `warm_start`: a close guess at the prices.
- `loop`: solve the restricted LP, price out every point, refine the bundles, and repeat.
- `masters`: what solves the restricted LP.
- `single_points`: a network solved without bundles, by `solvers.network`.
- `engine`: the outline of a solve. Start reading there.
"""

__all__ = ["band", "bundling", "engine", "loop", "points", "warm_start"]
