"""The scan itself: the strongest cylinders, and how often replicates give one as strong."""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.clusters.methods.support.circles import Circles
from atalaia.analyses.clusters.methods.support.model import Model
from atalaia.core.arrays import Floats, Ints
from atalaia.core.parallel import map_blocks
from atalaia.core.threads import on_one_thread

SIGNIFICANT = 0.05
_ALWAYS_GIVEN = 10  # clusters, however likely by chance
_CELLS_IN_A_BLOCK = 100_000  # places by periods by replicates: it stays in the processor's cache
_BLOCKS_IN_A_TASK = 8
_TIE = 1e-6  # relative
_LEAST_P = 1e-15


@dataclass(frozen=True)
class Cluster:
    places: Ints  # from its centre out
    radius: float
    duration: int
    observed: float
    expected: float
    statistic: float
    p_value: float


def scan(model: Model, circles: Circles, replicates: int, seed: int) -> list[Cluster]:
    """The strongest first. None shares a place with a stronger one."""
    best = np.zeros(circles.km.shape)
    durations = np.zeros(circles.km.shape, dtype=int)
    for size, sums in circles.sums(model.evidence(model.counts[..., None])):
        found = model.statistic(sums)[..., 0]
        best[size, : len(found)], durations[size, : len(found)] = (
            found.max(axis=1),
            found.argmax(axis=1) + 1,
        )
    best *= circles.is_whole
    if best.max() <= 0:
        return []
    maxima = _replicated(model, circles, replicates, seed)

    clusters: list[Cluster] = []
    is_taken = np.zeros(len(model.counts) + 1, dtype=bool)
    while (statistic := best.max()) > 0:
        chance = _p_value(statistic, maxima)
        if clusters and (chance == 1 or (chance > SIGNIFICANT and len(clusters) >= _ALWAYS_GIVEN)):
            break
        # Of circles that are as strong, the smallest.
        radii = np.where(best >= statistic * (1 - _TIE), circles.km, np.inf)
        last, centre = np.unravel_index(radii.argmin(), radii.shape)
        places, duration = circles.added[: last + 1, centre], int(durations[last, centre])
        observed, expected = (
            float(each[places, :duration].sum()) for each in (model.counts, model.expected)
        )
        clusters.append(
            Cluster(
                places, float(radii.min()), duration, observed, expected, float(statistic), chance
            )
        )
        is_taken[places] = True
        best[np.logical_or.accumulate(is_taken[circles.added])] = 0
    return clusters


def _replicated(model: Model, circles: Circles, replicates: int, seed: int) -> Floats:
    """Each block has a stream of its own, so where it runs changes nothing."""
    size = max(min(_CELLS_IN_A_BLOCK // model.counts.size, 64), 4)
    blocks = [
        (number, min(size, replicates - at)) for number, at in enumerate(range(0, replicates, size))
    ]
    tasks = [blocks[at : at + _BLOCKS_IN_A_TASK] for at in range(0, len(blocks), _BLOCKS_IN_A_TASK)]
    return np.concatenate(
        map_blocks(_maxima, (model, circles, seed), tasks, "Replicates", large_arrays=True)
    )


@on_one_thread
def _maxima(shared: tuple[Model, Circles, int], blocks: list[tuple[int, int]]) -> Floats:
    (model, circles, seed), maxima = shared, []
    for number, replicates in blocks:
        evidence = model.evidence(model.simulate(np.random.default_rng([seed, number]), replicates))
        highest = np.zeros((circles.km.shape[1], *evidence.shape[2:]), evidence.dtype)
        for size, sums in circles.sums(evidence):
            found, own = model.statistic(sums), highest[: len(sums)]
            found[~circles.is_whole[size, : len(sums)]] = 0
            np.maximum(own, found, out=own)
        maxima.append(highest.max(axis=(0, 1)))
    return np.concatenate(maxima).astype(np.float64)


def _p_value(statistic: float, maxima: Floats) -> float:
    """Its rank; and beyond every replicate, the tail of a Gumbel with their mean and variance."""
    higher = int((maxima >= statistic * (1 - _TIE)).sum())
    rank, scale = (higher + 1) / (len(maxima) + 1), maxima.std() * np.sqrt(6) / np.pi
    if higher or scale < _TIE:
        return rank
    tail = -np.expm1(-np.exp(-(statistic - maxima.mean()) / scale - np.euler_gamma))
    return float(np.clip(tail, _LEAST_P, rank))
