"""The counts to set against a baseline, and how far each can be trusted."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.core import nowcasts
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.nowcasts import Nowcast
from atalaia.core.periods import BLOCKS_PER_YEAR, Period, day_of_year
from atalaia.core.scores import MEDIAN
from atalaia.core.series import View
from atalaia.core.triangle import first_whole_period
from atalaia.jobs.irregular import find_lumps, lack_note
from atalaia.methods.excess.gaps import find_gaps
from atalaia.methods.excess.status import RANK, Status

_LATE_SHARE = 0.05  # of a period's count, beyond what is usually late
_POOLED_EVENTS = 200  # the weight of all series' delays in those of one


@dataclass(frozen=True)
class Observations:
    """Arrays are [series, period] unless marked."""

    reported: Floats
    observed: Floats  # the best estimate of the final count
    rank: Ints  # of the status
    draws: Floats  # [series, period, draw], of the last periods
    in_time: Floats  # [series, 1]: the share of a final count that comes within the maximum delay
    notes: tuple[str, ...] = ()

    @property
    def settled(self) -> Flags:
        return np.isin(self.rank, [RANK[Status.OK], RANK[Status.LATE_REPORTS], RANK[Status.SHARED]])


def finished_counts(view: View) -> Observations:
    counts, absent = view.counts(), ~view.listed()
    events, notes = view.events, []
    missing = absent if view.lists_zeros else find_gaps(counts, absent)
    missing = missing | (absent & (view.timeline.starts > np.datetime64(events.last("date"))))
    if not events.line_list and (zeros := int((absent & ~missing & ~view.lack.some).sum())):
        notes.append(
            f"The table lists no zeros and its counts are small, so {zeros:,} {view.period}s "
            "without a row were taken as zero."
        )
    rank = np.where(view.cut_short() | _lacks_parts(view), RANK[Status.PARTIAL], RANK[Status.OK])
    rank = np.where(missing, RANK[Status.MISSING], rank)
    no_draws = np.zeros((len(counts), 0, 1))
    seen = Observations(counts, counts, rank, no_draws, np.ones((len(counts), 1)), tuple(notes))
    return _evened(seen, view)


def nowcast_counts(view: View, nowcast: Nowcast) -> Observations:
    """Every period's count stops at the nowcast's maximum delay, as the nowcast itself does."""
    timeline, max_delay = view.timeline, nowcast.max_delay
    reported, whole = view.counts(max_delay), view.counts()
    missing = find_gaps(whole, whole == 0) | (timeline.numbers < first_whole_period(view))
    # The first delivery may hold the whole past, with no trace of what came late.
    untimed = timeline.numbers + max_delay < view.first_report_period
    mature = timeline.numbers + 2 * max_delay < timeline.last
    in_time, held_up = _timeliness(reported, whole, ~missing & ~untimed & mature)
    scaled = np.where(untimed | held_up, np.round(whole * in_time), reported)
    reported = np.where(held_up, np.maximum(scaled, reported), reported)
    observed = np.where(untimed, scaled, reported)

    rank = np.where(held_up, RANK[Status.LATE_REPORTS], RANK[Status.OK])
    rank[_lacks_parts(view)] = RANK[Status.PARTIAL]
    if view.cut_short()[0] and len(timeline) > 1:
        rank[:, 0] = RANK[Status.PARTIAL]
    rank[_cut_off(view, nowcast)] = RANK[Status.INCOMPLETE]
    rank[missing] = RANK[Status.MISSING]

    recent = np.s_[:, -len(nowcast.timeline) :]
    is_open = nowcast.rank != nowcasts.RANK[nowcasts.Status.COMPLETE]
    is_open &= nowcast.timeline.numbers >= first_whole_period(view)
    overdue = nowcast.timeline.numbers + max_delay < timeline.last
    estimated = is_open & nowcast.estimated & ~overdue
    rank[recent][is_open] = RANK[Status.INCOMPLETE]
    rank[recent][estimated] = RANK[Status.NOWCAST]
    observed[recent][estimated] = nowcast.quantiles[..., MEDIAN][estimated]
    draws = np.where(estimated[..., None], nowcast.draws, observed[recent][..., None])
    note = f"Counts are of the events reported within {max_delay} {view.period}s."
    return _evened(Observations(reported, observed, rank, draws, in_time, (note,)), view)


def _evened(seen: Observations, view: View) -> Observations:
    """Allows for the counts that lack cells, or that hold more than their own period."""
    reported, observed, rank = seen.reported, seen.observed, seen.rank
    lumps, notes = find_lumps(view, reported), seen.notes
    if view.events.blanks is not None:
        lacking = np.where(reported == 0, RANK[Status.MISSING], RANK[Status.PARTIAL])
        is_estimate = rank == RANK[Status.NOWCAST]
        rank = np.where(view.lack.matters(reported) & ~is_estimate, lacking, rank)
        notes += tuple(filter(None, [lack_note(view, reported)]))
    if lumps.note:
        reported, observed, rank = reported.copy(), observed.copy(), rank.copy()
        reported[lumps.shared] = observed[lumps.shared] = lumps.shares
        rank[lumps.shared], rank[lumps.awaited] = RANK[Status.SHARED], RANK[Status.MISSING]
        if recent := seen.draws.shape[1]:
            is_shared = lumps.shared[:, -recent:]
            seen.draws[is_shared] = observed[:, -recent:][is_shared][:, None]
        notes += (lumps.note,)
    if view.period is Period.BLOCK and (lengths := _block_lengths(view)).max() > 7:
        reported, observed = reported * 7 / lengths, observed * 7 / lengths
        notes += ("The last block of a year has 8 or 9 days, and was scaled to 7.",)
    return replace(seen, reported=reported, observed=observed, rank=rank, notes=notes)


def _block_lengths(view: View) -> Ints:
    """[period]. Some tables leave out the last day or two of each year, and some do not."""
    timeline, days = view.timeline, day_of_year(view.events.frame["date"].to_numpy())
    long = np.isin(timeline.numbers, view.row_periods[days >= 7 * BLOCKS_PER_YEAR])
    return np.where(long, (timeline.ends - timeline.starts).astype(np.int64) + 1, 7)


def _cut_off(view: View, nowcast: Nowcast) -> Flags:
    """[series, period]: those that were still open when their series stopped reporting."""
    stopped = nowcast.rank[:, -1:] == nowcasts.RANK[nowcasts.Status.NO_RECENT_REPORTS]
    last_report = np.full(len(view.strata), view.timeline.first)
    if stopped.any():
        np.maximum.at(last_report, view.row_series, view.row_periods + view.row_delays)
    return np.asarray(stopped & (view.timeline.numbers + nowcast.max_delay > last_report[:, None]))


def _timeliness(reported: Floats, whole: Floats, telling: Flags) -> tuple[Floats, Flags]:
    """The share that usually comes in time, and the periods of which an outage held up more."""
    totals = (whole * telling).sum(axis=0)
    shares = divide((reported * telling).sum(axis=0), totals)[totals > 0]
    typical = min(float(np.median(shares)), 1.0) if len(shares) else 1.0

    def held_up(within: Floats, final: Floats) -> Flags:
        usually_late = np.maximum(final, 0) * (1 - typical)
        surplus = final - within - usually_late
        return (surplus > _LATE_SHARE * final) & (surplus > 4 * np.sqrt(usually_late + 1))

    # An outage of the whole feed shows in the total, however small each series is.
    outage = held_up(reported.sum(axis=0), whole.sum(axis=0)) & (whole > reported)
    outage |= held_up(reported, whole)
    within, final = (
        (each * (telling & ~outage)).sum(axis=1, keepdims=True) for each in (reported, whole)
    )
    pooled = divide(within.sum(), final.sum(), 1.0)
    return divide(within + _POOLED_EVENTS * pooled, final + _POOLED_EVENTS, 1.0), outage


def _lacks_parts(view: View) -> Flags:
    """[series, period]: sums of shorter periods, some of which have no data."""
    shape = len(view.strata), len(view.timeline)
    spacing = view.events.spacing
    if spacing is view.period or not spacing.fits_into(view.period):
        return np.zeros(shape, dtype=bool)
    parts = View(view.events, view.as_of, spacing)
    missing = (finished_counts(parts).rank == RANK[Status.MISSING]) & ~parts.lack.some
    periods = view.period.numbers(parts.timeline.starts)
    return np.logical_or.reduceat(missing, np.unique(periods, return_index=True)[1], axis=1)
