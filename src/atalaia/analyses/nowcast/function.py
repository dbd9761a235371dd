"""How many events really happened in the last periods."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, load
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.common.rows import status_notes
from atalaia.analyses.nowcast.commands import NOWCAST
from atalaia.analyses.nowcast.estimate import nowcast_of
from atalaia.analyses.nowcast.forecast import Ahead, Forecast
from atalaia.analyses.nowcast.hubverse import Hub, Quantiles, hubverse_table
from atalaia.analyses.nowcast.methods.ratio import fit_delays
from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.analyses.nowcast.methods.task import NowcastSettings, Task
from atalaia.analyses.nowcast.quantiles import quantile_table
from atalaia.analyses.nowcast.ratio_diagnostics import diagnostics_table
from atalaia.core.calendars import Calendar
from atalaia.core.checks import DayLike, parse_optional_day
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell
from atalaia.core.series import View, long_table
from atalaia.core.strata import require_free_names

TAKEN_AS_FINISHED = Message("nowcast.taken_as_finished")
_MOST_DRAW_ROWS = 100_000_000  # a few gigabytes
_CAUTIONS = [
    status
    for status in NowcastStatus
    if status.rank >= NowcastStatus.SHORT_HISTORY.rank and status is not NowcastStatus.FORECAST
]


@public(NOWCAST)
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
) -> NowcastRun:
    """Estimate the final count of each recent period from what is reported so far.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        method: "auto", "chain-ladder", or "ratio", the published estimator.
        max_delay: The target is the events reported within so many periods. By default, the delay
            that holds 99% of reports.
        window: Give trailing sums of so many periods.
        ahead: Also forecast so many periods after the as-of one. This needs no report dates.
        history: Older finished counts, for the forecast to learn from.
        seed: For the random draws.
        preset: For "ratio": the published coefficients, "vdm-2011" or "vdm-2012".
        train_until: For "ratio": learn from no later events.
        table: "quantiles", "draws", "hubverse", or the "diagnostics" of "ratio".
        target: For "hubverse": a label, or the `by` column that has it.
        location: The same, for the location.
        quantiles: For "hubverse": 7, 23, or a list of levels.
        reference_date: For "hubverse": the day from which horizons count. By default, `as_of`.
        **options

    Returns:
        A row for each series and recent period: the `by` columns, `as_of`, `date`, `reported`,
        `mean`, `q2.5`, `q10`, `q25`, `q50`, `q75`, `q90`, `q97.5`, `status` and `max_delay`. `q50`
        is the estimate, and `q2.5` to `q97.5` its 95% range. "draws" has `as_of`, `date`, `draw`
        and `count`; "hubverse", a hub's model output; "diagnostics", a row for each delay and term.

    >>> import atalaia
    >>> recent = atalaia.nowcast(atalaia.example("deaths"))
    >>> yesterday = recent.row(-2, named=True)
    >>> yesterday["status"], yesterday["q50"] > 2 * yesterday["reported"]
    ('ok', True)
    """
    until = parse_optional_day("--train-until", train_until)
    settings = NowcastSettings(method, max_delay, window, seed, preset, until)
    hub = Hub.of(target, location, quantiles, reference_date, is_wanted=table == "hubverse")
    view, calendar = load(source, options)
    future = Ahead.of(ahead, history, view, options)
    if future.periods:
        forecast = Forecast.of(view, calendar, settings, future)
        result, notes = forecast.result(), forecast.basis.notes
    else:
        result, notes = nowcast_of(view, calendar, settings), ()
    if not view.events.has_reports:
        notes += (TAKEN_AS_FINISHED,)
    elif max_delay is None:
        notes += (Message("nowcast.target", delay=result.max_delay, period=view.period),)
    run = NowcastRun(view, calendar, settings, result, hub)
    for note in (*notes, *run.cautions()):
        tell(note)
    return run


@dataclass(frozen=True)
class NowcastRun:
    view: View
    calendar: Calendar
    settings: NowcastSettings
    result: Nowcast
    hub: Hub

    @property
    def table(self) -> pl.DataFrame:
        return quantile_table(self.view, self.result)

    def cautions(self) -> list[Message]:
        meanings = {each: Message(f"nowcast.status_{each.name.lower()}") for each in _CAUTIONS}
        return status_notes(self.result.rank, meanings)

    def draws(self) -> pl.DataFrame:
        """Rows with the same `draw` are one joint outcome. With no estimate, `count` is null."""
        result, view = self.result, self.view
        if not result.has_intervals:
            raise InputError("nowcast.ratio_draws")
        require_free_names(view.strata.by, ["as_of", "draw"])
        if result.draws.size > _MOST_DRAW_ROWS:
            raise InputError("nowcast.too_many_draws", rows=result.draws.size, most=_MOST_DRAW_ROWS)
        values = np.where(result.estimated[..., None], result.draws, np.nan)
        keys = long_table(view.strata, result.timeline)
        keys = keys.select(*view.strata.by, as_of=pl.lit(view.as_of), date="date")
        return keys[np.repeat(np.arange(keys.height), values.shape[2])].with_columns(
            draw=np.tile(np.arange(1, values.shape[2] + 1), result.rank.size),
            count=pl.Series(values.ravel(), dtype=pl.Float64, nan_to_null=True),
        )

    def hubverse(self) -> pl.DataFrame:
        if not self.result.has_intervals:
            raise InputError("nowcast.ratio_quantiles")
        return hubverse_table(self.view, self.result, self.settings.window, self.hub)

    def diagnostics(self) -> pl.DataFrame:
        if self.settings.method != "ratio" or self.settings.preset:
            raise InputError("nowcast.no_diagnostics")
        task = Task(self.view, self.calendar, self.settings, self.result.max_delay)
        if not (fits := fit_delays(task.daily_triangle, self.settings.train_until, self.calendar)):
            raise InputError("nowcast.ratio_unfitted")
        return diagnostics_table(fits, self.view.strata)
