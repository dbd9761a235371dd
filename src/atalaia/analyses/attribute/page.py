"""The page of `attribute --report`."""

from typing import Any

import polars as pl

from atalaia.analyses.attribute.charts import lag_chart, season_chart, temperature_chart
from atalaia.analyses.attribute.estimate import AttributeRun
from atalaia.analyses.attribute.methods.support.task import EXTREMES
from atalaia.core.notes import Message
from atalaia.display.pages import MOST_CHARTED_SERIES, figure
from atalaia.display.sections import Section, beyond_the_charted, grid, report_page
from atalaia.display.words import Words

_ENDS = ("", "_lower", "_upper")
_MOST_READ = 6  # rows put into words


def attribute_page(run: AttributeRun) -> str:
    view, words = run.view, Words(run.view.period, events="deaths")
    introduction: list[str | Message] = [
        words("attribute.about", method=run.method),
        *run.notes,
        *beyond_the_charted(len(view.strata), words),
    ]
    sections = [Section(words("attribute.about_heading"), introduction)]
    tables = run.table, run.table_of(slice(run.asked, None)), run.curve(), run.lags()
    for series, labels in enumerate(view.strata.labels[:MOST_CHARTED_SERIES]):
        own = (t.filter(view.strata.positions(t) == series).drop(view.strata.by) for t in tables)
        reference = run.found[series].reference
        sections.append(_section(words.name(labels), reference, words, *own))
    return report_page(words("attribute.title"), view.as_of, words, sections)


def cause_name(cause: str, words: Words) -> str:
    return words(f"attribute.{cause}") if cause in EXTREMES else cause


def _section(
    name: str,
    reference: float,
    words: Words,
    rows: pl.DataFrame,
    seasons: pl.DataFrame,
    curve: pl.DataFrame,
    lags: pl.DataFrame,
) -> Section:
    names = {cause: cause_name(cause, words) for cause in rows["cause"]}
    rows, seasons, lags = (
        t.with_columns(pl.col("cause").replace(names)) for t in (rows, seasons, lags)
    )
    readings = (
        [_reading(row, words) for row in rows.to_dicts()] if rows.height <= _MOST_READ else []
    )
    figures = []
    if seasons["deaths"].count():
        figures.append(figure(season_chart(seasons, words), words, words("attribute.seasons")))
    if curve.height:
        caption = words("attribute.curve", degrees=words.number(reference, 1))
        figures.append(figure(temperature_chart(curve, reference, words), words, caption))
    for cause, shown in names.items():
        if (own := lags.filter(cause=shown)).height:
            key = f"attribute.lags_{cause if cause in EXTREMES else 'activity'}"
            figures.append(figure(lag_chart(own, words), words, words(key, name=shown)))
    percents = {f"percent{end}": 100 * pl.col(f"share{end}") for end in _ENDS}
    listed = rows.select("start", "end", "cause", "^deaths.*$", **percents, status="status")
    return Section(name, readings, figures, [grid(listed, words)])


def _reading(row: dict[str, Any], words: Words) -> str:
    span = {"cause": row["cause"], "start": words.day(row["start"]), "end": words.day(row["end"])}
    if row["deaths"] is None:
        return words("attribute.no_estimate", **span)
    deaths, lower, upper = (words.number(row[f"deaths{end}"], 0) for end in _ENDS)
    share = words.percent(row["share"], 1)
    text = words("attribute.reading", deaths=deaths, lower=lower, upper=upper, share=share, **span)
    if row["status"] == "entangled":
        return f"{text} {words('attribute.entangled')}"
    return text if row["deaths_lower"] > 0 else f"{text} {words('attribute.may_be_none')}"
