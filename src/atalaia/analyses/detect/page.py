"""The page of `detect --report`."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.detect.alarms import Detection
from atalaia.analyses.detect.charts import statistic_chart
from atalaia.analyses.detect.explanations import reasons, status_notes, tally
from atalaia.analyses.detect.shown import Shown
from atalaia.analyses.detect.signals import recent_periods, series_periods
from atalaia.core.notes import Message, recognised, spoken
from atalaia.display.pages import render
from atalaia.display.sections import Grid, grid
from atalaia.display.words import Words

_MOST_CHARTED, _MOST_STILL, _MOST_LISTED, _LONG_VIEW = 20, 4, 1000, 800


def detect_page(detection: Detection) -> str:
    view, settings = detection.view, detection.settings
    words = Words(view.period, events="cases")
    about = words("detect_report.method", method=settings.method, about=settings.definition.about)
    introduction: list[str | Message] = [about, *tally(detection)]
    if settings.definition.keeps_alpha:
        share = 100 * settings.level
        introduction.append(words("detect_report.alpha", share=share))
    shown, rows, order = Shown("", detection, words), [], list(range(len(view.strata)))
    if len(detection.timeline):
        rows = [shown.cells(row) for row in shown.standings.head(_MOST_LISTED).to_dicts()]
        order = shown.standings["series"].to_list()
    for place, row in enumerate(rows[:_MOST_CHARTED]):
        row["anchor"] = f"series-{place + 1}"
    estimates = detection.found.coefficients
    coefficients = detection.labelled(estimates) if estimates else None
    details = [
        _detail(shown, series, coefficients, place < _MOST_STILL)
        for place, series in enumerate(order[:_MOST_CHARTED])
    ]
    return render(
        "detect/page.html",
        words,
        title=words("detect_report.title"),
        as_of=view.as_of,
        introduction=introduction,
        notes=[*detection.notes, *status_notes(detection)],
        span=words.periods(recent_periods(view.period)),
        rows=rows,
        left_out=max(len(order) - _MOST_LISTED, 0),
        details=details,
        not_drawn=len(order) - len(details),
    )


def _detail(
    shown: Shown, series: int, coefficients: pl.DataFrame | None, still: bool
) -> dict[str, Any]:
    detection, words = shown.detection, shown.words
    strata, judged = detection.view.strata, len(detection.timeline)
    name = words.name(strata.labels[series])
    length = int(np.clip(judged, 2 * words.period.per_year, _LONG_VIEW))
    charts = shown.charts(series, name, length, still)
    facts = detection.found.diagnostics
    if judged > 1 and "limit" in facts and np.isfinite(limit := facts["limit"][series]):
        periods = series_periods(detection, series, length)
        charts.insert(1, statistic_chart(periods, float(limit), words, still))

    def own(table: pl.DataFrame) -> pl.DataFrame:
        return table.filter(strata.positions(table) == series).drop(strata.by)

    alarms = detection.table.slice(series * judged, judged).filter("alarm").reverse()
    amounts = [shown.amounts(row) for row in alarms.head(12).to_dicts()]
    tables = {}
    if amounts:
        rest = alarms.head(12).select("start", "ratio")
        heading = words("detect_report.latest" if alarms.height > 12 else "detect_report.alarms")
        heading += words("detect_report.per_100000") * shown.is_per_100000
        table = alarms.head(12).select("date").hstack(pl.DataFrame(amounts)).hstack(rest)
        cells = grid(table, words)
        tables[heading] = replace(cells, is_text=[not at for at in range(len(cells.headings))])
    if coefficients is not None:
        rows = [[_text(value, words) for value in row] for row in own(coefficients).rows()]
        headings = [words(f"detect_report.{name}") for name in ("term", "estimate", "error")]
        tables[words("detect_report.model")] = Grid(headings, [True, False, False], rows)
    if facts:
        checks = own(detection.diagnostics()).row(0, named=True)
        if checks.get("normality_p") == 0.1:
            checks["normality_p"] = words("detect_report.large_p")
        rows = [
            [
                words(f"detect_check.{n}") if words.has(f"detect_check.{n}") else words.heading(n),
                _text(v, words),
            ]
            for n, v in checks.items()
            if v is not None
        ]
        headings = [words("detect_report.check"), words("detect_report.value")]
        tables[words("detect_report.checks")] = Grid(headings, [True, False], rows)
    return {"name": name, "reasons": reasons(detection, series), "charts": charts, "tables": tables}


def _text(value: object, words: Words) -> str:
    if not isinstance(value, int | float):
        return "" if value is None else words.value(spoken(recognised(str(value), "core.term_")))
    if 0 < value < 0.001:
        return f"<{words.format(0.001, 'g')}"
    return words.number(value, 0 if value == round(value) or abs(value) >= 100 else 3)
