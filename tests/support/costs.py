"""Costs as a user would write them."""


class Tolled:
    """Squared distance, with the first leg three times as expensive."""

    def c1(self, x, z):
        return 3 * ((x[:, None] - z) ** 2).sum(axis=2)

    def c2(self, z, y):
        return ((z[:, None] - y) ** 2).sum(axis=2)


class TolledWithUpdate(Tolled):
    def best_center(self, x, a, y, b, start):
        return (3 * a @ x + b @ y) / (3 * a.sum() + b.sum())


class TolledWithDirect(Tolled):
    def direct(self, x, y):
        return self.c2(x, y)
