"""Deaths beyond those expected."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

from atalaia.analyses.common.inputs import Source
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.excess.commands import EXCESS
from atalaia.analyses.excess.compare import BaselineSettings
from atalaia.analyses.excess.methods.support.standards import STANDARDS
from atalaia.analyses.excess.methods.support.totals import INTERVALS
from atalaia.analyses.excess.study import ExcessRun, Request, Study
from atalaia.analyses.nowcast import NowcastSettings
from atalaia.core.checks import DayLike, SpanLike, parse_optional_day, parse_spans, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.notes import tell, warn


@public(EXCESS)
def excess(
    source: Source,
    *,
    method: str = "auto",
    baseline: str = "quiet",
    train_until: DayLike | None = None,
    exclude: str | Sequence[SpanLike] = (),
    period: str | Sequence[SpanLike] = (),
    episodes: bool = False,
    since: DayLike | None = None,
    interval: str | None = None,
    with_total: bool = False,
    standard: str | None = None,
    history: Source | None = None,
    max_delay: int | None = None,
    seed: int = 0,
    **options: Unpack[Options],
) -> ExcessRun:
    """Compare counts with their baseline: the count that a quiet or an ordinary year would have.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        method: "auto", or a published one: "serfling", "momo" or "direct".
        baseline: "quiet" is a year without epidemics or heat waves, for finding them. "ordinary"
            has the usual ones, for the total of a season or a year.
        train_until: Fit the baseline to nothing later.
        exclude: Ranges of days to leave out of it, like "2021-01-01:2021-02-28".
        period: Give the total of each of these ranges.
        episodes: Give a row for each episode of excess.
        since: Give running totals from this day.
        interval: For `period`: "full", "silcocks" or "poisson-excess".
        with_total: Add rows for the total of `by`, with no labels. The strata then add up to it.
        standard: Add rates standardised by age to the "european" (2013) or the "who" population.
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
        All have `excess_percent`, and with a `population`, `excess_per_100k`. In totals both have
        limits, such as `excess_percent_lower` and `excess_percent_upper`. A standard adds
        `crude_rate` and `standardised_rate` with its limits, per 100,000 a year.

    >>> import atalaia
    >>> wave = atalaia.excess(atalaia.example("deaths"), period="2026-07-13:2026-07-19")
    >>> round(wave["ratio"][0], 1)
    1.2
    """
    until = parse_optional_day("--train-until", train_until)
    settings = BaselineSettings(method, until, parse_spans("--exclude", exclude), baseline)
    spans, start = parse_spans("--period", period), parse_optional_day("--since", since)
    if bool(spans) + episodes + (start is not None) > 1:
        raise InputError("excess.several_tables")
    require_one_of("--interval", interval, INTERVALS, is_optional=True)
    require_one_of("--standard", standard, STANDARDS, is_optional=True)
    if interval is not None and not spans:
        raise InputError("excess.interval_alone")
    nowcasting = NowcastSettings(max_delay=max_delay, seed=seed)

    study = Study.load(source, options, history, nowcasting, with_total, standard)
    run = study.run(settings, Request(spans, start, episodes, interval))
    if interval == "poisson-excess":
        warn("excess.poisson_excess")
    for note in run.notes:
        tell(note)
    return run
