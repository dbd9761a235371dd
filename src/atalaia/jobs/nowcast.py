"""How many events really happened in the last periods."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError, choose
from atalaia.core.nowcasts import Nowcast, Status
from atalaia.core.scores import LEVELS, MEDIAN, QUANTILE_NAMES
from atalaia.core.series import View, long_table, whole_if_possible
from atalaia.core.spans import DayLike, parse_optional_day
from atalaia.core.strata import require_free_names
from atalaia.jobs.forecasting import Ahead, Forecast
from atalaia.jobs.hubverse import Hub, Quantiles, hubverse_table
from atalaia.jobs.inputs import Options, Source, load
from atalaia.jobs.nowcasting import NowcastSettings, daily_triangle, estimate_with, fit_ratio
from atalaia.jobs.ratio_training import diagnostics_table

_log = logging.getLogger("atalaia")
COLUMNS = ("as_of", "reported", "mean", *QUANTILE_NAMES, "status", "max_delay")
TAKEN_AS_FINISHED = (
    "The input has no report dates, so its counts are taken as finished. If the last are still "
    "incomplete, the forecast is too low."
)
_MOST_DRAW_ROWS = 100_000_000
_CAUTIONS = {
    Status.SHORT_HISTORY: "there are few past reports to learn from, so the estimate is rough",
    Status.LATE_FILE: "reports are missing or far too few, and may be late",
    Status.TOO_LITTLE_HISTORY: "there are too few past reports, so there is no estimate",
    Status.NO_RECENT_REPORTS: "reports have stopped, so there is no estimate",
    Status.NOT_COVERED: "the method has no formula for such delays, so there is no estimate",
}


def nowcast(
    source: Source,
    *,
    method: str = "auto",
    max_delay: int | None = None,
    window: int = 1,
    ahead: int = 0,
    history: Source | None = None,
    seed: int = 0,
    preset: str | None = None,
    train_until: DayLike | None = None,
    table: str = "quantiles",
    target: str | None = None,
    location: str | None = None,
    quantiles: Quantiles = 7,
    reference_date: DayLike | None = None,
    **options: Unpack[Options],
) -> pl.DataFrame:
    """Estimate the final count of each recent period from what is reported so far.

    `method` is `auto`, `ratio` or `chain-ladder`. The target is the events reported within
    `max_delay` periods, summed over the last `window` periods. `preset` and `train_until` say what
    `ratio` learns from. `table` is `quantiles`, `draws`, `hubverse`, or `ratio`'s `diagnostics`.

    `ahead` adds a forecast of so many periods after the as-of one, with status `forecast`; it also
    takes counts with no report dates. `history` has older finished counts for it to learn from.

    For `hubverse`: `target` and `location` are labels, or name `by` columns; `quantiles` is 7, 23
    or a list of levels; `reference_date` is the day from which horizons count, by default `as_of`.
    """
    until = parse_optional_day("--train-until", train_until)
    settings = NowcastSettings(method, max_delay, window, seed, preset, until)
    tabulate = choose("table", table, TABLES)
    hub = Hub.of(target, location, quantiles, reference_date, is_wanted=table == "hubverse")
    view, calendar = load(source, options)
    future = Ahead.of(ahead, history, view, options)
    return tabulate(NowcastRun.of(view, calendar, settings, hub, future))


@dataclass(frozen=True)
class NowcastRun:
    view: View
    calendar: Calendar
    settings: NowcastSettings
    result: Nowcast
    hub: Hub

    @classmethod
    def of(
        cls, view: View, calendar: Calendar, settings: NowcastSettings, hub: Hub, ahead: Ahead
    ) -> "NowcastRun":
        if ahead.periods:
            forecast = Forecast.of(view, calendar, settings, ahead)
            result = forecast.result()
            for note in forecast.footing.notes:
                _log.info(note)
        else:
            result = estimate_with(view, calendar, settings)
        run = cls(view, calendar, settings, result, hub)
        if not view.events.has_reports:
            _log.info(TAKEN_AS_FINISHED)
        elif settings.max_delay is None:
            _log.info(
                f"The estimates are of events reported within {run.result.max_delay} "
                f"{view.period}s. --max-delay changes that."
            )
        for caution in run.cautions():
            _log.info(caution)
        return run

    def cautions(self) -> list[str]:
        result, notes = self.result, []
        for status, meaning in _CAUTIONS.items():
            if rows := int((result.status == status.value).sum()):
                notes.append(
                    f"Status {status} on {rows:,} of {result.rank.size:,} rows: {meaning}."
                )
        return notes


def quantile_columns(result: Nowcast) -> dict[str, np.ndarray]:
    """Each is [series, period]. With no interval to give, only the median has a value.

    With no estimate, that is the reported count, of which a future period has none.
    """
    bounded = (result.estimated & result.has_intervals)[..., None]
    quantiles = np.where(bounded | (np.arange(len(LEVELS)) == MEDIAN), result.quantiles, np.nan)
    unknown = ~result.estimated & (result.horizons < 0)
    quantiles[unknown] = np.nan
    return {
        "reported": result.reported,
        "mean": np.where(unknown, np.nan, result.draws.mean(axis=2, dtype=np.float64).round(3)),
        **dict(zip(QUANTILE_NAMES, np.moveaxis(quantiles.round(3), 2, 0), strict=True)),
        "status": result.status,
    }


def quantile_table(view: View, result: Nowcast) -> pl.DataFrame:
    require_free_names(view.strata.by, COLUMNS)
    table = long_table(view.strata, result.timeline, **quantile_columns(result))
    table.insert_column(len(view.strata.by), pl.lit(view.as_of).alias("as_of"))
    table = table.with_columns(max_delay=pl.lit(result.max_delay, pl.Int64))
    return whole_if_possible(table, "reported")


def _draws(run: NowcastRun) -> pl.DataFrame:
    """Rows with the same `draw` are one joint outcome. Rows with no estimate have no `count`."""
    result = run.result
    _require_intervals(run, "draws")
    require_free_names(run.view.strata.by, ["as_of", "draw"])
    if result.draws.size > _MOST_DRAW_ROWS:
        raise InputError(
            f"The draws would take {result.draws.size:,} rows, and the limit is "
            f"{_MOST_DRAW_ROWS:,}. Use fewer --by columns or a shorter --max-delay."
        )
    values = np.where(result.estimated[..., None], result.draws, np.nan)
    return _repeated_keys(run, values.shape[2]).with_columns(
        draw=np.tile(np.arange(1, values.shape[2] + 1), result.rank.size),
        count=pl.Series(values.ravel(), dtype=pl.Float64, nan_to_null=True),
    )


def _hubverse(run: NowcastRun) -> pl.DataFrame:
    _require_intervals(run, "quantiles")
    return hubverse_table(run.view, run.result, run.settings.window, run.hub)


def _repeated_keys(run: NowcastRun, times: int) -> pl.DataFrame:
    keys = long_table(run.view.strata, run.result.timeline)
    keys = keys.select(*run.view.strata.by, as_of=pl.lit(run.view.as_of), date="date")
    return keys[np.repeat(np.arange(keys.height), times)]


def _require_intervals(run: NowcastRun, what: str) -> None:
    if not run.result.has_intervals:
        raise InputError(f"`ratio` gives one figure, and no {what}. Use --method auto.")


def _diagnostics(run: NowcastRun) -> pl.DataFrame:
    if run.settings.method != "ratio" or run.settings.preset:
        raise InputError(
            "Diagnostics are of a fitted `ratio`. Use --method ratio, and no --preset."
        )
    fits = fit_ratio(daily_triangle(run.view, run.result.max_delay), run.calendar, run.settings)
    if not fits:
        raise InputError("Too few days are complete to fit `ratio`. Give a shorter --max-delay.")
    return diagnostics_table(fits, run.view.strata)


TABLES: dict[str, Callable[[NowcastRun], pl.DataFrame]] = {
    "quantiles": lambda run: quantile_table(run.view, run.result),
    "draws": _draws,
    "hubverse": _hubverse,
    "diagnostics": _diagnostics,
}
