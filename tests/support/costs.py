"""Costs as a user would write them."""

import numpy as np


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


class Fenced:
    """A direct cost on a line that forbids any distance from 1 up."""

    def direct(self, x, y):
        return np.where(abs(x - y.T) < 1, 1.0, np.inf)
