"""From a view of the events to a nowcast. Every job that needs one comes through here."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError, choose, require_between
from atalaia.core.nowcasts import RANK, Nowcast, Status
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.threads import on_one_thread
from atalaia.core.triangle import Triangle, first_whole_period, triangle_of
from atalaia.jobs.ratio_training import presets, training_days
from atalaia.methods.nowcast import auto, chain_ladder, ratio

SHOWN = 14  # the fewest periods in a result
_LONGEST_DELAY = 366
# The default maximum delay, in periods: its least, its most, and what it is a multiple of.
_DEFAULT_DELAYS = {Period.DAY: (14, 84, 7), Period.MONTH: (2, 24, 1), Period.YEAR: (1, 5, 1)}
_WEEKLY_DELAYS = (3, 26, 1)


@dataclass(frozen=True)
class NowcastSettings:
    method: str = "auto"
    max_delay: int | None = None
    window: int = 1
    seed: int = 0
    preset: str | None = None
    train_until: dt.date | None = None
    effect: Mapping[dt.date, float] | None = None  # a known factor on each day's count, as of heat

    def __post_init__(self) -> None:
        choose("--method", self.method, _METHODS)
        if self.max_delay is not None:
            require_between("--max-delay", self.max_delay, 1, _LONGEST_DELAY)
        require_between("--window", self.window, 1, _LONGEST_DELAY)
        require_between("--seed", self.seed, 0, 2**63 - 1)
        if self.preset is not None:
            choose("--preset", self.preset, presets())
        if self.method != "ratio" and (self.preset or self.train_until):
            raise InputError("--preset and --train-until are for `ratio`. Add --method ratio.")


def estimate(
    view: View, calendar: Calendar, max_delay: int | None = None, seed: int = 0
) -> Nowcast:
    return estimate_with(view, calendar, NowcastSettings(max_delay=max_delay, seed=seed))


def estimate_with(
    view: View, calendar: Calendar, settings: NowcastSettings, shown: int = SHOWN
) -> Nowcast:
    """Every period that is still open, and enough complete ones to make `shown`."""
    return estimate_periods(view, calendar, settings, shown).windowed(settings.window)


@on_one_thread
def estimate_periods(
    view: View, calendar: Calendar, settings: NowcastSettings, shown: int = SHOWN
) -> Nowcast:
    """The single periods that `estimate_with` sums over its window."""
    require_reports(view)
    max_delay = settings.max_delay or default_max_delay(view)
    recent = _METHODS[settings.method](view, calendar, settings, max_delay)
    length = max(shown, max_delay + 1) + settings.window - 1
    require_window(view, settings.window)
    return _with_complete_periods(view, recent, max_delay, length)


def require_window(view: View, window: int) -> None:
    if window > len(view.timeline):
        raise InputError(
            f"--window is {window}, but as of {view.as_of} the input has only "
            f"{len(view.timeline)} periods. Give a shorter window."
        )


def require_reports(view: View) -> None:
    if not view.events.has_reports:
        raise InputError(
            "The input has no report dates, so its delays are unknown. Name their column with "
            "--report-date, or ingest each day's file into a register with --received."
        )


def default_max_delay(view: View) -> int:
    """The delay within which 99% of the last year's reports came, rounded up."""
    least, most, multiple = _DEFAULT_DELAYS.get(view.period, _WEEKLY_DELAYS)
    reports = view.period.numbers(view.row_reports)
    since = max(reports.max() - max(int(view.period.per_year), 5), view.first_report_period)
    weights = np.maximum(view.row_counts, 0) * (reports > since)
    by_delay = np.cumsum(np.bincount(np.minimum(view.row_delays, most), weights))
    delay = int(np.searchsorted(by_delay, 0.99 * by_delay[-1]))
    return max(least, -(-delay // multiple) * multiple)


def _with_complete_periods(view: View, recent: Nowcast, max_delay: int, length: int) -> Nowcast:
    timeline = view.timeline.tail(length)
    recent = recent.tail(length)
    whole_from = first_whole_period(view)
    older = len(timeline) - len(recent.timeline)
    reported = view.tail(length).counts(max_delay)
    fixed = np.repeat(reported[:, :older, None], recent.draws.shape[2], axis=2)
    draws = np.concatenate([fixed.astype(recent.draws.dtype), recent.draws], axis=1)
    # Before the feed began, the input has only the stragglers of each period.
    rank = np.pad(recent.rank, ((0, 0), (older, 0)), constant_values=RANK[Status.COMPLETE])
    rank[:, timeline.numbers < whole_from] = RANK[Status.TOO_LITTLE_HISTORY]
    over = view.period.starts(timeline.numbers + max_delay + 1) - 1 <= np.datetime64(view.as_of)
    unfed = np.isin(rank, [RANK[Status.LATE_FILE], RANK[Status.NO_RECENT_REPORTS]])
    rank[over & (timeline.numbers >= whole_from) & ~unfed] = RANK[Status.COMPLETE]
    # A feed that stopped leaves older periods empty too, and those are not complete.
    stopped = (recent.rank[:, :1] == RANK[Status.NO_RECENT_REPORTS]) & (
        timeline.numbers + max_delay > view.period.number(view.events.last("report_date"))
    )
    rank[stopped] = RANK[Status.NO_RECENT_REPORTS]
    draws[:, over] = reported[:, over, None]
    return Nowcast(timeline, max_delay, reported, draws, rank, health=recent.health)


def _auto(view: View, calendar: Calendar, settings: NowcastSettings, max_delay: int) -> Nowcast:
    total = strata = triangle_of(view, max_delay, auto.HISTORY + max_delay, pooled=True)
    if len(view.strata) > 1:
        strata = triangle_of(view, max_delay, auto.STRATA_HISTORY + max_delay)
    effect = np.ones(total.rows)
    if settings.effect and view.period is Period.DAY:
        effect[:] = [settings.effect.get(day, 1.0) for day in total.days().tolist()]
    return auto.nowcast_auto(total, strata, calendar, effect, np.random.default_rng(settings.seed))


def _chain_ladder(view: View, _: Calendar, settings: NowcastSettings, max_delay: int) -> Nowcast:
    triangle = triangle_of(view, max_delay, chain_ladder.rows_needed(max_delay) + max_delay)
    return chain_ladder.nowcast_chain_ladder(triangle, np.random.default_rng(settings.seed))


def _ratio(view: View, calendar: Calendar, settings: NowcastSettings, max_delay: int) -> Nowcast:
    triangle = daily_triangle(view, max_delay)
    if settings.preset is not None:
        chances = ratio.preset_chances(triangle, presets()[settings.preset], calendar)
        return ratio.nowcast_ratio(triangle, chances)
    fits = fit_ratio(triangle, calendar, settings)
    result = ratio.nowcast_ratio(triangle, ratio.fitted_chances(triangle, fits, calendar))
    untrained = np.full_like(result.rank, RANK[Status.TOO_LITTLE_HISTORY])
    return result if fits else replace(result, rank=untrained)


def daily_triangle(view: View, max_delay: int) -> Triangle:
    if view.period is not Period.DAY:
        raise InputError(
            f"`ratio` is a method for daily counts, and these are per {view.period}. "
            "Use --method auto, or --window 7 for weekly sums of daily counts."
        )
    return triangle_of(view, max_delay, len(view.timeline))


def fit_ratio(
    triangle: Triangle, calendar: Calendar, settings: NowcastSettings
) -> list[ratio.DelayFit]:
    """Empty when too few days are complete."""
    training = training_days(triangle, settings.train_until)
    enough = training.sum() >= ratio.FEWEST_DAYS
    return ratio.fit_delays(triangle, training, calendar) if enough else []


_METHODS: dict[str, Callable[[View, Calendar, NowcastSettings, int], Nowcast]] = {
    "auto": _auto,
    "ratio": _ratio,
    "chain-ladder": _chain_ladder,
}
