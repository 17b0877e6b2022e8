"""The one model that every front end writes, and the one answer that it reads.

`docs/method.md` states the model in ten lines. From the bottom up:

- `program`: the rows that tie points together. `batch`: the points. `flows`: where they go.
- `scan`: pricing every arc. `audit`: flows and prices, measured against all the points.
- `allocation`: points and rows together, which is all that most verbs write.
- `term`: an allocation as other columns see it. `model`: terms, columns and an objective.
- `answer`: what a solver returns.
"""

__all__ = ["allocation", "answer", "audit", "batch", "flows", "model", "program", "scan", "term"]
