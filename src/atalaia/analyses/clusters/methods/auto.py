"""Our scan: the negative binomial likelihood ratio of a rise over each place's own baseline.

For a given rise the ratio adds up over places, so a circle's statistic is the best of a few sums.
"""

from dataclasses import replace

import numpy as np

from atalaia.analyses.clusters.methods.support.model import FEWEST_CASES, Model, Task
from atalaia.core.arrays import Floats, divide
from atalaia.core.negative_binomial import at_least

# Chosen on the design seeds of benchmarks/clusters.py.
_RISES = np.array([1.1, 1.25, 1.5, 2.0, 3.2, 6.0, 16.0, 100.0], dtype=np.float32)
_DOUBT = 1.0  # on the log of a place's variance, in units of its standard error
_PULL = 2.0  # the deviations that one place may add to the rise of them all
_HIGH, _ROOM = 0.05, 25  # the chance of a high count; and the places that may be so for a cluster
_UNEXPLAINED = (0, *0.005 * 1.5 ** np.arange(16))  # the candidates, as relative variances


class NegativeBinomial(Model):
    def __init__(self, task: Task) -> None:
        assert task.usual is not None
        usual = task.usual
        self.counts = task.counts[:, : task.duration] * (usual.mean > 0)
        rise = _common_rise(self.counts, usual.mean, usual.scatter + usual.lasting[:, None])
        self.expected = usual.mean * rise
        self.common_rise = float(self.expected.sum() / usual.mean.sum())
        due = self.expected.cumsum(axis=1)
        relative = divide((self.expected**2 * usual.scatter).cumsum(axis=1), due**2)
        unexplained = _unexplained(
            self.counts.sum(axis=1), due[:, -1], relative[:, -1] + usual.lasting
        )
        usual = self.usual = replace(usual, lasting=usual.lasting + unexplained)
        size = 1 / np.maximum(relative + usual.lasting[:, None], 1e-9)
        self.due = due.astype(np.float32)[:, None, :, None]
        # The ratio is linear in a place's count over each duration: [place, rise, duration].
        rises, due, size = _RISES[:, None], due[:, None], size[:, None]
        step = np.log1p((rises - 1) * due / (size + due))
        self.slopes = (np.log(rises) - step).astype(np.float32)[..., None]
        self.offsets = (size * step).astype(np.float32)[..., None]

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        """Each place's variance is itself drawn, since it was measured on few counts."""
        usual, places = self.usual, len(self.counts)
        error = (
            _DOUBT * np.sqrt(2 / usual.freedom)[:, None] * rng.standard_normal((places, replicates))
        )
        doubt = np.exp(error)[:, None]
        total = np.maximum(usual.lasting[:, None] + usual.scatter, 1e-9)
        # One gamma for all the periods and one for each add up to a gamma, as the ratio assumes.
        shared = (usual.lasting / total.max(axis=1) ** 2)[:, None, None] / doubt
        own = np.maximum(1 / (total[..., None] * doubt) - shared, 0)
        mean = self.expected[..., None] * (rng.gamma(shared) + rng.gamma(own)) / (shared + own)
        return np.asarray(rng.poisson(np.minimum(mean, 1e12)), dtype=np.float32)

    def evidence(self, counts: Floats) -> Floats:
        cases = counts.astype(np.float32).cumsum(axis=1)[:, None]
        return np.concatenate([cases * self.slopes - self.offsets, cases - self.due, cases], axis=1)

    def statistic(self, sums: Floats) -> Floats:
        is_high = (sums[:, -2] > 0) & (sums[:, -1] >= FEWEST_CASES)
        return np.asarray(sums[:, :-2].max(axis=1) * is_high)


def _common_rise(counts: Floats, mean: Floats, relative: Floats) -> Floats:
    """[period]: how far all the places are above their baselines. That is no cluster."""
    rise = np.ones(counts.shape[1])
    for _ in range(30):
        due = mean * rise
        dispersion = 1 + due * relative
        most = due + _PULL * np.sqrt(np.maximum(due, 1) * dispersion)
        seen, expected = (
            (each / dispersion).sum(axis=0) for each in (np.minimum(counts, most), mean)
        )
        rise = np.maximum(divide(seen, expected + 1e-9, 1.0), 1)
    return rise


def _unexplained(counts: Floats, due: Floats, relative: Floats) -> float:
    """The variance to add to each place, where far more are high than chance and a cluster allow.

    In an epidemic year, places differ far more than they did in the quiet ones.
    """
    counts, due, relative = (each[due > 0] for each in (counts, due, relative))
    usual = _HIGH * len(due)
    for added in _UNEXPLAINED:
        high = (at_least(counts, due, 1 + due * (relative + added)) <= _HIGH).sum()
        if high <= usual + 2 * np.sqrt(usual) + _ROOM:
            break
    return float(added)


METHODS = {"auto": NegativeBinomial}
