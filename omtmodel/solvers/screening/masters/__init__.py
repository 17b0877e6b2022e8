"""Masters of the screening loop for one problem by itself. Each implements `loop.Master`.

`boxed` steers the loop, with the prices in a box. It has `simplex` solve each restricted problem
of a network, and `highs` any other. The master for a user's model is in `solvers.user_models`.

A new master goes here, with a function like `boxed.solve_to_optimality` that hands it to `run_loop`
and returns the audit that it kept. `engine` calls that function in three places.
"""

__all__ = ["boxed"]
