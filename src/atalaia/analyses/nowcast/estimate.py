"""From a view of the events to a nowcast. Whatever needs one comes through here."""

import numpy as np

from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.analyses.nowcast.methods.task import METHODS_FOLDER, NowcastSettings, Task
from atalaia.core.arrays import ONE_DAY
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.modules import methods_in
from atalaia.core.series import View
from atalaia.core.threads import on_one_thread
from atalaia.core.triangle import default_max_delay, first_whole_period

SHOWN = 14  # the fewest periods in a result


def nowcast_of(
    view: View, calendar: Calendar, settings: NowcastSettings, shown: int = SHOWN
) -> Nowcast:
    """Every period that is still open, and enough complete ones to make `shown`."""
    return estimate_periods(view, calendar, settings, shown).windowed(settings.window)


@on_one_thread
def estimate_periods(
    view: View, calendar: Calendar, settings: NowcastSettings, shown: int = SHOWN
) -> Nowcast:
    """The single periods that `estimate` sums over its window."""
    require_reports(view)
    max_delay = settings.max_delay or default_max_delay(view)
    recent: Nowcast = methods_in(METHODS_FOLDER)[settings.method](
        Task(view, calendar, settings, max_delay)
    )
    length = max(shown, max_delay + 1) + settings.window - 1
    require_window(view, settings.window)
    return _with_complete_periods(view, recent, max_delay, length)


def require_window(view: View, window: int) -> None:
    if window > len(view.timeline):
        raise InputError(
            "nowcast.long_window", window=window, as_of=view.as_of, periods=len(view.timeline)
        )


def require_reports(view: View) -> None:
    if not view.events.has_reports:
        raise InputError("nowcast.no_report_dates")


def _with_complete_periods(view: View, recent: Nowcast, max_delay: int, length: int) -> Nowcast:
    timeline = view.timeline.tail(length)
    recent = recent.tail(length)
    whole_from = first_whole_period(view)
    older = len(timeline) - len(recent.timeline)
    reported = view.tail(length).counts(max_delay)
    draws = np.empty((*reported.shape, recent.draws.shape[2]), recent.draws.dtype)
    draws[:, :older], draws[:, older:] = reported[:, :older, None], recent.draws
    # Before the feed began, the input has only the stragglers of each period.
    rank = np.pad(recent.rank, ((0, 0), (older, 0)), constant_values=NowcastStatus.COMPLETE.rank)
    rank[:, timeline.numbers < whole_from] = NowcastStatus.TOO_LITTLE_HISTORY.rank
    over = view.period.starts(timeline.numbers + max_delay + 1) - ONE_DAY <= np.datetime64(
        view.as_of
    )
    unfed = np.isin(rank, [NowcastStatus.LATE_FILE.rank, NowcastStatus.NO_RECENT_REPORTS.rank])
    rank[over & (timeline.numbers >= whole_from) & ~unfed] = NowcastStatus.COMPLETE.rank
    # A feed that stopped leaves older periods empty too, and those are not complete.
    stopped = (recent.rank[:, :1] == NowcastStatus.NO_RECENT_REPORTS.rank) & (
        timeline.numbers + max_delay > view.period.number(view.events.last("report_date"))
    )
    rank[stopped] = NowcastStatus.NO_RECENT_REPORTS.rank
    draws[:, over] = reported[:, over, None]
    return Nowcast(timeline, max_delay, reported, draws, rank, health=recent.health)
