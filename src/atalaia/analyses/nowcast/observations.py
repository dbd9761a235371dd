"""Each period's count, with the nowcast's estimate in place of those that are still open."""

import numpy as np

from atalaia.analyses.counts import Observations, evened, find_gaps, lacks_parts
from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.notes import Message
from atalaia.core.scores import MEDIAN
from atalaia.core.series import View
from atalaia.core.status import CountStatus
from atalaia.core.triangle import first_whole_period

# Limits set by judgement.
_LATE_SHARE = 0.05  # of a period's count, beyond what is usually late
_POOLED_EVENTS = 200  # the weight of all series' delays in those of one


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

    rank = np.where(held_up, CountStatus.LATE_REPORTS.rank, CountStatus.OK.rank)
    rank[lacks_parts(view)] = CountStatus.PARTIAL.rank
    if view.cut_short()[0] and len(timeline) > 1:
        rank[:, 0] = CountStatus.PARTIAL.rank
    rank[_cut_off(view, nowcast)] = CountStatus.INCOMPLETE.rank
    rank[missing] = CountStatus.MISSING.rank

    recent = np.s_[:, -len(nowcast.timeline) :]
    is_open = nowcast.rank != NowcastStatus.COMPLETE.rank
    is_open &= nowcast.timeline.numbers >= first_whole_period(view)
    overdue = nowcast.timeline.numbers + max_delay < timeline.last
    estimated = is_open & nowcast.estimated & ~overdue
    rank[recent][is_open] = CountStatus.INCOMPLETE.rank
    rank[recent][estimated] = CountStatus.NOWCAST.rank
    observed[recent][estimated] = nowcast.quantiles[..., MEDIAN][estimated]
    draws = np.where(estimated[..., None], nowcast.draws, observed[recent][..., None])
    note = Message("nowcast.counted_within", max_delay=max_delay, period=view.period)
    return evened(Observations(reported, observed, rank, draws, in_time, (note,)), view)


def _cut_off(view: View, nowcast: Nowcast) -> Flags:
    """[series, period]: those that were still open when their series stopped reporting."""
    stopped = nowcast.rank[:, -1:] == NowcastStatus.NO_RECENT_REPORTS.rank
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
