"""The page of `delays --report`."""

import numpy as np
import polars as pl

from atalaia.analyses.nowcast.delay_study import DelayStudy
from atalaia.core.arrays import ONE_DAY
from atalaia.display.charts import amount, lines_chart, time_axis, triangle_chart
from atalaia.display.pages import figure
from atalaia.display.sections import Section, grid, report_page
from atalaia.display.words import Words

_TRIANGLE_ROWS, _TRIANGLE_DELAYS = 56, 28
_HEADINGS = {
    "weekday": "By weekday of the event",
    "holiday": "For events on holidays and closed days",
    "month": "By month of the year",
}


def delays_page(study: DelayStudy) -> str:
    words, pooled = Words(study.view.period), study.pooled()
    table = pooled.table
    parts = {factor: rows.drop("factor") for (factor,), rows in table.group_by("factor")}
    sections = [
        Section(
            "How long reports take",
            _reading(table, study, words),
            tables=[grid(parts["all"], words)],
        ),
        triangle_section(pooled, words),
        _drift_section(parts["drift"], words),
    ]
    for factor, heading in _HEADINGS.items():
        if factor in parts and parts[factor].height > 1:
            sections.append(Section(heading, tables=[grid(parts[factor], words)]))
    if study.view.strata.by:
        strata = study.table.filter(factor="all").drop("factor", "level")
        sections.append(Section("By series", tables=[grid(strata, words)]))
    return report_page("Reporting delays", study.view.as_of, words, sections)


def _reading(table: pl.DataFrame, study: DelayStudy, words: Words) -> list[str]:
    whole, weekdays = table.row(0, named=True), table.filter(factor="weekday").sort("mean")
    within = {name: words.periods(whole[name]) for name in ("p50", "p90", "p99")}
    texts = [
        f"Of the events reported within {words.periods(study.max_delay)}, half come within "
        f"{within['p50']}, 90% within {within['p90']} and 99% within {within['p99']}. "
        f"{words.percent(whole['later'], 1)} of all reports came later than that."
    ]
    if weekdays.height > 1:
        fast, slow = weekdays.row(0, named=True), weekdays.row(-1, named=True)
        texts.append(
            f"The mean delay runs from {fast['mean']:.1f} days for events on a {fast['level']} "
            f"to {slow['mean']:.1f} for those on a {slow['level']}."
        )
    return [*texts, f"In the tables, p90 is the delay in {words.period}s by which 90% had come."]


def _drift_section(drift: pl.DataFrame, words: Words) -> Section:
    first_day = (pl.col("level") + "-01-01").str.slice(0, 10).str.to_date()
    lines = drift.select(date=first_day, median="p50", mean="mean", **{"90th percentile": "p90"})
    lines = lines.unpivot(index="date", variable_name="measure", value_name="delay")
    spec = lines_chart(
        lines, time_axis(lines), amount("delay", f"Delay, in {words.period}s"), "measure"
    )
    picture = figure(spec, words, "Delay by the date of the event.")
    if drift.height < 3:
        return Section("Over time", tables=[grid(drift, words)])
    return Section("Over time", figures=[picture])


def triangle_section(study: DelayStudy, words: Words) -> Section:
    triangle = study.recent_triangle(_TRIANGLE_ROWS)
    rows, delays = np.nonzero(triangle.timed[:, : _TRIANGLE_DELAYS + 1])
    if not len(rows):
        return Section("The reporting triangle", ["There has been only one delivery so far."])
    timeline = triangle.timeline
    cells = {"date": timeline.starts[rows], "end": timeline.ends[rows] + ONE_DAY, "delay": delays}
    spec = triangle_chart(
        pl.DataFrame(cells | {"count": triangle.counts[0, rows, delays]}), words.period
    )
    caption = (
        "Reports by the date of the event and their delay. Each delivery is a diagonal, so a pale "
        "one is a closed day or a missing file. The empty corner is what is still to come. "
        "A dot marks a correction downwards."
    )
    return Section("The reporting triangle", figures=[figure(spec, words, caption)])
