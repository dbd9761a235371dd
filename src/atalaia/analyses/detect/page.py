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
from atalaia.core.notes import Message
from atalaia.display.pages import name_of, render
from atalaia.display.sections import Grid, grid
from atalaia.display.words import Words

_MOST_CHARTED, _MOST_STILL, _MOST_LISTED, _LONG_VIEW = 20, 4, 1000, 800
_CHECKS = {
    "periods": "periods fitted",
    "left_out": "periods left out as outliers",
    "outliers": "box-plot outliers",
    "normality_p": "normality (Lilliefors), p",
    "autocorrelation_p": "autocorrelation (Ljung-Box), p",
    "trend_p": "trend, p",
    "season_p": "season, p",
    "mad": "mean absolute error (MAD), on held-back periods",
    "msd": "mean squared error (MSD)",
    "mape": "mean percentage error (MAPE)",
    "nominal_run_length": "periods between false alarms, in theory",
    "dispersion": "variance over mean",
    "aic": "AIC",
}


def detect_page(detection: Detection) -> str:
    view, settings = detection.view, detection.settings
    words = Words(view.period, events="cases")
    about = f"The method is “{settings.method}”. {settings.definition.about}"
    introduction: list[str | Message] = [about, *tally(detection)]
    if settings.definition.keeps_alpha:
        share = 100 * settings.level
        introduction.append(f"With no outbreak, about {share:.3g}% of periods alarm.")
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
        title="Outbreak detection",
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
    name = name_of(strata.labels[series])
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
        heading = "The latest alarms" if alarms.height > 12 else "Alarms"
        heading += ", per 100,000" * shown.is_per_100000
        table = alarms.head(12).select("date").hstack(pl.DataFrame(amounts)).hstack(rest)
        cells = grid(table, words)
        tables[heading] = replace(cells, is_text=[name == "date" for name in cells.headings])
    if coefficients is not None:
        rows = [[_text(value, words) for value in row] for row in own(coefficients).rows()]
        headings = ["term", "estimate", "standard error"]
        tables["The model"] = Grid(headings, [True, False, False], rows, 0)
    if facts:
        checks = own(detection.diagnostics()).row(0, named=True)
        if checks.get("normality_p") == 0.1:
            checks["normality_p"] = "0.1 or more"
        rows = [
            [_CHECKS.get(n) or n.replace("_", " "), _text(v, words)]
            for n, v in checks.items()
            if v is not None
        ]
        tables["Checks of the last fit"] = Grid(["check", "value"], [True, False], rows, 0)
    return {"name": name, "reasons": reasons(detection, series), "charts": charts, "tables": tables}


def _text(value: object, words: Words) -> str:
    if not isinstance(value, int | float):
        return "" if value is None else str(value)
    if 0 < value < 0.001:
        return "<0.001"
    return words.number(value, 0 if value == round(value) or abs(value) >= 100 else 3)
