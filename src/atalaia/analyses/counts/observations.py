"""The counts to set against a baseline, and how far each can be trusted."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.counts.gaps import find_gaps, on_rest_days
from atalaia.analyses.counts.irregular import find_lumps, lack_note
from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.notes import Message, warn
from atalaia.core.periods import BLOCKS_PER_YEAR, Period, day_of_year
from atalaia.core.series import View
from atalaia.core.status import CountStatus
from atalaia.core.triangle import default_max_delay, first_whole_period


@dataclass(frozen=True)
class Observations:
    """Arrays are [series, period] unless marked."""

    reported: Floats
    observed: Floats  # the best estimate of the final count
    rank: Ints  # of the status
    draws: Floats  # [series, period, draw], of the last periods
    in_time: Floats  # [series, 1]: the share of a final count that comes within the maximum delay
    notes: tuple[Message, ...] = ()

    @property
    def settled(self) -> Flags:
        return np.isin(
            self.rank, [CountStatus.OK.rank, CountStatus.LATE_REPORTS.rank, CountStatus.SHARED.rank]
        )


def finished_counts(view: View) -> Observations:
    counts, absent = view.counts(), ~view.listed()
    events, notes = view.events, []
    missing = absent if view.lists_zeros else find_gaps(counts, absent)
    missing = missing | (absent & (view.timeline.starts > np.datetime64(events.last("date"))))
    if not events.line_list and (zeros := int((absent & ~missing & ~view.lack.some).sum())):
        notes.append(Message("counts.taken_as_zero", zeros=zeros, period=view.period))
    rank = np.where(
        view.cut_short() | lacks_parts(view), CountStatus.PARTIAL.rank, CountStatus.OK.rank
    )
    rank = np.where(missing, CountStatus.MISSING.rank, rank)
    no_draws = np.zeros((len(counts), 0, 1))
    seen = Observations(counts, counts, rank, no_draws, np.ones((len(counts), 1)), tuple(notes))
    return evened(seen, view)


def settled_counts(view: View) -> Floats:
    """[series, period]: NaN where a count or a part of it is missing, or it may still grow."""
    counts = view.counts()
    if negative := int((counts < 0).sum()):
        warn("counts.negative_counts", counts=negative)
    is_final = (finished_counts(view).rank == CountStatus.OK.rank) & ~is_open(view)
    return np.where(is_final & ~view.lack.some & (counts >= 0), counts, np.nan)


def is_open(view: View) -> Flags:
    """[period]: those with reports still due, and those from before the reports began."""
    numbers = view.timeline.numbers
    if not view.events.has_reports:
        return np.zeros(len(numbers), bool)
    is_recent = numbers > view.timeline.last - default_max_delay(view)
    return is_recent | (numbers < first_whole_period(view))


def evened(seen: Observations, view: View) -> Observations:
    """Allows for the counts that lack cells, or that hold more than their own period."""
    reported, observed, rank, draws = seen.reported, seen.observed, seen.rank, seen.draws
    lumps, notes = find_lumps(view, reported), seen.notes
    if view.events.blanks is not None:
        lacking = np.where(reported == 0, CountStatus.MISSING.rank, CountStatus.PARTIAL.rank)
        is_estimate = rank == CountStatus.NOWCAST.rank
        rank = np.where(view.lack.matters(reported) & ~is_estimate, lacking, rank)
        notes += tuple(filter(None, [lack_note(view, reported)]))
    if lumps.note:
        reported, observed, rank = reported.copy(), observed.copy(), rank.copy()
        reported[lumps.shared] = observed[lumps.shared] = lumps.shares
        rank[lumps.shared], rank[lumps.awaited] = CountStatus.SHARED.rank, CountStatus.MISSING.rank
        if recent := seen.draws.shape[1]:
            draws = draws.copy()
            is_shared = lumps.shared[:, -recent:]
            draws[is_shared] = observed[:, -recent:][is_shared][:, None]
        notes += (lumps.note,)
    if view.period is Period.BLOCK and (lengths := _block_lengths(view)).max() > 7:
        reported, observed = reported * 7 / lengths, observed * 7 / lengths
        notes += (Message("counts.long_block"),)
    return replace(seen, reported=reported, observed=observed, rank=rank, draws=draws, notes=notes)


def _block_lengths(view: View) -> Ints:
    """[period]. Some tables leave out the last day or two of each year, and some do not."""
    timeline, days = view.timeline, day_of_year(view.events.frame["date"].to_numpy())
    long = np.isin(timeline.numbers, view.row_periods[days >= 7 * BLOCKS_PER_YEAR])
    return np.where(long, (timeline.ends - timeline.starts).astype(np.int64) + 1, 7)


def lacks_parts(view: View) -> Flags:
    """[series, period]: sums of shorter periods, some of which have no data."""
    shape = len(view.strata), len(view.timeline)
    spacing = view.events.spacing
    if spacing is view.period or not spacing.fits_into(view.period):
        return np.zeros(shape, dtype=bool)
    parts = View(view.events, view.as_of, spacing)
    missing = (finished_counts(parts).rank == CountStatus.MISSING.rank) & ~parts.lack.some
    if spacing is Period.DAY and missing.any():
        missing &= ~on_rest_days(parts.counts())
    periods = view.period.numbers(parts.timeline.starts)
    return np.logical_or.reduceat(missing, np.unique(periods, return_index=True)[1], axis=1)
