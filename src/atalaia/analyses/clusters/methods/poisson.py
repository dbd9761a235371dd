"""Kulldorff (2001): more cases than a share of the population and of the time would give."""

import numpy as np

from atalaia.analyses.clusters.methods.support.model import Conditional, Task
from atalaia.core.arrays import Floats


class Poisson(Conditional):
    def __init__(self, task: Task) -> None:
        assert task.population is not None
        self.shares = task.population[:, : task.duration] / task.population.sum()
        super().__init__(task, task.counts.sum() * self.shares)

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        # The last cell stands for all the earlier periods.
        chances = np.append(self.shares * (1 - 1e-12), 0)
        drawn = rng.multinomial(round(self.total), chances, replicates)[:, :-1]
        return drawn.T.reshape(*self.shares.shape, replicates).astype(np.float64)


METHODS = {"poisson": Poisson}
