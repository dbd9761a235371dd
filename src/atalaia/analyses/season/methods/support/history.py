"""Weekly series, cut into seasons at their quietest time of year."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.periods import day_of_year
from atalaia.core.runs import latest, soonest
from atalaia.core.series import Timeline

# What a method gives. `scale` is how far it has raised the earlier peaks, for growth in testing.
LIMITS = ("threshold", "medium", "high", "very_high", "post_threshold", "scale")
INTENSITIES = ndtri([0.4, 0.9, 0.975])  # MEM's shares of the seasons, as normal scores
FEWEST_CASES = 5  # in a week, that can be an epidemic; by judgement
REMEMBERED = 10  # the seasons that one is judged by
WEEKS = 52
# By judgement.
_BLUR = 6.0  # weeks: the deviation of the kernel that smooths a year's profile
_COVERED = 0.6  # of a year's usual cases, that must fall in a season's known weeks
_MARGIN = 4 * WEEKS  # on either side of the data, where seasons may begin and end


@dataclass(frozen=True)
class History:
    values: Floats  # [series, week], and NaN is unknown
    starts: Ints  # [series, season + 1]: positions, some of which lie outside the data
    usable: Flags  # [series, season]: whether enough of it is known to learn from
    population: Floats  # [series, season], as it began; 1 if unknown
    is_rate: bool

    @classmethod
    def of(
        cls,
        timeline: Timeline,
        values: Floats,
        first_week: int | None,
        population: Floats | None,
        is_rate: bool,
    ) -> "History":
        starts, usable = _seasons(timeline, values, first_week)
        people = np.ones(usable.shape)
        if population is not None:
            opening = starts[:, :-1].clip(0, len(timeline) - 1)
            people = np.nan_to_num(np.take_along_axis(population, opening, 1), nan=1.0)
        return cls(values, starts, usable, people, is_rate)

    @cached_property
    def weeks(self) -> Floats:
        """[series, season, week of the season]"""
        return cut(self.values, self.starts)

    @cached_property
    def peaks(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.weeks, axis=2))

    def before(self, values: Floats) -> Floats:
        """[series, season, earlier season, ...] from [series, season, ...], the oldest first.

        They are scaled to the later season's population, and NaN where there is none to learn from.
        """
        spare = (1,) * (values.ndim - 2)
        people = self.population.reshape(*self.population.shape, *spare)
        rates = np.where(self.usable.reshape(people.shape), values / people, np.nan)
        room = [(0, 0), (REMEMBERED, 0)] + [(0, 0)] * len(spare)
        padded = np.pad(rates[:, :-1], room, constant_values=np.nan)
        windows = np.moveaxis(sliding_window_view(padded, REMEMBERED, axis=1), -1, 2)
        return np.asarray(windows * people[:, :, None])


def cut(values: Floats, starts: Ints) -> Floats:
    """[series, season, place in it] from [series, period], filled out with NaN."""
    places = starts[:, :-1, None] + np.arange(np.diff(starts).max())
    inside = (places >= 0) & (places < np.minimum(starts[:, 1:, None], values.shape[1]))
    rows = np.arange(len(values))[:, None, None]
    return np.where(inside, values[rows, places.clip(0, values.shape[1] - 1)], np.nan)


def _seasons(timeline: Timeline, values: Floats, first_week: int | None) -> tuple[Ints, Flags]:
    """Where a season will end is settled as it begins, from the ten years before it.

    Only the first cuts look ahead, to two years of data, and by then no level has been given.
    """
    length, known = len(timeline), np.isfinite(values)
    numbers = np.arange(timeline.first - _MARGIN, timeline.last + 1 + _MARGIN)
    week = day_of_year(timeline.period.starts(numbers) + np.timedelta64(3, "D")) // 7
    is_week = week == np.arange(WEEKS)[:, None]
    following, preceding = (each(is_week) - _MARGIN for each in (soonest, latest))
    folding = is_week[:, _MARGIN:-_MARGIN].T.astype(np.float32)
    roots, positions = np.sqrt(np.nan_to_num(values), dtype=np.float32), np.arange(length)
    apart = np.abs(np.arange(WEEKS)[:, None] - np.arange(WEEKS))
    kernel = np.exp(-0.5 * (np.minimum(apart, WEEKS - apart) / _BLUR) ** 2)

    def within(first: Ints, end: Ints) -> Floats:
        return (known & (positions >= first[:, None]) & (positions < end[:, None])).astype(
            np.float32
        )

    def profile_by(end: Ints) -> tuple[Floats, Ints]:
        """Each week's share of a year's cases, and the quietest. One never known is quiet."""
        used = within(end - REMEMBERED * WEEKS, end)
        usual = divide((roots * used) @ folding, used @ folding)
        quietest = (usual @ kernel).argmin(axis=1)
        weights = usual**2 + 1e-30
        own = quietest if first_week is None else np.full(len(values), first_week - 1)
        return weights / weights.sum(axis=1, keepdims=True), own

    def is_covered(first: Ints, end: Ints, shares: Floats) -> Flags:
        return np.asarray(np.vecdot(within(first, end) @ folding > 0, shares) >= _COVERED)

    settled = known.argmax(axis=1) + 2 * WEEKS
    shares, opening = profile_by(settled)
    starts = [following[opening, settled + _MARGIN]]
    for _ in range(3):
        starts.insert(0, preceding[opening, starts[0] - 1 + _MARGIN])
    usable = [is_covered(first, end, shares) for first, end in pairwise(starts[:3])]
    while True:
        shares, opening = profile_by(starts[-1])
        usable.append(is_covered(starts[-2], starts[-1], shares))
        if (starts[-1] >= length).all():
            return np.stack(starts, axis=1), np.stack(usable, axis=1)
        earliest = np.minimum(starts[-1], length) + WEEKS // 2
        starts.append(np.maximum(following[opening, earliest + _MARGIN], starts[-1]))
