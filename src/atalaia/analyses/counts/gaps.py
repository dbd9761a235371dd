"""Telling a period with no events from one with no data."""

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.runs import runs

_SURPRISE = 12.0  # events due in an empty stretch: chance gives none once in 160,000
_NEAR = 7  # periods
_RESTING = 0.25  # of the days with events that its busiest weekday has; by judgement


def find_gaps(counts: Floats, empty: Flags) -> Flags:
    """The runs of `empty` periods that are too long for the counts on both sides of them."""
    series, first, last = runs(empty)
    periods, lengths = counts.shape[1], last - first + 1
    sums = np.pad(np.cumsum(np.maximum(counts, 0), axis=1), ((0, 0), (1, 0)))

    def level(start: Ints, stop: Ints) -> Floats:
        start, stop = np.clip(start, 0, periods), np.clip(stop, 0, periods)
        return divide(sums[series, stop] - sums[series, start], stop - start, np.inf)

    # Near neighbours show a quiet season, and far ones a rare cause.
    levels = [
        level(*ends)
        for reach in (_NEAR, np.maximum(lengths, _NEAR))
        for ends in ((first - reach, first), (last + 1, last + 1 + reach))
    ]
    found = lengths * np.min(levels, axis=0) > _SURPRISE
    edges = np.zeros((len(counts), periods + 1), dtype=np.int8)
    edges[series[found], first[found]] = 1
    edges[series[found], last[found] + 1] = -1
    return np.cumsum(edges, axis=1)[:, :-1] > 0


def on_rest_days(counts: Floats) -> Flags:
    """[series, day]: the weekdays on which a series seldom has events, as when offices close."""
    weekdays = np.arange(counts.shape[1]) % 7
    active = (counts != 0) @ (weekdays[:, None] == np.arange(7)).astype(float)
    return np.asarray(active < _RESTING * active.max(axis=1, keepdims=True))[:, weekdays]
