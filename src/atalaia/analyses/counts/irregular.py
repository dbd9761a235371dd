"""Counts that are not those of their own period alone: short of some cells, or saved up."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.runs import runs
from atalaia.core.series import View

_SILENT_DAYS = range(2, 14)  # between two deliveries
_SURPRISE = 12.0  # events due in an empty stretch: chance gives none once in 160,000
_WEEK = 7


def lack_note(view: View, known: Floats) -> Message | None:
    short = view.lack.some & (known != 0)
    if not short.any():
        return None
    first = view.timeline.starts[short.any(axis=0)][0]
    return Message("counts.lacking_cells", sums=short.sum(), first=first)


@dataclass(frozen=True)
class Lumps:
    """Daily counts that came several days at once. Arrays are [series, day]."""

    shared: Flags  # the days of a lump
    shares: Floats  # of those days, in order
    awaited: Flags  # the empty days since a last lump
    note: Message | None = None


def find_lumps(view: View, counts: Floats) -> Lumps:
    """A lump follows a silence that is no chance, and is as large as the days that it ends."""
    shared, awaited = np.zeros((2, *counts.shape), dtype=bool)
    days = counts.shape[1]
    if view.period is not Period.DAY or counts.max() <= _SURPRISE:
        return Lumps(shared, np.zeros(0), awaited)
    series, first, last = runs(counts == 0)
    inner = np.isin(last - first + 1, _SILENT_DAYS) & (first > 0) & (last + 1 < days)
    series, first, lump = series[inner], first[inner], last[inner] + 1
    sums = np.pad(np.cumsum(counts, axis=1), ((0, 0), (1, 0)))
    since = np.maximum(first - 2 * _WEEK, 0)
    level = divide(sums[series, first] - sums[series, since], first - since)
    size, length = counts[series, lump], lump - first + 1
    found = np.minimum(level, size / length) * (length - 1) > _SURPRISE
    # A series that always rested at weekends has that in its baseline.
    is_weekend = length < 5
    found &= ~(is_weekend & np.isin(series, series[is_weekend & (first < 2 * _WEEK)]))
    found &= size > level * np.sqrt(length)
    if not found.any():
        return Lumps(shared, np.zeros(0), awaited)
    series, first, lump, level = series[found], first[found], lump[found], level[found]
    spread = counts.copy()
    for row, start, end, usual in zip(series, first, lump, level, strict=True):
        held = end - start + 1
        if not shared[row, start - 1]:
            # The first lump overlaps the last daily counts, and may have no silence before it.
            if counts[row, start - 1] > usual * np.sqrt(held):
                shared[row, start - 1], spread[row, start - 1] = True, counts[row, start - 1] / held
            else:
                held = max(held, min(round(counts[row, end] / usual), _WEEK))
        shared[row, start : end + 1], spread[row, start : end + 1] = True, counts[row, end] / held
    for row in np.unique(series):
        end = lump[series == row].max() + 1
        awaited[row, end:] = not counts[row, end:].any()
    return Lumps(shared, spread[shared], awaited, _lump_note(view, first, lump))


def _lump_note(view: View, first: np.ndarray, lump: np.ndarray) -> Message:
    starts, lengths = view.timeline.starts, lump - first + 1
    weekly = len(np.unique(lump)) > 1 and np.median(lengths) > _WEEK - 1
    code = "counts.turns_weekly" if weekly else "counts.comes_in_lumps"
    return Message(
        code, first=starts[first.min()], last=starts[lump.max()], lump=starts[lump.min()]
    )
