"""The bulletin's chapter of figures corrected for incomplete registration."""

import datetime as dt
from typing import Any

import polars as pl
from babel.dates import format_interval

from atalaia.analyses.common.cartographer import Cartographer
from atalaia.analyses.common.chapter import Chapter, Place, Topic
from atalaia.analyses.completeness.corrected import Corrected, correct
from atalaia.analyses.completeness.layer import completeness_layer
from atalaia.analyses.completeness.offset import Correction
from atalaia.analyses.excess import Briefing
from atalaia.core.strata import Strata
from atalaia.display.charts import amount, lines_chart, time_axis
from atalaia.display.pages import MOST_CHARTED_SERIES, Figure, figure, fragment, name_of
from atalaia.display.words import LOCALES, NO_VALUE, Words

_COLUMNS = (
    "registered",
    "coverage",
    "corrected",
    "corrected_rate",
    "corrected_expected",
    "corrected_excess",
)
_PERIODS, _YEARS, _EPISODES, _NAMED = 120, 6, 5, 8


def corrected_chapter(
    briefing: Briefing, correction: Correction, words: Words, maps: Cartographer | None = None
) -> Chapter:
    blocks = correct(briefing, correction)
    total, by_year = blocks[0], [block.years() for block in blocks]
    year, episodes = total.last_year().row(0, named=True), [block.episodes() for block in blocks]
    span = {end: words.day(year[end]) for end in ("start", "end")}
    summary = words("completeness.nothing")
    if year["corrected"] is not None:
        counts = {name: words.number(year[name], 0) for name in ("registered", "corrected")}
        share = words.percent(year["coverage"] / 100)
        summary = words("completeness.summary", coverage=share, **counts, **span)
    spans = ("years", by_year[0], _YEARS), ("episodes", episodes[0], _EPISODES)
    tables = [
        _table(words(f"completeness.{name}"), rows.reverse(), (), most, words)
        for name, rows, most in spans
        if rows.height
    ]
    for block in blocks[1:]:
        if len(by := block.block.view.strata.by) == 1:
            caption = words("completeness.strata", columns=words.term(by[0]), **span)
            rows = _last_year(block, correction)
            tables.append(_table(caption, rows, by, MOST_CHARTED_SERIES, words))
    drawn = None
    if maps and (at := maps.choose([block.block.view.strata for block in blocks])):
        rows, by = _last_year(blocks[at], correction), blocks[at].block.view.strata.by
        layer = completeness_layer(
            Strata(by, tuple(rows.select(by).rows())), (rows["coverage"] / 100).to_list(), words
        )
        drawn = maps.draw(layer, words, has_clusters=False)
    pressing, others = _cautions(briefing, correction, words)
    html = fragment(
        "completeness/chapter.html",
        words,
        summary=summary,
        cautions=pressing + others,
        figure=_figure(total, words),
        map=drawn,
        tables=tables,
        columns=[name for name in _COLUMNS if any(t[name].count() for t in by_year)],
    )
    files = {}
    for number, (block, suffix) in enumerate(zip(blocks, briefing.recent.suffixes, strict=True)):
        files[f"corrected{suffix}"] = block.periods(_PERIODS)
        files[f"corrected_years{suffix}"] = by_year[number]
        files[f"corrected_episodes{suffix}"] = episodes[number]
    topic = Topic("coverage", " ".join([summary, *pressing]), "watch" if pressing else "normal")
    return Chapter({Place.BODY: html}, files, topic, figures=[drawn] if drawn else [])


def _last_year(block: Corrected, correction: Correction) -> pl.DataFrame:
    rows = block.last_year()
    if correction.uncorrected:  # they must not seem to have a coverage of 100%
        return rows.with_columns(pl.when(pl.col("coverage") != 100).then("coverage"))
    return rows


def _cautions(
    briefing: Briefing, correction: Correction, words: Words
) -> tuple[list[str], list[str]]:
    """Those that belong on the first screen, and the others."""
    pressing, others = [], []
    if correction.last_year < briefing.recent.last_shown.year:
        pressing.append(words("completeness.stale", year=correction.last_year))
    if missing := correction.uncorrected:
        names = [_name(labels, words) for labels in missing[:_NAMED]]
        if len(missing) > _NAMED:
            names.append(words("completeness.others", count=len(missing) - _NAMED))
        pressing.append(words("completeness.uncorrected", names=words.series(names)))
    if correction.first_year > correction.earliest_count:
        others.append(words("completeness.late", year=correction.first_year))
    return pressing, others + [words("completeness.projected")] * correction.is_projected


def _name(labels: tuple[str | None, ...], words: Words) -> str:
    return name_of(tuple(words.label(str(label)) for label in labels))


def _table(
    caption: str, rows: pl.DataFrame, by: tuple[str, ...], most: int, words: Words
) -> dict[str, Any]:
    return {
        "caption": caption,
        "heading": words.term(by[0]) if by else words("completeness_column.span"),
        "rows": [_row(row, by, words) for row in rows.head(most).iter_rows(named=True)],
        "has_more": rows.height > most,
    }


def _row(row: dict[str, Any], by: tuple[str, ...], words: Words) -> dict[str, Any]:
    lower, upper = (words.number(row[f"corrected_excess_{end}"], 0) for end in ("lower", "upper"))
    return {name: words.number(row[name], 0) for name in _COLUMNS} | {
        "name": _name((row[by[0]],), words) if by else _span(row["start"], row["end"], words),
        "is_short": row["periods_lacking"] > 0,
        "coverage": words.percent(row["coverage"] and row["coverage"] / 100, 1),
        "corrected_rate": words.number(row["corrected_rate"], 1),
        "range": "" if lower == NO_VALUE else words("completeness_column.ends", a=lower, b=upper),
    }


def _span(start: dt.date, end: dt.date, words: Words) -> str:
    if (start, end) == (dt.date(start.year, 1, 1), dt.date(start.year, 12, 31)):
        return str(start.year)
    return format_interval(start, end, "yMd", locale=LOCALES[words.language])


def _figure(total: Corrected, words: Words) -> Figure:
    periods = total.periods(_PERIODS)
    whole = pl.Series(total.whole[0, : total.last + 1]).tail(_PERIODS)
    periods = periods.with_columns(pl.when(whole).then(pl.col("registered", "corrected")))
    has_baseline = bool(periods["corrected_expected"].count())
    names = ["corrected", "registered"] + ["corrected_expected"] * has_baseline
    titles = {name: words(f"completeness_column.{name}") for name in names}
    lines = periods.rename(titles).unpivot(list(titles.values()), index="date")
    spec = lines_chart(lines, time_axis(lines), amount("value", words("chart.count")), "variable")
    return figure(spec, words, words("completeness.chart"))
