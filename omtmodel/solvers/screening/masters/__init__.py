"""Masters of the screening loop for a plain solve. Each implements `loop.Master`.

`boxed` steers the loop, and has `highs` solve each restricted problem. A new master goes here, and
is started from `engine`. The master for a user's model is in `omtmodel.modeling`.
"""

__all__ = ["boxed", "highs"]
