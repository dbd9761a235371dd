"""Kulldorff and others (2005): more cases than the place's share and the period's would give."""

import numpy as np

from atalaia.analyses.clusters.methods.support.model import Conditional, Task
from atalaia.core.arrays import Floats


class Permutation(Conditional):
    def __init__(self, task: Task) -> None:
        self.by_place = task.counts.sum(axis=1).astype(np.int64)
        self.by_period = task.counts[:, : task.duration].sum(axis=0).astype(np.int64)
        super().__init__(
            task, np.outer(self.by_place, self.by_period / max(self.by_place.sum(), 1))
        )

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        """Shuffled dates give each period a draw, without replacement, from the places' cases."""
        drawn = np.empty((*self.counts.shape, replicates))
        for replicate in range(replicates):
            left = self.by_place.copy()
            for period, cases in enumerate(self.by_period):
                drawn[:, period, replicate] = taken = rng.multivariate_hypergeometric(left, cases)
                left -= taken
        return drawn


METHODS = {"permutation": Permutation}
