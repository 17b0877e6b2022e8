"""The proof of lower ≤ c^Z ≤ upper for a certificate, in exact arithmetic. It calls no solver.

c^Z is the least cost of moving the sources' mass through the centers to the targets. Every kind of
problem is read as one `model`: *blocks* of points, which spread their mass over *options*, and
*rows*, which bound sums of those flows. An *arc* joins one point to one option. The *priced cost*
of an arc is its cost plus the prices of the rows that it adds to. The upper bound is the cost of a
feasible plan. The lower bound is Ξ, the dual objective, at the stored prices.

To audit the checker, read `model`, then `proof`, which is the outline, and then its steps in order:

1. `reading` makes the model from the certificate, and checks the ranges of its numbers. `location`
   first cuts a certificate down to its open centers, and `whole` then narrows the rows' bounds.
2. `tally` sums over the points, with `pricing` for the cheapest option of each. `parts` fetches
   points that are not in memory.
3. `feasible` turns the stored flows into an exactly feasible plan.
4. `duality` is the rule: the plan meets the rows, and no plan costs less than Ξ. It also proves
   that the least stays out, and that no plan exists.
5. `stored_fields` checks the other stored fields against the flows.

They rest on `exact` for arithmetic and on `costs` and `distances` for rigorous bounds on each cost.
`report` is the answer. A bracket, which has no centers, has a separate proof in `bracket_proof`
and `cells`.
"""

__all__ = [
    "costs",
    "distances",
    "duality",
    "exact",
    "feasible",
    "location",
    "model",
    "parts",
    "pricing",
    "proof",
    "reading",
    "report",
    "tally",
]
