"""The page of `delays --report`."""

import numpy as np
import polars as pl

from atalaia.analyses.nowcast.delay_study import DelayStudy
from atalaia.core.arrays import ONE_DAY
from atalaia.display.charts import amount, lines_chart, time_axis, triangle_chart
from atalaia.display.pages import figure
from atalaia.display.sections import Grid, Section, grid, report_page
from atalaia.display.words import Words

_TRIANGLE_ROWS, _TRIANGLE_DELAYS = 56, 28
_FACTORS = ("weekday", "holiday", "month")


def delays_page(study: DelayStudy) -> str:
    words, pooled = Words(study.view.period), study.pooled()
    table = pooled.table
    parts = {factor: rows.drop("factor") for (factor,), rows in table.group_by("factor")}
    sections = [
        Section(
            words("delays.heading"),
            _reading(table, study, words),
            tables=[_grid(parts["all"], words)],
        ),
        triangle_section(pooled, words),
        _drift_section(parts["drift"], words),
    ]
    for factor in _FACTORS:
        if factor in parts and parts[factor].height > 1:
            sections.append(
                Section(words(f"delays.{factor}"), tables=[_grid(parts[factor], words)])
            )
    if study.view.strata.by:
        strata = study.table.filter(factor="all").drop("factor", "level")
        sections.append(Section(words("delays.series"), tables=[grid(strata, words)]))
    return report_page(words("delays.title"), study.view.as_of, words, sections)


def _reading(table: pl.DataFrame, study: DelayStudy, words: Words) -> list[str]:
    whole, weekdays = table.row(0, named=True), table.filter(factor="weekday").sort("mean")
    within = {name: words.periods(whole[name]) for name in ("p50", "p90", "p99")}
    later, span = words.percent(whole["later"], 1), words.periods(study.max_delay)
    texts = [words("delays.reading", span=span, later=later, **within)]
    if weekdays.height > 1:
        fast, slow = weekdays.row(0, named=True), weekdays.row(-1, named=True)
        texts.append(words("delays.weekdays", fast=fast, slow=slow))
    return [*texts, words("delays.p90", unit=words.period)]


def _grid(levels: pl.DataFrame, words: Words) -> Grid:
    """These are the levels of a factor, which another language may not call as it does others."""
    named = levels.with_columns(pl.col("level").map_elements(words.value, pl.String))
    return grid(named.rename({"level": words("delays.level")}), words)


def _drift_section(drift: pl.DataFrame, words: Words) -> Section:
    first_day = (pl.col("level") + "-01-01").str.slice(0, 10).str.to_date()
    measures = {words(f"delays.line_{name}"): name for name in ("p50", "mean", "p90")}
    lines = drift.select(date=first_day, **measures)
    lines = lines.unpivot(index="date", variable_name="measure", value_name="delay")
    delay = amount("delay", words("report.delay_axis", unit=words.period))
    spec = lines_chart(lines, time_axis(lines), delay, "measure")
    picture = figure(spec, words, words("delays.describe"))
    if drift.height < 3:
        return Section(words("delays.drift"), tables=[_grid(drift, words)])
    return Section(words("delays.drift"), figures=[picture])


def triangle_section(study: DelayStudy, words: Words) -> Section:
    triangle = study.recent_triangle(_TRIANGLE_ROWS)
    rows, delays = np.nonzero(triangle.timed[:, : _TRIANGLE_DELAYS + 1])
    heading = words("delays.triangle")
    if not len(rows):
        return Section(heading, [words("delays.one_delivery")])
    timeline = triangle.timeline
    cells = {"date": timeline.starts[rows], "end": timeline.ends[rows] + ONE_DAY, "delay": delays}
    spec = triangle_chart(pl.DataFrame(cells | {"count": triangle.counts[0, rows, delays]}), words)
    return Section(heading, figures=[figure(spec, words, words("delays.about_triangle"))])
