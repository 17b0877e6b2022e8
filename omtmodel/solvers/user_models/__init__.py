"""A user's own model, solved through cvxpy: as the master of the screening loop, or else whole.

From the bottom up:

- `formulations`: a restricted problem as cvxpy variables and constraints.
- `atoms`: the nodes that stand for the terms in an expression tree.
- `restricted_model`: the user's model, with a formulation in the place of each atom.
- `master`: what steers the screening loop from one restricted model to the next.
- `scaled_model`: a `Model` as a cvxpy model again, in units that suit a solver.
- `screening`: running the loop on a continuous model, and checking its answer.
- `whole`: solving a model with all its flows written out.
- `solver`: the choice among those two and branch and cut. Start reading there.
"""

__all__ = ["atoms", "restricted_model", "screening", "solver", "whole"]
