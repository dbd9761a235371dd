"""From a nowcast to the periods after it. Every job that needs a forecast comes through here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atalaia.analyses.common.inputs import Source
from atalaia.analyses.common.options import Options
from atalaia.analyses.counts import load_history
from atalaia.analyses.nowcast.estimate import SHOWN, estimate_periods, require_window
from atalaia.analyses.nowcast.forecast_start import ForecastBasis, as_nowcast, basis_of
from atalaia.analyses.nowcast.methods.forecast.carry import carry_on
from atalaia.analyses.nowcast.methods.forecast.last_week import same_as_last
from atalaia.analyses.nowcast.methods.forecast.start import Start
from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.core.arrays import Floats
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.notes import warn
from atalaia.core.periods import Period
from atalaia.core.series import Timeline, View
from atalaia.core.threads import on_one_thread


@dataclass(frozen=True)
class Ahead:
    """How far to look, and the older counts to learn from."""

    periods: int = 0
    history: View | None = None
    revises: bool = True  # whether periods with next to no reports are taken from the forecast

    @classmethod
    def of(cls, periods: int, history: Source | None, view: View, options: Options) -> "Ahead":
        most = max(round(view.period.per_year), 1)
        if not isinstance(periods, int | np.integer) or not 0 <= periods <= most:
            raise InputError("nowcast.bad_ahead", periods=periods, period=view.period, most=most)
        if history is None:
            return cls(int(periods))
        if not periods:
            warn("nowcast.idle_history")
            return cls()
        return cls(int(periods), load_history(history, view, options))


def baseline_name(period: Period) -> str:
    return f"last-{period}" if period in (Period.MONTH, Period.YEAR) else "last-week"


def require_draws(methods: Sequence[NowcastSettings]) -> None:
    if any(settings.method == "ratio" for settings in methods):
        raise InputError("nowcast.ratio_ahead")


@dataclass(frozen=True)
class Forecast:
    """A nowcast of single periods, and what may follow it."""

    view: View
    calendar: Calendar
    settings: NowcastSettings
    ahead: Ahead
    nowcast: Nowcast

    @classmethod
    def of(
        cls,
        view: View,
        calendar: Calendar,
        settings: NowcastSettings,
        ahead: Ahead,
        shown: int = SHOWN,
    ) -> "Forecast":
        """Counts with no report dates are taken as finished."""
        require_draws([settings])
        if view.events.has_reports or settings.max_delay is not None:
            nowcast = estimate_periods(view, calendar, settings, shown)
        else:
            require_window(view, settings.window)
            nowcast = as_nowcast(view, shown + settings.window - 1)
        return cls(view, calendar, settings, ahead, nowcast)

    @cached_property
    def basis(self) -> ForecastBasis:
        return basis_of(self.view, self.nowcast, self.ahead.history)

    @on_one_thread
    def result(self) -> Nowcast:
        def draw(start: Start, steps: int, rng: np.random.Generator) -> Floats:
            timeline = replace(start.timeline, last=start.timeline.last + steps)
            return carry_on(start, steps, self.calendar, self._effect(timeline), rng)

        return self._extended(draw)

    def baseline(self) -> Nowcast:
        """The same nowcast, followed by "the same as last week" wherever `result` has a number."""
        return self._extended(same_as_last)

    def _extended(self, draw: Callable[[Start, int, np.random.Generator], Floats]) -> Nowcast:
        nowcast, basis, ahead = self.nowcast, self.basis, self.ahead.periods
        future = ((0, 0), (0, ahead))
        reported, draws = np.pad(nowcast.reported, future), np.pad(nowcast.draws, (*future, (0, 0)))
        rank = np.hstack([nowcast.rank, np.repeat(basis.failure[:, None], ahead, axis=1)])

        live = basis.reach > 0
        steps = min(basis.gap + ahead, int(basis.reach.max()))
        if steps:
            # A stream of its own, so that the nowcast's luck is not the forecast's.
            rng = np.random.default_rng([self.settings.seed, 1])
            drawn = np.zeros((len(live), steps, draws.shape[2]), np.float32)
            drawn[live] = draw(basis.start.of_series(live), steps, rng)
            first = len(nowcast.timeline) - basis.gap
            span = np.s_[:, first : first + steps]
            is_future = np.arange(steps) >= basis.gap
            is_open = nowcast.rank[:, first:] != NowcastStatus.COMPLETE.rank
            wanted = np.pad(basis.bare & is_open & self.ahead.revises, future, constant_values=True)
            taken = wanted[:, :steps] & (np.arange(steps) < basis.reach[:, None])
            if 0 < basis.gap <= steps and basis.days_to_come < 1:
                now = basis.gap - 1
                drawn[:, now] = (drawn[:, now] * basis.days_to_come).round()
                drawn[:, now] += nowcast.reported[:, -1:]
            draws[span][taken] = np.maximum(drawn, reported[span][..., None])[taken]
            has_own = (rank[span] >= NowcastStatus.PROJECTED.rank) & (
                rank[span] < NowcastStatus.FORECAST.rank
            )
            new = np.where(is_future, NowcastStatus.FORECAST.rank, NowcastStatus.PROJECTED.rank)
            rank[span] = np.where(taken & ~has_own, new, rank[span])
        timeline = replace(nowcast.timeline, last=nowcast.timeline.last + ahead)
        extended = Nowcast(timeline, nowcast.max_delay, reported, draws, rank, ahead)
        return extended.windowed(self.settings.window)

    def _effect(self, timeline: Timeline) -> Floats:
        """[period]: the mean of its days' factors."""
        factors = self.settings.effect or {}
        days = np.array(list(factors), dtype="datetime64[D]")
        places = timeline.period.numbers(days) - timeline.first
        inside = (places >= 0) & (places < len(timeline))
        extra = np.array(list(factors.values()), dtype=np.float64)[inside] - 1
        lengths = (timeline.ends - timeline.starts).astype(np.int64) + 1
        return np.asarray(1 + np.bincount(places[inside], extra, len(timeline)) / lengths)
