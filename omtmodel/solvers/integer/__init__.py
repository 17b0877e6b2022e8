"""Linear models with integers and transport terms, solved by Benders cuts without their flows.

The *master* is the model with each term's cost bounded from below by *cuts*, in HiGHS. A center's
*opening* is the sum of the integers that must not all be 0 if it is to take mass.

From the bottom up:

- `openings`: finding those integers. `mass_rows`: what else the model asks of the masses.
- `filling`, `cut_kernels`: the pass over the points, for centers that may be partly open.
- `prices`: rough prices for such a pass. `cuts`: the inequality that it gives.
- `relaxation`: the master, and the bounds that its multipliers prove.
- `cutting`: raising its bound by cuts.
- `whole`: the heuristic that keeps points whole, once the integers are fixed.
- `completion`: the exact flows, split or whole, for given integers. `incumbent`: the best of those.
- `search`: branch and cut. Start reading there.
"""

__all__ = ["completion", "filling", "openings", "relaxation", "search", "whole"]
