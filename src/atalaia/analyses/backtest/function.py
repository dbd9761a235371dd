"""How well the nowcast would have done."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Unpack

import polars as pl

from atalaia.analyses.backtest.commands import BACKTEST
from atalaia.analyses.backtest.timeliness import Truth
from atalaia.analyses.common.inputs import Source, load
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.nowcast import (
    ACCURACY,
    ADDED_COLUMNS,
    METHODS_FOLDER,
    SHOWN,
    VALIDITY,
    Ahead,
    Forecast,
    NowcastSettings,
    replay_nowcasts,
    require_draws,
    require_reports,
    summarise,
    with_row_scores,
)
from atalaia.core.calendars import Calendar
from atalaia.core.checks import DayLike, parse_optional_day, parse_range, require_between
from atalaia.core.errors import InputError
from atalaia.core.modules import methods_in
from atalaia.core.notes import Message, from_to, tell
from atalaia.core.parallel import scheduled_on
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.strata import require_free_names
from atalaia.core.triangle import default_max_delay

_DEFAULT_RUNS = 90  # a quarter of a year of days
_EPISODE_SCORES = {"episodes": pl.Int64, "days_saved": pl.Float64, "false_episodes": pl.Int64}


@public(BACKTEST)
def backtest(
    source: Source,
    *,
    method: str | Sequence[str] = "auto",
    start: DayLike | None = None,
    end: DayLike | None = None,
    every: int = 1,
    horizons: str | tuple[int, int] | None = None,
    max_delay: int | None = None,
    window: int = 1,
    ahead: int = 0,
    history: Source | None = None,
    seed: int = 0,
    preset: str | None = None,
    train_until: DayLike | None = None,
    table: str = "scores",
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> Backtest:
    """Make past nowcasts again, each from what was known on its day, and score them.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        method: One of `nowcast`'s, a list of them, or "all".
        start: The first as-of day. By default, there are up to 90.
        end: The last. By default, the latest whose counts are final by now.
        every: The periods between as-of days.
        horizons: The periods before each as-of day to score, such as "1:7". -1 is the next.
        max_delay: The target is the events reported within so many periods.
        window: Score trailing sums of so many periods.
        ahead: Also score forecasts of so many periods, beside the method "last-week".
        history: Older finished counts, for the forecast to learn from.
        seed: For the random draws.
        preset: For "ratio": the published coefficients.
        train_until: For "ratio": learn from no later events.
        table: "scores" or "predictions".
        scheduler: The address of a Dask cluster to work on.
        **options

    Returns:
        A row for each series and `method`, then also by `horizon` and `closed_days`, where null
        means all. `n` predictions have a `wis` (lower is better), a `bias`, a `median_error` and an
        `uncorrected_error` in percent, a `coverage50` and a `coverage95`. `sensitivity`,
        `specificity`, `ppv`, `npv`, `episodes`, `days_saved` and `false_episodes` tell how well
        they showed excess. "predictions" has `nowcast`'s columns, `method`, `horizon` and `final`.

    >>> import atalaia
    >>> deaths = atalaia.example("deaths")
    >>> scores = atalaia.backtest(deaths, start="2026-05-01", every=7, horizons="1:3")
    >>> overall = scores.row(0, named=True)
    >>> overall["median_error"] < overall["uncorrected_error"] / 3
    True
    """
    require_between("--every", every, 1, 10_000)
    listed = ",".join([method] if isinstance(method, str) else method)
    names = [name.strip() for name in listed.split(",")]
    if is_all := "all" in names:
        names = list(methods_in(METHODS_FOLDER))
    training = preset, parse_optional_day("--train-until", train_until)
    methods = tuple(
        NowcastSettings(name, max_delay, window, seed, *training)
        if name == "ratio" or "ratio" not in names
        else NowcastSettings(name, max_delay, window, seed)
        for name in dict.fromkeys(names)
    )
    days = parse_optional_day("--from", start), parse_optional_day("--to", end)
    plan = BacktestSettings(
        methods, *days, every, None if horizons is None else _parse_horizons(horizons), is_all
    )
    with scheduled_on(scheduler):
        view, calendar = load(source, options)
        return Backtest.of(view, calendar, plan, Ahead.of(ahead, history, view, options))


@dataclass(frozen=True)
class BacktestSettings:
    """A backtest's options, checked before any file is read."""

    methods: tuple[NowcastSettings, ...]
    start: dt.date | None
    end: dt.date | None
    every: int
    horizons: tuple[int, int] | None
    is_all: bool  # so a method that cannot take the data is left out

    def methods_for(self, view: View, ahead: int) -> list[NowcastSettings]:
        takes_ratio = view.period is Period.DAY and not ahead
        methods = [m for m in self.methods if m.method != "ratio" or takes_ratio or not self.is_all]
        if ahead:
            require_draws(methods)
        # Finished counts need no nowcast, so all methods would give the same.
        return methods if view.events.has_reports else methods[:1]

    def days(self, view: View, ahead: int = 0) -> list[dt.date]:
        """By default, the latest on which the shown periods are complete by now."""
        period, first_report = view.period, view.events.first(view.events.known_on)
        settled = view.timeline.last - ahead
        if view.events.has_reports:
            settled -= self.methods[0].max_delay or default_max_delay(view)
        end = self.end or period.end(settled - 1 + (period is Period.DAY))
        if self.end is None and end < (self.start or first_report):
            end = view.as_of
        earliest = min(period.number(first_report) + SHOWN, period.number(end))
        runs = min((period.number(end) - earliest) // self.every, _DEFAULT_RUNS - 1)
        start = self.start or period.moved(end, -runs * self.every)
        for option, day in (("--from", start), ("--to", end)):
            if not first_report <= day <= view.as_of:
                raise InputError(
                    "backtest.day_outside",
                    option=option,
                    day=day,
                    first_report=first_report,
                    as_of=view.as_of,
                )
        if start > end:
            raise InputError("backtest.from_after_to", start=start, end=end)
        steps = range(0, period.number(end) - period.number(start) + 1, self.every)
        return [day for step in steps if (day := period.moved(start, step)) <= end]


def _parse_horizons(value: str | tuple[int, int]) -> tuple[int, int]:
    text = value if isinstance(value, str) else ":".join(map(str, value))
    ends = parse_range(text if ":" in text else f"{text}:{text}")
    if ends is None or ends[0] > ends[1]:
        raise InputError("backtest.bad_horizons", text=text)
    return ends


@dataclass(frozen=True)
class Backtest:
    view: View
    calendar: Calendar
    window: int
    horizons: tuple[int, int]
    replayed: pl.DataFrame  # every horizon, since an episode is found from all of them

    @classmethod
    def of(
        cls, view: View, calendar: Calendar, plan: BacktestSettings, ahead: Ahead | None = None
    ) -> Backtest:
        periods = ahead.periods if ahead else 0
        if not periods:
            require_reports(view)
        if plan.horizons and plan.horizons[0] < -periods:
            raise InputError(
                "backtest.beyond_forecast", horizon=plan.horizons[0], ahead=-plan.horizons[0]
            )
        require_free_names(view.strata.by, [*ADDED_COLUMNS, *ACCURACY, *VALIDITY, *_EPISODE_SCORES])
        days, deepest = plan.days(view, periods), (plan.horizons or (0, 0))[1]
        methods = plan.methods_for(view, periods)
        replayed = replay_nowcasts(view, calendar, methods, days, deepest, ahead)
        delays = replayed["max_delay"].unique().sort().to_list()
        horizons = plan.horizons or (-periods, min(SHOWN, delays[0] - 1))
        run = cls(view, calendar, plan.methods[0].window, horizons, replayed)
        within = from_to(delays[0], delays[-1])
        target = Message("backtest.reported_within", within=within, period=view.period)
        target = target if view.events.has_reports else Message("backtest.finished")
        tell(
            "backtest.scope",
            days=len(days),
            first=days[0],
            last=days[-1],
            nearest=horizons[0],
            deepest=horizons[1],
            target=target,
        )
        if ahead and ahead.history:
            then = View(view.events.as_of(days[-1]), days[-1], view.period)
            for note in Forecast.of(then, calendar, methods[0], ahead).basis.notes:
                tell(note)
        predictions = run.predictions()
        if refused := predictions["q50"].null_count():
            tell("backtest.without_number", rows=refused)
        if unknown := predictions["final"].null_count():
            tell("backtest.without_final", rows=unknown, all=predictions.height)
        return run

    def predictions(self) -> pl.DataFrame:
        return self.replayed.filter(pl.col("horizon").is_between(*self.horizons))

    @cached_property
    def truth(self) -> Truth | None:
        """Limits are of single periods, so sums over a window have none."""
        if self.window > 1 or not self.view.events.has_reports:
            return None
        days = self.replayed["as_of"]
        max_delay, span = self.replayed["max_delay"][-1], (days[0], days[-1])
        return Truth.of(self.view, self.calendar, max_delay, span)

    @cached_property
    def scored(self) -> pl.DataFrame:
        rows = with_row_scores(self.predictions())
        if self.truth is not None:
            return self.truth.with_flags(rows)
        return rows.with_columns(
            flagged=pl.lit(None, pl.Boolean), in_excess=pl.lit(None, pl.Boolean)
        )

    @cached_property
    def table(self) -> pl.DataFrame:
        """Each method overall, then by horizon, then also by closed days. A null key means all."""
        keys, metrics = [*self.view.strata.by, "method"], ACCURACY | VALIDITY
        overall = summarise(self.scored, keys, metrics)
        parts = [overall.join(self._episode_scores(), keys, "left", maintain_order="left")]
        for split in (["horizon"], ["horizon", "closed_days"]):
            rows = self.scored.drop_nulls(split).sort(split, maintain_order=True)
            parts.append(summarise(rows, keys + split, metrics))
        table = pl.concat(parts, how="diagonal")
        table = table.select(*keys, "horizon", "closed_days", *metrics, *_EPISODE_SCORES)
        return table.with_columns(pl.col(pl.Float64).round(4))

    def _episode_scores(self) -> pl.DataFrame:
        if self.truth is None:
            keys = dict.fromkeys([*self.view.strata.by, "method"], pl.String)
            return pl.DataFrame(schema=keys | _EPISODE_SCORES)
        return pl.concat(
            self.truth.episode_scores(rows).with_columns(method=pl.lit(method))
            for (method,), rows in self.replayed.filter(pl.col("horizon") >= 0).group_by("method")
        )
