"""Deaths due to heat, to cold and to diseases."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from typing import Unpack

import numpy as np

from atalaia.analyses.attribute.commands import ATTRIBUTE
from atalaia.analyses.attribute.estimate import AttributeRun, method_named, tasks_of
from atalaia.analyses.attribute.inputs import Causes, load_causes
from atalaia.analyses.attribute.methods.support.task import LONGEST_LAG, Task
from atalaia.analyses.common.inputs import Source
from atalaia.analyses.common.options import Names, Options
from atalaia.analyses.common.public import public
from atalaia.analyses.counts import mortality_seasons, settled_counts
from atalaia.core.arrays import Flags
from atalaia.core.checks import Span, SpanLike, parse_spans, require_between, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.notes import tell, warn
from atalaia.core.periods import Period, to_date
from atalaia.core.series import Timeline


@public(ATTRIBUTE)
def attribute(
    source: Source,
    *,
    temperature: str | None = None,
    unit: str | None = None,
    weather: Source | None = None,
    activity: Names = (),
    method: str = "auto",
    period: str | Sequence[SpanLike] = (),
    each: str | None = None,
    table: str = "deaths",
    seed: int = 0,
    **options: Unpack[Options],
) -> AttributeRun:
    """Estimate the deaths due to heat, to cold and to diseases, from years of days or weeks.

    Heat and cold are set against the temperature of least risk, and a disease against its absence.
    These are estimates from what goes together in time. They are no finding of cause.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        temperature: Its column. With no `activity`, it is looked for.
        unit: "celsius", "fahrenheit", "kelvin" or "tenths", if the heading does not say.
        weather: The temperatures, if they are not in `source`.
        activity: The columns with each disease's cases, rate or share of positive tests.
        method: "auto", or "dlnm": the design of Gasparrini and others (2015), as in R's dlnm.
        period: Give the deaths of each of these ranges, like "2022-07-01:2022-07-31".
        each: Give those of each "season" or "year".
        table: The "deaths", the "curve" of risk by temperature, or the risk by "lags" in days.
        seed: For the draws behind the intervals.
        **options

    Returns:
        A row for each series, span and cause: the `by` columns, `cause`, `deaths` with its 95%
        interval `deaths_lower` to `deaths_upper`, and `share` with `share_lower` and `share_upper`,
        of the `observed` deaths from `start` to `end`. Then the temperature of least risk, which
        is the `reference`, and `status`. The curves have `risk`, `risk_lower` and `risk_upper`.

    >>> import atalaia
    >>> city = atalaia.example("city")
    >>> found = atalaia.attribute(city, temperature="tmean", activity="influenza")
    >>> found["cause"].to_list(), found["share"].round(2).to_list()
    (['heat', 'cold', 'influenza'], [0.02, 0.06, 0.04])
    """
    chosen, spans = method_named(method), parse_spans("--period", period)
    if options.get("per") == "year" and each is None:  # what else could it mean here?
        each = options.pop("per")
    require_one_of("--each", each, ("season", "year"), is_optional=True)
    require_between("--seed", seed, 0, 2**32)
    if spans and each:
        raise InputError("attribute.period_and_each")
    names = (activity,) if isinstance(activity, str) else tuple(activity)
    if names and chosen.is_for_daily_temperatures:
        raise InputError("attribute.only_temperature", method=method)
    view, calendar, exposures = load_causes(
        source, Causes(temperature, unit, weather, names), options
    )
    if chosen.is_for_daily_temperatures and view.period is not Period.DAY:
        raise InputError("attribute.only_days", method=method)
    if exposures.is_weekly_mean:
        tell("attribute.weekly_means")

    timeline, tasks = view.timeline, tasks_of(view, calendar, settled_counts(view), exposures, seed)
    known = np.any([task.is_known for task in tasks], axis=0)
    within = np.flatnonzero(known if known.any() else ~known)[[0, -1]]
    whole = to_date(timeline.starts[within[0]]), to_date(timeline.ends[within[1]])
    slack = np.timedelta64(6 * view.period.is_weekly, "D")
    for first, last in spans:
        if first < timeline.starts[0] - slack or last > timeline.ends[-1] + slack:
            counted = {"first": timeline.starts[0], "last": timeline.ends[-1]}
            raise InputError("attribute.outside", start=first, end=last, **counted)
    seasons = _seasons(tasks, options.get("season_start"), each == "season")
    years = [
        (dt.date(y, 1, 1), dt.date(y, 12, 31)) for y in range(whole[0].year, whole[1].year + 1)
    ]
    seasons, years = (
        [span for span in some if (_periods(timeline, span) & known).any()] or [whole]
        for some in (seasons, years)
    )
    asked = list(spans) or {"season": seasons, "year": years, None: [whole]}[each]
    drawn = [*asked, *seasons]
    rows = np.array([_periods(timeline, span) for span in drawn])
    is_cut = [a < timeline.starts[0] - slack or b > timeline.ends[-1] + slack for a, b in drawn]
    run = AttributeRun.of(view, method, tasks, rows, len(asked), np.array(is_cut))
    for note in run.notes:
        tell(note)
    return run


def _periods(timeline: Timeline, span: Span) -> Flags:
    """Those that start within a span, or else the one that holds it."""
    starting = timeline.starting(*span)
    return starting if starting.any() else timeline.touching(*span)


def _seasons(tasks: list[Task], week: int | None, is_asked: bool) -> list[Span]:
    def of(task: Task) -> list[Span]:
        degrees = task.degrees
        wintry = task.deaths if degrees is None else -task.by_period(degrees[LONGEST_LAG:])
        return mortality_seasons(task.timeline, wintry, week)

    kinds = Counter(tuple(of(task)) for task in tasks)
    if len(kinds) > 1 and is_asked:
        warn("attribute.two_hemispheres")
    return list(kinds.most_common(1)[0][0])
