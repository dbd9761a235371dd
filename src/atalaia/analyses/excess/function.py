"""Deaths beyond those expected."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import polars as pl

from atalaia.analyses.common.inputs import Source, load
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.counts import load_history
from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.commands import EXCESS
from atalaia.analyses.excess.compare import BaselineSettings, assess
from atalaia.analyses.excess.methods.support.totals import INTERVALS
from atalaia.analyses.nowcast import NowcastSettings, nowcast_of
from atalaia.core.checks import DayLike, SpanLike, parse_optional_day, parse_spans, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.notes import tell, warn


@public(EXCESS)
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
) -> ExcessRun:
    """Compare counts with their baseline: the count expected in the absence of any event.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        method: "auto", or a published one: "serfling", "momo" or "direct".
        train_until: Fit the baseline to nothing later.
        exclude: Ranges of days to leave out of it, like "2021-01-01:2021-02-28".
        period: Give the total of each of these ranges.
        episodes: Give a row for each episode of excess.
        since: Give running totals from this day.
        interval: For `period`: "full", "silcocks" or "poisson-excess".
        history: Older finished counts, for the baseline.
        max_delay: Where there are report dates, count what is reported within so many periods.
        seed: For the nowcast's draws.
        **options

    Returns:
        A row for each series and period: the `by` columns, `date`, `observed`, `expected`, the
        limits `upper95` and `upper99`, `z`, `excess`, `p_excess` (the chance that the final count
        passes `upper95`), `episode`, `status` and `provisional`. Totals and episodes have `start`,
        `end`, `observed`, `expected`, `excess`, `excess_lower`, `excess_upper` and `status`; totals
        also `ratio`, `ratio_lower`, `ratio_upper`, `excess_above_limit` and `p_value`.

    >>> import atalaia
    >>> wave = atalaia.excess(atalaia.example("deaths"), period="2026-07-13:2026-07-19")
    >>> round(wave["ratio"][0], 1)
    1.2
    """
    until = parse_optional_day("--train-until", train_until)
    baseline = BaselineSettings(method, until, parse_spans("--exclude", exclude))
    spans, start = parse_spans("--period", period), parse_optional_day("--since", since)
    if bool(spans) + episodes + (start is not None) > 1:
        raise InputError("excess.several_tables")
    require_one_of("--interval", interval, INTERVALS, is_optional=True)
    if interval is not None and not spans:
        raise InputError("excess.interval_alone")
    nowcasting = NowcastSettings(max_delay=max_delay, seed=seed)

    view, calendar = load(source, options)
    needs_nowcast = view.events.has_reports or max_delay is not None
    nowcast = nowcast_of(view, calendar, nowcasting) if needs_nowcast else None
    older = None if history is None else load_history(history, view, options)
    assessment = assess(view, calendar, baseline, nowcast, older)
    if interval == "poisson-excess":
        warn("excess.poisson_excess")
    if spans:
        table = assessment.periods(spans, interval)
    elif start is not None:
        table = assessment.cumulative(start)
    else:
        table = assessment.episodes() if episodes else assessment.table()
    for note in assessment.notes:
        tell(note)
    return ExcessRun(view.as_of, assessment, table)


@dataclass(frozen=True)
class ExcessRun:
    as_of: dt.date
    assessment: Assessment
    table: pl.DataFrame
