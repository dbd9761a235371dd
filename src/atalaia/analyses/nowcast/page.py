"""The page of `nowcast --report`."""

import numpy as np
import polars as pl

from atalaia.analyses.nowcast.delay_study import DelayStudy
from atalaia.analyses.nowcast.delays_page import triangle_section
from atalaia.analyses.nowcast.estimate import SHOWN
from atalaia.analyses.nowcast.function import TAKEN_AS_FINISHED, NowcastRun
from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.analyses.nowcast.quantiles import quantile_columns
from atalaia.core.arrays import trailing_sums
from atalaia.core.notes import Message
from atalaia.display.charts import counts_chart, key_of
from atalaia.display.pages import MOST_CHARTED_SERIES, figure
from atalaia.display.sections import Section, beyond_the_charted, grid, report_page
from atalaia.display.words import Words

_LEAD_IN = 35  # complete periods drawn before the nowcast


def nowcast_page(run: NowcastRun) -> str:
    view, result, settings = run.view, run.result, run.settings
    words = Words(view.period)
    has_reports = view.events.has_reports
    past = trailing_sums(view.counts(result.max_delay if has_reports else None), settings.window)
    window = words.periods(settings.window)
    sums = words("nowcast.sums", span=window) if settings.window > 1 else ""
    title = words("nowcast.sums_axis", span=window) if sums else None
    within = words.periods(result.max_delay)
    introduction: list[str | Message] = [
        words("nowcast.about", method=settings.method, span=within, sums=sums)
        if has_reports
        else TAKEN_AS_FINISHED,
        *[words("nowcast.about_forecast", span=words.periods(result.ahead))] * bool(result.ahead),
        *run.cautions(),
        *beyond_the_charted(len(view.strata), words),
    ]
    sections = [Section(words("nowcast.heading"), introduction)]
    if len(view.strata) > 1:
        total = result.summed(np.zeros(len(view.strata), dtype=int))
        periods = _periods(run, total, 0, past.sum(axis=0))
        sections.append(_series(words("page.total"), periods, words, title))
    for series, labels in enumerate(view.strata.labels[:MOST_CHARTED_SERIES]):
        sections.append(
            _series(words.name(labels), _periods(run, result, series, past[series]), words, title)
        )
    if has_reports:
        sections.append(triangle_section(DelayStudy(view, run.calendar, result.max_delay), words))
    if settings.method == "ratio" and settings.preset is None and result.estimated.any():
        sections += _ratio_sections(run, words)
    heading = words("nowcast.title_ahead" if result.ahead else "nowcast.title")
    return report_page(heading, view.as_of, words, sections)


def _periods(run: NowcastRun, result: Nowcast, series: int, past: np.ndarray) -> pl.DataFrame:
    columns = {name: values[series] for name, values in quantile_columns(result).items()}
    is_future = result.horizons < 0
    is_open = result.estimated[series] & (columns["status"] != NowcastStatus.COMPLETE.value)
    recent = pl.DataFrame(
        {
            "date": result.timeline.starts,
            "observed": columns["q50"],
            "lower": columns["q2.5"],
            "upper": columns["q97.5"],
            "estimated": is_open & ~is_future,
            "forecast": is_open & is_future,
            "status": list(columns["status"]),
        }
    ).fill_nan(None)
    whole = pl.DataFrame({"date": run.view.timeline.starts, "reported": past})
    whole = whole[run.settings.window - 1 :].tail(recent.height - result.ahead + _LEAD_IN)
    joined = whole.join(recent, "date", "full", coalesce=True).sort("date")
    return joined.with_columns(
        pl.col("observed").fill_null(pl.col("reported")),
        pl.col("estimated", "forecast").fill_null(False),
    )


def _series(name: str, periods: pl.DataFrame, words: Words, title: str | None) -> Section:
    informed = periods.filter(
        pl.col("estimated"), pl.col("status") != NowcastStatus.PROJECTED.value
    )
    coming = periods.filter("forecast")
    readings = [words("nowcast.none")] * coming.is_empty()
    if not informed.is_empty():
        last = informed.row(-1, named=True)
        ends = {end: words.number(last[end], 0) for end in ("lower", "upper")}
        reading = words(
            "answer.latest",
            day=words.short_day(last["date"]),
            range="" if last["lower"] is None else words("answer.range", **ends),
            **{column: words.number(last[column], 0) for column in ("observed", "reported")},
        )
        readings = [reading]
    for last in coming.tail(1).to_dicts():
        ends = {end: words.number(last[end], 0) for end in ("lower", "upper")}
        day, count = words.short_day(last["date"]), words.number(last["observed"], 0)
        within = words("answer.range", **ends)
        readings.append(words("nowcast.forecast", day=day, count=count, range=within))
    has_figure = pl.col("estimated") | pl.col("forecast") | (pl.col("status") == "complete")
    estimate = pl.when(has_figure).then("observed")
    shown = periods.tail(SHOWN + 1 + periods["reported"].null_count()).reverse()
    shown = shown.select("date", "reported", estimate.alias("estimate"), "lower", "upper", "status")
    picture = figure(
        counts_chart(periods, words, title=title), words, words("nowcast.describe", name=name)
    )
    return Section(name, readings, [picture], [grid(shown, words)], key_of(periods))


def _ratio_sections(run: NowcastRun, words: Words) -> list[Section]:
    table = run.diagnostics()
    keys = [*run.view.strata.by, "delay"]
    terms = ["term", "estimate", "std_error", "statistic", "p_value"]
    fits = table.drop(terms).unique(keys, maintain_order=True)
    reading, tests = words("nowcast.about_fits"), table.select(*keys, *terms)
    tests = tests.with_columns(pl.col("term").map_elements(words.value, pl.String))
    return [
        Section(words("nowcast.fits"), [reading], tables=[grid(fits, words)]),
        Section(words("nowcast.coefficients"), tables=[grid(tests, words)]),
    ]
