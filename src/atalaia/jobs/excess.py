"""Deaths beyond those expected."""

import logging
from collections.abc import Sequence
from typing import Unpack

import polars as pl

from atalaia.core.errors import InputError, choose
from atalaia.core.series import View
from atalaia.core.spans import DayLike, SpanLike, parse_optional_day, parse_spans
from atalaia.jobs.assessment import BaselineSettings, assess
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
    settings = BaselineSettings(
        method, parse_optional_day("--train-until", train_until), parse_spans("--exclude", exclude)
    )
    spans, start = parse_spans("--period", period), parse_optional_day("--since", since)
    if bool(spans) + episodes + (start is not None) > 1:
        raise InputError("--period, --episodes and --since each ask for a table. Give one.")
    if interval is not None:
        choose("--interval", interval, INTERVALS)
        if not spans:
            raise InputError("--interval is for totals. Add --period, or leave it out.")
    nowcasting = NowcastSettings(max_delay=max_delay, seed=seed)

    view, calendar = load(source, options)
    needs_nowcast = view.events.has_reports or max_delay is not None
    nowcast = estimate_with(view, calendar, nowcasting) if needs_nowcast else None
    older = None if history is None else _load_history(history, view, options)
    assessment = assess(view, calendar, settings, nowcast, older)
    if spans:
        table = assessment.periods(spans, interval)
    elif start is not None:
        table = assessment.cumulative(start)
    else:
        table = assessment.episodes() if episodes else assessment.table()
    for note in assessment.notes:
        _log.info(note)
    if interval == "poisson-excess":
        _log.warning("The poisson-excess interval is as published, and several times too narrow.")
    return table


def _load_history(source: Source, view: View, options: Options) -> View:
    """It is split and filtered like the input, but its other columns may be named otherwise."""
    where, age_groups = options.get("where"), options.get("age_groups")
    try:
        return load(source, {"by": view.strata.by, "where": where, "age_groups": age_groups})[0]
    except InputError as error:
        raise InputError(
            f"--history: {error} A history has `date`, `count` and the columns of --by and "
            "--where, as `atalaia counts` writes them."
        ) from error
