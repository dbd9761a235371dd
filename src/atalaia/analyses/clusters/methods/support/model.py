"""What a method of scanning is given, and what it gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Floats

FEWEST_CASES = 2  # in a cluster


@dataclass(frozen=True)
class Usual:
    """A baseline, by [place, period], the newest first. It is 0 where nothing can be told."""

    mean: Floats
    scatter: Floats  # the relative variance, beyond Poisson's, of one period alone
    lasting: Floats  # [place]: that of an error which all the periods share
    freedom: Floats  # [place]: the independent periods from which those are known


@dataclass(frozen=True)
class Task:
    """The places in no circle come last, and count only towards the totals."""

    counts: Floats  # [place, period], the newest first
    duration: int  # the longest, in periods
    population: Floats | None = None  # as `counts`
    usual: Usual | None = None


class Model(ABC):
    """`counts` and `expected` are [place, period] of the periods scanned, the newest first."""

    counts: Floats
    expected: Floats
    common_rise = 1.0  # of all places over their baselines, which `expected` includes

    @abstractmethod
    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        """[place, period, replicate]: counts with no cluster."""

    @abstractmethod
    def evidence(self, counts: Floats) -> Floats:
        """[place, part, duration, replicate]: what adds up over the places of a circle."""

    @abstractmethod
    def statistic(self, sums: Floats) -> Floats:
        """[centre, duration, replicate], from the sums of `evidence`."""


class Conditional(Model):
    """Kulldorff's ratio, given the total."""

    def __init__(self, task: Task, expected: Floats) -> None:
        self.counts, self.total = task.counts[:, : task.duration], float(task.counts.sum())
        self.expected = expected

    def evidence(self, counts: Floats) -> Floats:
        expected = np.broadcast_to(self.expected[..., None], counts.shape)
        return np.stack([counts, expected], axis=1).cumsum(axis=2)

    def statistic(self, sums: Floats) -> Floats:
        found = np.zeros(sums[:, 0].shape)
        cases, due = sums[:, 0], sums[:, 1]
        is_high = (cases >= FEWEST_CASES) & (cases > due * (1 + 1e-12)) & (due > 0)
        cases, due = cases[is_high], due[is_high]
        outside = np.maximum(self.total - cases, 1e-300)
        found[is_high] = cases * np.log(cases / due) + outside * np.log(
            outside / (self.total - due)
        )
        return found
