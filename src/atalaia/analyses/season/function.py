"""Whether an epidemic season has begun, and how high it is beside earlier ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, each_source, folders_among, split_options
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.common.rows import first_given, require_days_or_weeks, status_notes
from atalaia.analyses.counts import events_or_hint, load_history, load_rates
from atalaia.analyses.nowcast import Cases, nowcast_if_dated
from atalaia.analyses.season.commands import SEASON
from atalaia.analyses.season.epidemics import seasons_table
from atalaia.analyses.season.levels import Levels, SeasonSettings, SeasonStatus, levels_of
from atalaia.core.checks import DayLike, parse_optional_day
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell
from atalaia.core.series import View

_MOST_TOLD = 5  # series whose season is told in a note
_UNREMARKED = (SeasonStatus.OK, SeasonStatus.NOWCAST)


@public(SEASON)
def season(
    source: Source,
    *,
    method: str = "auto",
    rate: str | None = None,
    start: DayLike | None = None,
    history: Source | None = None,
    max_delay: int | None = None,
    seed: int = 0,
    table: str = "levels",
    **options: Unpack[Options],
) -> SeasonRun:
    """Give each day or week a level, by limits learnt from up to ten seasons before its own.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        method: "auto", or "mem", the Moving Epidemic Method of R's mem.
        rate: The column with rates, in place of counts.
        start: The first period to give.
        history: Older finished counts, to learn the limits from.
        max_delay: Where there are report dates, count what is reported within so many periods.
        seed: For the nowcast's draws.
        table: "levels", or "seasons".
        **options

    Returns:
        A row for each series and period: the `by` columns, `date`, `observed` (for a day, the sum
        of the last 7), the limits `threshold`, `medium`, `high` and `very_high`, `level`, `status`,
        `season` and `post_threshold`, below which an epidemic ends. A population adds `rate`, per
        100,000. Report dates add `reported`, the 95% range `lower` to `upper`, and the chances
        `p_baseline`, `p_low`, `p_medium`, `p_high` and `p_very_high`.

        "seasons" has a row for each `season`: the day it `opens`, its epidemic's `start` and `end`,
        `peak_date`, `peak`, `total`, the peak's `level`, its `rank` `out_of` the seasons up to
        it, the limits, and the `scale` by which earlier peaks were raised for growth in testing.

    >>> import atalaia
    >>> weeks = atalaia.season(atalaia.example("fever"), by="region", start="2026-07-13")
    >>> weeks.filter(level="high", status="nowcast")["region"].to_list()
    ['South']
    """
    first = parse_optional_day("--from", start)
    settings = SeasonSettings(method, options.get("season_start"), rate is not None)
    if folders_among(each_source(source)):
        options["season_start"] = None  # as a way to read dates, a register would refuse it
    if rate is not None and (history is not None or max_delay is not None):
        raise InputError("season.rates_alone")
    cases = (
        Cases.of_rates(*load_rates(source, options, rate))
        if rate
        else _cases(source, options, max_delay, seed)
    )
    if (cases.values < 0).any():
        raise InputError("season.negative_rate", rate=rate, value=np.nanmin(cases.values))
    older = None if history is None else load_history(history, cases.view, options)
    position, notes = first_given(cases.view, first)
    run = SeasonRun(
        levels_of(cases, settings, older), settings, len(cases.view.timeline) - position
    )
    for note in (*notes, *run.notes(), *run.latest_seasons()):
        tell(note)
    return run


def _cases(source: Source, options: Options, max_delay: int | None, seed: int) -> Cases:
    reading, calendar, per, as_of = split_options(options)
    view = View.of(events_or_hint(source, reading), as_of, per)
    require_days_or_weeks(view, "season")
    return Cases.of(view, nowcast_if_dated(view, calendar, max_delay, seed)).for_epidemics()


@dataclass(frozen=True)
class SeasonRun:
    levels: Levels
    settings: SeasonSettings
    length: int  # the periods given

    @cached_property
    def table(self) -> pl.DataFrame:
        return self.levels.table(self.length)

    def seasons(self) -> pl.DataFrame:
        return seasons_table(self.levels)

    def notes(self) -> list[Message]:
        weekly, notes = self.levels.weekly, list(self.levels.weekly.notes)
        if weekly.span > 1:
            notes.append(Message("season.daily_rates" if weekly.is_rate else "season.daily_counts"))
        if scaled := int(self.levels.is_scaled.sum()):
            notes.append(Message("season.scaled", series=scaled))
        meanings = {
            each: Message(f"season.status_{each.name.lower()}")
            for each in SeasonStatus
            if each not in _UNREMARKED
        }
        return notes + status_notes(self.levels.ranks(self.length), meanings)

    def latest_seasons(self) -> list[Message]:
        strata = self.levels.view.strata
        if len(strata) > _MOST_TOLD:
            return [Message("season.see_seasons")]
        seasons, notes = self.seasons(), []
        newest = (
            seasons.unique(strata.by, keep="last", maintain_order=True)
            if strata.by
            else seasons[-1:]
        )
        for row in newest.drop_nulls("level").to_dicts():
            state = "quiet" if row["start"] is None else "ended" if row["end"] else "open"
            note = Message(f"season.latest_{state}", **row)
            name = " · ".join(row[column] for column in strata.by)
            notes.append(Message("core.about", subject=name, message=note) if name else note)
        return notes
