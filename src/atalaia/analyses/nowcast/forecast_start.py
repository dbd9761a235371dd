"""Where a forecast starts: the last period that reports tell of, and the counts up to it."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.counts import (
    EPIDEMIC_MISMATCH,
    Observations,
    finished_counts,
    lengthen,
    on_rest_days,
)
from atalaia.analyses.nowcast.methods.forecast.carry import YEARS
from atalaia.analyses.nowcast.methods.forecast.start import Start
from atalaia.analyses.nowcast.methods.model.spread import DRAWS
from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.analyses.nowcast.observations import nowcast_counts
from atalaia.core.arrays import Flags, Floats, Ints, divide, trailing_run, trailing_sums
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.scores import MEDIAN
from atalaia.core.series import Timeline, View
from atalaia.core.status import CountStatus

# Limits set by judgement.
_NEXT_TO_NOTHING = 0.1  # the share of a period that is reported
_FEW_EVENTS = 10  # after a count below this, an empty period is a zero and not a gap
_PATIENCE_DAYS, _PATIENCE_PERIODS = 14, 4  # without a count, after which a series has stopped
_FEWEST_LEARNT = 40  # periods, where `YEARS` are fewer


@dataclass(frozen=True)
class ForecastBasis:
    start: Start
    bare: Flags  # [series, period] after the start, up to the as-of one: next to nothing is known
    reach: Ints  # [series]: the steps that can be forecast
    failure: Ints  # [series]: the rank of the status of those beyond
    days_to_come: float  # the share of the as-of period that finished counts do not cover yet
    notes: tuple[Message, ...]

    @property
    def gap(self) -> int:
        return int(self.bare.shape[1])


def finished(view: View) -> Observations:
    return _with_true_zeros(view, finished_counts(view))


def as_nowcast(view: View, length: int) -> Nowcast:
    """The last periods of finished counts, as a nowcast that has nothing to add."""
    seen, timeline = finished(view), view.timeline.tail(length)
    counts, settled = seen.observed[:, -length:], seen.settled[:, -length:]
    rank = np.where(settled, NowcastStatus.COMPLETE.rank, NowcastStatus.NO_RECENT_REPORTS.rank)
    return Nowcast(timeline, 0, counts, np.repeat(counts[..., None], DRAWS, axis=2), rank)


def basis_of(view: View, nowcast: Nowcast, history: View | None) -> ForecastBasis:
    has_reports, recent = view.events.has_reports, len(nowcast.timeline)
    seen = _with_true_zeros(view, nowcast_counts(view, nowcast)) if has_reports else finished(view)
    past = lengthen(view, seen, history, EPIDEMIC_MISMATCH)
    counts, usable = past.counts.copy(), past.usable.copy()

    seen_any = counts > 0
    # `auto` has judged whether the last empty periods had no events, or have no reports.
    medians = nowcast.quantiles[..., MEDIAN]
    is_sound = nowcast.estimated[:, -1] & (medians[:, -1] == 0) & (nowcast.health is not None)
    is_ended = (
        np.arange(counts.shape[1])[::-1] < (trailing_run(view.counts() == 0) * is_sound)[:, None]
    )
    usable |= is_ended
    seen_any[:, -recent:] = nowcast.reported > 0
    is_open, is_bare = nowcast.rank != NowcastStatus.COMPLETE.rank, _is_bare(nowcast, medians)
    counts[:, -recent:][is_open] = medians[is_open]
    # Chain ladder takes missing files for no events, so its estimate cannot show them.
    is_doubtful = ~(is_ended | _has_faded(counts, seen_any, view.period))[:, -recent:]
    is_bare |= (nowcast.reported == 0) & is_doubtful
    usable[:, -recent:][is_open] = ~is_bare[is_open]
    draws = np.where(
        is_open[..., None], nowcast.draws, counts[:, -recent:, None].astype(np.float32)
    )

    silence = trailing_run(~usable)
    is_daily = view.period is Period.DAY
    stopped = silence > max(nowcast.max_delay, _PATIENCE_DAYS if is_daily else _PATIENCE_PERIODS)
    last = nowcast.rank[:, -1]
    if has_reports:
        stopped |= np.isin(
            last, [NowcastStatus.NO_RECENT_REPORTS.rank, NowcastStatus.TOO_LITTLE_HISTORY.rank]
        )
    failure = np.where(nowcast.estimated[:, -1], NowcastStatus.NO_RECENT_REPORTS.rank, last)
    failure = np.where(stopped, failure, NowcastStatus.TOO_LITTLE_HISTORY.rank)

    # All series start together, from the last period that is known for most of the events.
    sizes = (np.abs(medians).mean(axis=1) + 1e-9) * ~stopped
    gap = min(int(trailing_run(sizes @ usable[:, -recent:] < sizes.sum() / 2)), recent - 1)
    end = len(past.timeline) - gap
    first = max(end - max(round(YEARS * view.period.per_year), _FEWEST_LEARNT), 0)
    start = Start(
        Timeline(view.period, past.timeline.first + first, past.timeline.last - gap),
        counts[:, first:end],
        usable[:, first:end],
        draws[:, : recent - gap][:, first - end :],
    )
    reach = start.reach() * ~stopped
    return ForecastBasis(start, ~usable[:, end:], reach, failure, _days_to_come(view), past.notes)


def _is_bare(nowcast: Nowcast, medians: Floats) -> Flags:
    """[series, period]: whether next to nothing is reported, so that an estimate is no news."""
    is_scant = nowcast.reported + 1 <= _NEXT_TO_NOTHING * medians
    return np.asarray(
        is_scant | ~nowcast.estimated | (nowcast.rank == NowcastStatus.PROJECTED.rank)
    )


def _with_true_zeros(view: View, seen: Observations) -> Observations:
    """Months between seasons, and Sundays, may have no events. A baseline takes them for gaps."""
    if view.events.blanks is not None or (view.lists_zeros and not view.events.has_reports):
        return seen
    begun = np.logical_or.accumulate(seen.settled, axis=1)
    faded = _has_faded(seen.observed, seen.settled, view.period)
    if view.period is Period.DAY:
        weekdays = view.timeline.numbers % 7
        each = weekdays[:, None] == np.arange(7)
        is_rare = (divide(seen.observed @ each, each.sum(axis=0)) < _FEW_EVENTS)[:, weekdays]
        # A disease that is rare for most of the year may be at its peak when a file is late.
        is_covered = view.timeline.starts <= np.datetime64(view.events.last(view.events.known_on))
        faded |= is_rare & (is_covered | on_rest_days(seen.observed))
    is_zero = begun & faded & (seen.rank == CountStatus.MISSING.rank) & ~view.cut_short()
    return replace(seen, rank=np.where(is_zero, CountStatus.OK.rank, seen.rank))


def _days_to_come(view: View) -> float:
    if view.events.has_reports or not view.cut_short()[-1]:
        return 1.0
    period, last = view.period, view.timeline.last
    if view.events.last("date") < period.start(last):
        return 1.0
    spacing = view.events.spacing
    left = period.end(last) - spacing.end(spacing.number(view.as_of))
    return left / (period.start(last + 1) - period.start(last))


def _has_faded(counts: Floats, known: Flags, period: Period) -> Flags:
    """[series, period]: whether the last known counts were so few that a zero is no surprise."""
    span = 7 if period is Period.DAY else 1
    level = trailing_sums(counts * known, span) / span
    latest = np.maximum.accumulate(known * np.arange(known.shape[1]), axis=1)
    return np.take_along_axis(level, latest, axis=1) < _FEW_EVENTS
