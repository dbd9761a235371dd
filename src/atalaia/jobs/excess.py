"""Deaths beyond those expected."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import polars as pl

from atalaia.core.errors import InputError, choose
from atalaia.core.spans import DayLike, Span, SpanLike, parse_optional_day, parse_spans
from atalaia.jobs.assessment import Assessment, BaselineSettings, assess
from atalaia.jobs.baseline_history import load_history
from atalaia.jobs.inputs import Options, Source, load
from atalaia.jobs.nowcasting import NowcastSettings, estimate_with
from atalaia.methods.excess.intervals import INTERVALS

_log = logging.getLogger("atalaia")


def excess(
    source: Source,
    *,
    method: str = "auto",
    train_until: DayLike | None = None,
    exclude: str | Sequence[SpanLike] = (),
    period: str | Sequence[SpanLike] = (),
    episodes: bool = False,
    since: DayLike | None = None,
    interval: str | None = None,
    history: Source | None = None,
    max_delay: int | None = None,
    seed: int = 0,
    **options: Unpack[Options],
) -> pl.DataFrame:
    """Compare counts with their baseline.

    The result has a row for each series and date. With `period` (ranges such as
    "2022-07-07:2022-07-18") it has totals instead; with `episodes`, a row for each episode; with
    `since`, running totals from that day. docs/excess.md describes the columns and the methods.
    """
    baseline = parse_baseline(method, train_until, exclude)
    wanted = WantedTable.of(period, interval, episodes, since)
    nowcasting = NowcastSettings(max_delay=max_delay, seed=seed)
    return ExcessRun.of(source, options, history, baseline, nowcasting, wanted).table


def parse_baseline(
    method: str, train_until: DayLike | None, exclude: str | Sequence[SpanLike]
) -> BaselineSettings:
    until = parse_optional_day("--train-until", train_until)
    return BaselineSettings(method, until, parse_spans("--exclude", exclude))


@dataclass(frozen=True)
class WantedTable:
    spans: tuple[Span, ...]
    interval: str | None
    episodes: bool
    since: dt.date | None

    @classmethod
    def of(
        cls,
        period: str | Sequence[SpanLike],
        interval: str | None,
        episodes: bool,
        since: DayLike | None,
    ) -> "WantedTable":
        spans, start = parse_spans("--period", period), parse_optional_day("--since", since)
        if bool(spans) + episodes + (start is not None) > 1:
            raise InputError("--period, --episodes and --since each ask for a table. Give one.")
        if interval is not None:
            choose("--interval", interval, INTERVALS)
            if not spans:
                raise InputError("--interval is for totals. Add --period, or leave it out.")
        return cls(spans, interval, episodes, start)

    def draw_from(self, assessment: Assessment) -> pl.DataFrame:
        if self.interval == "poisson-excess":
            _log.warning("The poisson-excess interval is as published, and far too narrow.")
        if self.spans:
            return assessment.periods(self.spans, self.interval)
        if self.since is not None:
            return assessment.cumulative(self.since)
        return assessment.episodes() if self.episodes else assessment.table()


@dataclass(frozen=True)
class ExcessRun:
    as_of: dt.date
    assessment: Assessment
    table: pl.DataFrame

    @classmethod
    def of(
        cls,
        source: Source,
        options: Options,
        history: Source | None,
        baseline: BaselineSettings,
        nowcasting: NowcastSettings,
        wanted: WantedTable,
    ) -> "ExcessRun":
        view, calendar = load(source, options)
        needs_nowcast = view.events.has_reports or nowcasting.max_delay is not None
        nowcast = estimate_with(view, calendar, nowcasting) if needs_nowcast else None
        older = None if history is None else load_history(history, view, options)
        assessment = assess(view, calendar, baseline, nowcast, older)
        table = wanted.draw_from(assessment)
        for note in assessment.notes:
            _log.info(note)
        return cls(view.as_of, assessment, table)
