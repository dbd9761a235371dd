"""The page of `excess --report`."""

import numpy as np
import polars as pl

from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.study import ExcessRun
from atalaia.core.notes import Message
from atalaia.core.series import table_of
from atalaia.core.strata import By
from atalaia.display.charts import band_chart, counts_chart, key_of
from atalaia.display.pages import MOST_CHARTED_SERIES, figure
from atalaia.display.sections import Grid, Section, beyond_the_charted, grid, report_page
from atalaia.display.words import Words

_CLOSE_UP, _LONG_VIEW = 120, 1500  # periods


def excess_page(run: ExcessRun) -> str:
    assessment, table = run.assessment, run.table
    words, strata = Words(assessment.timeline.period), assessment.strata
    introduction: list[str | Message] = [
        words("excess_report.about", method=assessment.method, episode=words("about.episode")),
        *run.notes,
        *beyond_the_charted(len(strata), words),
    ]
    sections = [Section(words("excess_report.heading"), introduction)]
    if "ratio" in table.columns:
        sections.append(
            Section(words("excess_report.totals"), tables=_total_grids(table, strata.by, words))
        )
    is_running = {"date", "excess_lower"} <= set(table.columns)
    is_total = strata.positions(table) < 0
    for fitted, rows in (
        (run.total, table.filter(is_total)),
        (assessment, table.filter(~is_total)),
    ):
        if fitted is None:
            continue
        episodes = fitted.episodes()
        for series, labels in enumerate(fitted.strata.labels[:MOST_CHARTED_SERIES]):
            own, running = (
                each.filter(fitted.strata.positions(each) == series).drop(fitted.strata.by)
                for each in (episodes, rows)
            )
            sections.append(_series(fitted, series, words.name(labels), own, words))
            if is_running:
                sections.append(_running_section(running, words.name(labels), words))
    return report_page(words("excess_report.title"), run.as_of, words, sections)


def _total_grids(table: pl.DataFrame, by: By, words: Words) -> list[Grid]:
    """Counts and rates apart, as together they are too wide for a page."""
    table = table.with_columns(pl.col(by).fill_null(words("page.total")))
    rates = table.columns[table.columns.index("excess_percent") :]
    standardised = [name for name in rates if "_rate" in name]
    parts = ([name for name in rates if name not in standardised], standardised)
    keyed = (table.select(*by, "start", "end", *names) for names in parts if names)
    return [grid(each, words) for each in (table.drop(rates), *keyed)]


def _series(
    assessment: Assessment, series: int, name: str, episodes: pl.DataFrame, words: Words
) -> Section:
    columns = {"date": assessment.timeline.starts[-_LONG_VIEW:]}
    columns |= {column: values[series] for column, values in assessment.drawn(_LONG_VIEW).items()}
    periods = table_of(columns)
    caption = words("excess_report.describe", name=name)
    figures = [figure(counts_chart(periods, words), words, caption)]
    if periods.height > 2 * _CLOSE_UP and len(assessment.strata) == 1:
        caption = words("excess_report.close_up", span=words.periods(_CLOSE_UP))
        figures.append(figure(counts_chart(periods.tail(_CLOSE_UP), words), words, caption))
    listed = episodes.reverse().drop("open", "provisional")
    tables = [grid(listed, words)] if listed.height else []
    reading = _reading(episodes, assessment.compared[series], words)
    return Section(name, [reading], figures, tables, key_of(periods))


def _reading(episodes: pl.DataFrame, compared: np.ndarray, words: Words) -> str:
    if not compared.any():
        return words("excess_report.not_compared")
    if episodes.is_empty():
        span = words.periods(int(compared.sum()))
        return words("excess_report.no_episode", span=span)
    largest, last = episodes.sort("excess").row(-1, named=True), episodes.row(-1, named=True)
    size = [words.number(largest[name], 0) for name in ("excess", "excess_lower", "excess_upper")]
    now = "excess_report.open" if last["open"] else "excess_report.none_open"
    return words(
        "excess_report.episodes",
        count=episodes.height,
        now=words(now, day=words.day(last["start"])),
        start=words.day(largest["start"]),
        end=words.day(largest["end"]),
        size=size,
    )


def _running_section(running: pl.DataFrame, name: str, words: Words) -> Section:
    table = running.select("date", estimate="excess", lower="excess_lower", upper="excess_upper")
    caption = words("excess_report.about_running")
    picture = figure(band_chart(table, words("excess_report.running_axis")), words, caption)
    return Section(words("excess_report.running", name=name), figures=[picture])
