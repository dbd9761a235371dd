"""The page of `excess --report`."""

import numpy as np
import polars as pl

from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.study import ExcessRun
from atalaia.core.notes import Message
from atalaia.core.series import table_of
from atalaia.core.strata import By
from atalaia.display.charts import band_chart, counts_chart, key_of
from atalaia.display.pages import MOST_CHARTED_SERIES, figure, name_of
from atalaia.display.sections import Grid, Section, beyond_the_charted, grid, report_page
from atalaia.display.words import Words

_CLOSE_UP, _LONG_VIEW = 120, 1500  # periods


def excess_page(run: ExcessRun) -> str:
    assessment, table = run.assessment, run.table
    words, strata = Words(assessment.timeline.period), assessment.strata
    introduction: list[str | Message] = [
        f"The baseline is “{assessment.method}”. {words('about.episode')}",
        *run.notes,
        *beyond_the_charted(len(strata)),
    ]
    sections = [Section("What is compared", introduction)]
    if "ratio" in table.columns:
        sections.append(Section("Totals", tables=_total_grids(table, strata.by, words)))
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
            sections.append(_series(fitted, series, name_of(labels), own, words))
            if is_running:
                sections.append(_running_section(running, name_of(labels), words))
    return report_page("Excess", run.as_of, words, sections)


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
    figures = [figure(counts_chart(periods, words), words, f"Observed and expected: {name}")]
    if periods.height > 2 * _CLOSE_UP and len(assessment.strata) == 1:
        caption = f"The last {words.periods(_CLOSE_UP)}."
        figures.append(figure(counts_chart(periods.tail(_CLOSE_UP), words), words, caption))
    listed = episodes.reverse().drop("open", "provisional")
    tables = [grid(listed, words)] if listed.height else []
    reading = _reading(episodes, assessment.compared[series], words)
    return Section(name, [reading], figures, tables, key_of(periods))


def _reading(episodes: pl.DataFrame, compared: np.ndarray, words: Words) -> str:
    if not compared.any():
        return "No period could be compared with a baseline."
    if episodes.is_empty():
        span = words.periods(int(compared.sum()))
        return f"There is no episode of excess in the {span} compared."
    largest, last = episodes.sort("excess").row(-1, named=True), episodes.row(-1, named=True)
    size = [words.number(largest[name], 0) for name in ("excess", "excess_lower", "excess_upper")]
    now = f"One is open, since {words.day(last['start'])}." if last["open"] else "None is open."
    return (
        f"Episodes: {episodes.height}. {now} The largest ran from {words.day(largest['start'])} to "
        f"{words.day(largest['end'])}, with {size[0]} in excess (95% range {size[1]} to {size[2]})."
    )


def _running_section(running: pl.DataFrame, name: str, words: Words) -> Section:
    table = running.select("date", estimate="excess", lower="excess_lower", upper="excess_upper")
    caption = "Observed less expected, added up, with its 95% range."
    picture = figure(band_chart(table, "Cumulative excess"), words, caption)
    return Section(f"Cumulative excess: {name}", figures=[picture])
