"""The proof of lower ≤ c^Z ≤ upper for a certificate, in exact arithmetic. It calls no solver.

c^Z is the least cost of moving the sources' mass through the centers to the targets. A *side* is
the sources or the targets, and an *arc* joins one point of a side to one center. The *priced cost*
of an arc is its cost plus the prices that its point pays there. Ξ is the dual objective: what the
points would pay if each took its least priced cost. The upper bound is the cost of a feasible plan,
and the lower bound is Ξ at the stored prices.

To audit the checker, read `proof`, which is the outline, and then its steps in order:

1. `claim` reads the certificate and checks the ranges of its numbers.
2. `feasible` turns the stored flows into an exactly feasible plan.
3. `limits` checks that plan against the limits.
4. `bounds` sums the two bounds.
5. `stored_fields` checks the other stored fields against the flows.

They rest on `exact` for arithmetic and on `costs` and `distances` for rigorous bounds on each cost.
`report` is the answer. A bracket, which has no centers, has a separate proof in `bracket_proof`
and `cells`. So has the claim that no plan exists, in `no_plan` and `payments`.

Three kinds of solution add a step. `location` cuts a certificate down to its open centers, `whole`
refuses a split point and narrows the bounds, and `last_resort` shows that the least stays out.

Many points, or points that are not in memory, are first condensed by `parts` and `unsplit` into a
`tally` for each side.
"""

__all__ = [
    "claim",
    "costs",
    "distances",
    "exact",
    "feasible",
    "limits",
    "location",
    "parts",
    "proof",
    "report",
]
