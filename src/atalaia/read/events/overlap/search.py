"""Labels that are the sum of others, though nothing but their counts says so.

Each search proposes sums, with the cost in bits of the choice that it had. `accept` judges them.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np

from atalaia.core.arrays import Floats
from atalaia.read.events.overlap.evidence import Forest, Sample

Accept = Callable[[list[int], list[int], float], bool]  # wholes, parts, cost

# Limits on the labels, subsets and levels that are tried, for speed.
_MOST_REGRESSED = 400
_MOST_COMBINED, _MOST_PAIRS = 24, 30_000
MOST_LEVELS = 4


def in_runs(forest: Forest, labels: list[int], accept: Accept) -> None:
    """Each label is compared with those listed just before it, as a subtotal follows its parts."""
    sample, cost = forest.sample, math.log2(2 * len(labels) ** 2)
    sizes = (_weights(sample) @ forest.columns(labels)).tolist()
    slacks = (sample.slack[sample.detailed].sum(axis=0) / 2)[labels].tolist()
    rounding = sample.unit * math.sqrt(sample.detailed.sum() * len(labels)) * (sample.unit > 1)
    stack, sums, margins = list[int](), [0.0], [0.0]
    for label, size, slack in zip(labels, sizes, slacks, strict=True):
        start = sums[-1] - size
        near = bisect_left(sums, start)
        for at in (near, near - 1) if size > 0 else ():
            if (
                0 <= at < len(stack)
                and abs(sums[at] - start) <= 1e-4 + slack + margins[-1] - margins[at] + rounding
                and accept([label], stack[at:], cost)
            ):
                del stack[at:], sums[at + 1 :], margins[at + 1 :]
                break
        stack.append(label)
        sums.append(sums[-1] + max(size, 0))
        margins.append(margins[-1] + slack)


def in_levels(forest: Forest, labels: list[int], accept: Accept) -> None:
    """The list is cut into stretches of equal sums, as when all regions come before all towns."""
    sums = np.cumsum(forest.columns(labels).sum(axis=0))
    for levels in range(MOST_LEVELS, 1, -1) if len(labels) > 3 else ():
        marks = sums[-1] * np.arange(1, levels) / levels
        cuts = np.abs(sums[:, None] - marks).argmin(axis=0)
        stretches = [labels[a:b] for a, b in pairwise([0, *cuts + 1, len(labels)])]
        is_even = (np.abs(sums[cuts] - marks) <= 0.03 * marks[0]).all() and all(stretches)
        if is_even and among_groups(forest, stretches, accept, math.log2(4 * len(labels))):
            return


def among_groups(forest: Forest, groups: list[list[int]], accept: Accept, cost: float) -> bool:
    """Each group is compared with the one that has most labels, as another division of them."""
    finest = max(groups, key=len)
    others = sorted((g for g in groups if g is not finest), key=lambda g: forest.columns(g).sum())
    return len(finest) > 1 and sum(accept(group, finest, cost) for group in others) > 0


def by_regression(forest: Forest, accept: Accept) -> None:
    """With more cells than labels, least squares shows which smaller labels make up each."""
    labels = forest.finest(_MOST_REGRESSED)
    if len(labels) > _MOST_REGRESSED or not forest.sample.noise:
        return
    labels, values = _ascending(forest, labels)
    values = values[:: max(len(values) // (3 * len(labels) + 60), 1)]
    weights = 1 / np.sqrt(np.abs(values).sum(axis=1, keepdims=True) + 1)
    unexplained = np.diag(np.linalg.qr(values * weights, mode="r")) ** 2
    noise = (np.abs(values) * weights**2).mean(axis=0) * forest.sample.noise
    explained = set[int]()
    for at in range(1, min(len(labels), len(values) - 1)):
        if unexplained[at] < noise[at] * (len(values) - at):
            smaller = [place for place in range(at) if labels[place] not in explained]
            shares = np.linalg.lstsq(values[:, smaller] * weights, values[:, at] * weights[:, 0])[0]
            parts = [labels[smaller[place]] for place in np.flatnonzero(shares > 0.5)]
            if parts and accept([labels[at]], parts, _choice(len(parts), len(labels))):
                explained.add(labels[at])


def by_combination(forest: Forest, accept: Accept) -> None:
    """With few cells and few labels, every sum of smaller labels is tried, half against half."""
    labels, sample = forest.finest(_MOST_COMBINED), forest.sample
    if len(labels) > 2 * _MOST_COMBINED:
        return
    labels, values = _ascending(forest, labels)
    blur = 2 * math.sqrt((sample.slack[sample.detailed] ** 2).sum() / 12)
    blur += (sample.unit > 1) * sample.unit * math.sqrt(values.size) / 2
    if len(values) > (3 if blur else 1) * len(labels) + 1:
        return  # regression has seen all that there is
    sizes = _weights(sample) @ values
    free: list[int] = []
    halves = [np.zeros(1), np.zeros(1)]  # the sums of each subset of the even and the odd ones
    for at, label in enumerate(labels):
        order = np.argsort(halves[1])
        lows, highs = (
            np.searchsorted(halves[1][order], sizes[at] - halves[0] + side * (blur + 1e-4))
            for side in (-1, 1)
        )
        lengths = highs - lows
        if 0 < lengths.sum() <= _MOST_PAIRS:
            ours = np.repeat(np.arange(len(lengths)), lengths)
            theirs = order[np.arange(len(ours)) + np.repeat(highs - lengths.cumsum(), lengths)]
            places = np.arange(len(free))
            members = np.where(places % 2, theirs[:, None], ours[:, None]) >> places // 2 & 1
            best = ((members @ values[:, free].T - values[:, at]) ** 2).sum(axis=1).argmin()
            parts = [labels[free[place]] for place in np.flatnonzero(members[best])]
            if parts and accept([label], parts, _choice(len(parts), len(labels))):
                continue
        if len(free) == _MOST_COMBINED:
            return
        half = halves[len(free) % 2]
        halves[len(free) % 2] = np.concatenate([half, half + sizes[at]])
        free.append(at)


def _ascending(forest: Forest, labels: list[int]) -> tuple[list[int], Floats]:
    """Those that have events. Of two equal labels, the one listed first is taken as the larger."""
    values = forest.columns(labels)
    sizes = values.sum(axis=0)
    order = [at for at in np.lexsort((-np.arange(len(labels)), sizes)) if sizes[at] > 0]
    return [labels[at] for at in order], values[:, order]


def _weights(sample: Sample) -> Floats:
    """[detailed cell]. Among exact counts, uneven weights leave hardly any false match of sums."""
    is_blurred = sample.unit > 1 or sample.slack.any()
    return _draws(float(is_blurred), int(sample.detailed.sum()))


@lru_cache(maxsize=256)
def _draws(least: float, size: int) -> Floats:
    return np.random.default_rng(0).uniform(least, 1, size)


def _choice(parts: int, labels: int) -> float:
    return math.log2(labels * math.comb(labels - 1, parts))
