"""Runs of flagged periods. Time is the last axis."""

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints

NO_ZERO_AFTER = 40  # events, by judgement
_WORTH_A_LOOP = 1000  # series, from which a step for each period is quicker than accumulating


def latest(flags: Flags) -> Ints:
    """The position of the last flag at or before each position, or -1."""
    positions = np.arange(flags.shape[-1], dtype=np.int32)
    return np.maximum.accumulate(np.where(flags, positions, np.int32(-1)), axis=-1)


def soonest(flags: Flags) -> Ints:
    """The position of the first flag at or after each position, or the length of the axis."""
    return np.asarray(flags.shape[-1] - 1 - latest(flags[..., ::-1])[..., ::-1])


def continued(starts: Flags, flags: Flags) -> Flags:
    """Each run of flags, from its first start on. Every start is among the flags."""
    periods = starts.shape[-1]
    if starts.size < _WORTH_A_LOOP * periods:
        return latest(starts) > latest(~flags)
    held = starts.copy(order="K")
    for period in range(1, periods):
        held[..., period] |= held[..., period - 1] & flags[..., period]
    return held


def runs(flags: Flags) -> tuple[Ints, Ints, Ints]:
    """The series, first position and last position of each run of [series, period] flags."""
    series, first = np.nonzero(flags & ~shifted(flags, 1))
    return series, first, np.nonzero(flags & ~shifted(flags, -1))[1]


def runs_holding(seeds: Flags, flags: Flags) -> Flags:
    """The runs of [series, period] flags that hold a seed."""
    held = np.zeros(seeds.shape, dtype=bool)
    rows = seeds.any(axis=1)
    seeds, stops = seeds[rows], ~flags[rows]
    held[rows] = (latest(seeds) > latest(stops)) | (soonest(seeds) < soonest(stops))
    return held


def shifted(flags: Flags, step: int) -> Flags:
    moved = np.zeros_like(flags)
    if step > 0:
        moved[..., step:] = flags[..., :-step]
    else:
        moved[..., :step] = flags[..., -step:]
    return moved


def sudden_zeros(counts: Floats, longest: int) -> Flags:
    """The first zeros after a count so large that the reports must have stopped, not the events."""
    before = latest(counts > 0)
    last = np.take_along_axis(counts, before.clip(0), axis=-1)
    is_soon = np.arange(counts.shape[-1]) - before <= longest
    return np.asarray((counts == 0) & (before >= 0) & (last >= NO_ZERO_AFTER) & is_soon)
