"""How well the nowcast would have done."""

import datetime as dt
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Unpack

import polars as pl

from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError, choose, require_between
from atalaia.core.parallel import scheduled_on
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.spans import DayLike, parse_optional_day
from atalaia.core.strata import require_free_names
from atalaia.jobs.forecasting import Ahead, Forecast, require_draws
from atalaia.jobs.inputs import Options, Source, load
from atalaia.jobs.nowcasting import (
    SHOWN,
    NowcastSettings,
    default_max_delay,
    require_reports,
)
from atalaia.jobs.replaying import ADDED_COLUMNS, replay_nowcasts
from atalaia.jobs.scoring import ACCURACY, VALIDITY, summarise, with_row_scores
from atalaia.jobs.timeliness import Truth

_log = logging.getLogger("atalaia")
_DEFAULT_RUNS = 90
_EPISODE_SCORES = {"episodes": pl.Int64, "days_saved": pl.Float64, "false_episodes": pl.Int64}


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
) -> pl.DataFrame:
    """Make the nowcast of every `every` periods from `start` to `end` again, and score it.

    `method` is one name, several, or `all`. `horizons` is a range of periods before the as-of
    one, such as "1:7". `table` is `scores` or `predictions`. `scheduler` is the address of
    a Dask cluster to work on. The rest is as for `nowcast`.

    With `ahead`, the future has negative horizons, and the method `last-week` is scored too.
    """
    choose("table", table, dict.fromkeys(("scores", "predictions")))
    plan = Plan.of(
        method, start, end, every, horizons, max_delay, window, seed, preset, train_until
    )
    with scheduled_on(scheduler):
        view, calendar = load(source, options)
        run = Backtest.of(view, calendar, plan, Ahead.of(ahead, history, view, options))
    return run.scores if table == "scores" else run.predictions


@dataclass(frozen=True)
class Plan:
    """A backtest's options, checked before any file is read."""

    methods: tuple[NowcastSettings, ...]
    start: dt.date | None
    end: dt.date | None
    every: int
    horizons: tuple[int, int] | None
    is_all: bool  # so a method that cannot take the data is left out

    @classmethod
    def of(
        cls,
        method: str | Sequence[str],
        start: DayLike | None,
        end: DayLike | None,
        every: int,
        horizons: str | tuple[int, int] | None,
        max_delay: int | None,
        window: int,
        seed: int,
        preset: str | None,
        train_until: DayLike | None,
    ) -> "Plan":
        require_between("--every", every, 1, 10_000)
        names = [
            n.strip() for n in ",".join([method] if isinstance(method, str) else method).split(",")
        ]
        if is_all := "all" in names:
            names = ["auto", "chain-ladder", "ratio"]
        training = preset, parse_optional_day("--train-until", train_until)
        methods = tuple(
            NowcastSettings(name, max_delay, window, seed, *training)
            if name == "ratio" or "ratio" not in names
            else NowcastSettings(name, max_delay, window, seed)
            for name in dict.fromkeys(names)
        )
        days = parse_optional_day("--from", start), parse_optional_day("--to", end)
        return cls(
            methods, *days, every, None if horizons is None else _parse_horizons(horizons), is_all
        )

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
                    f"{option} is {day}, but the reports run from {first_report} to "
                    f"{view.as_of}. Give a day within those."
                )
        if start > end:
            raise InputError(f"--from is {start}, after --to, {end}. Swap the two.")
        steps = range(0, period.number(end) - period.number(start) + 1, self.every)
        return [day for step in steps if (day := period.moved(start, step)) <= end]


def _parse_horizons(value: str | tuple[int, int]) -> tuple[int, int]:
    text = value if isinstance(value, str) else ":".join(map(str, value))
    found = re.fullmatch(r"\s*(-?[0-9]{1,3})\s*(?::\s*(-?[0-9]{1,3})\s*)?", text)
    if found is None or int(found[1]) > int(found[2] or found[1]):
        raise InputError(
            f"--horizons is {text!r}. Write a range of periods back, like 1:7, or with --ahead "
            "like -4:0, the lower number first."
        )
    return int(found[1]), int(found[2] or found[1])


@dataclass(frozen=True)
class Backtest:
    view: View
    calendar: Calendar
    window: int
    horizons: tuple[int, int]
    replayed: pl.DataFrame  # every horizon, since an episode is found from all of them

    @classmethod
    def of(
        cls, view: View, calendar: Calendar, plan: Plan, ahead: Ahead | None = None
    ) -> "Backtest":
        periods = ahead.periods if ahead else 0
        if not periods:
            require_reports(view)
        if plan.horizons and plan.horizons[0] < -periods:
            raise InputError(
                f"--horizons starts at {plan.horizons[0]}, which is beyond the forecast. "
                f"Give --ahead {-plan.horizons[0]}."
            )
        require_free_names(view.strata.by, [*ADDED_COLUMNS, *ACCURACY, *VALIDITY, *_EPISODE_SCORES])
        days, deepest = plan.days(view, periods), (plan.horizons or (0, 0))[1]
        methods = plan.methods_for(view, periods)
        replayed = replay_nowcasts(view, calendar, methods, days, deepest, ahead)
        delays = replayed["max_delay"].unique().sort().to_list()
        horizons = plan.horizons or (-periods, min(SHOWN, delays[0] - 1))
        run = cls(view, calendar, plan.methods[0].window, horizons, replayed)
        within = " to ".join(map(str, dict.fromkeys((delays[0], delays[-1]))))
        target = f"events reported within {within} {view.period}s"
        target = target if view.events.has_reports else "counts taken as finished"
        _log.info(
            f"{len(days):,} as-of days from {days[0]} to {days[-1]}, horizons {horizons[0]} to "
            f"{horizons[1]}, for {target}."
        )
        if ahead and ahead.history:
            then = View(view.events.as_of(days[-1]), days[-1], view.period)
            for note in Forecast.of(then, calendar, methods[0], ahead).footing.notes:
                _log.info(note)
        if refused := run.predictions["q50"].null_count():
            _log.info(f"{refused:,} forecasts have a status and no number, and are not scored.")
        if unknown := run.predictions["final"].null_count():
            _log.info(
                f"{unknown:,} of {run.predictions.height:,} predictions are not scored: the input "
                "does not have their final counts. An earlier --to avoids the newest of those."
            )
        return run

    @cached_property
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
        rows = with_row_scores(self.predictions)
        if self.truth is not None:
            return self.truth.with_flags(rows)
        return rows.with_columns(
            flagged=pl.lit(None, pl.Boolean), in_excess=pl.lit(None, pl.Boolean)
        )

    @cached_property
    def scores(self) -> pl.DataFrame:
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
