"""The page of `detect --report`."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.detect.alarms import Detection
from atalaia.analyses.detect.chapter import Watched
from atalaia.analyses.detect.charts import statistic_chart
from atalaia.analyses.detect.explanations import chart_reasons, status_notes, tally
from atalaia.analyses.detect.settings import CHARTS
from atalaia.analyses.detect.signals import recent_periods, series_periods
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
_METHODS = {
    "auto": "Each count, and its sums with the last few, is set against a seasonal baseline. "
    "The limit falls after high counts, because their evidence is carried on.",
    "farrington": "Each count is set against the same season of the last four years.",
    "ears": "Each value is set against the mean and deviation of seven recent periods.",
    "cusum": "Evidence of a rise above a seasonal baseline is added up until it passes a limit.",
    "glr": "Evidence of a rise of any size is added up until it passes a limit.",
    "beta": "Each rate is predicted from earlier ones, and evidence of a lasting rise is added up.",
    "chart": "Each value is set against a control chart. One below it may be under-reporting.",
}


def detect_page(detection: Detection) -> str:
    view, settings = detection.view, detection.settings
    words = Words(view.period, events="cases")
    about = _METHODS["chart" if settings.method in CHARTS else settings.method.partition("-")[0]]
    introduction = [f"The method is “{settings.method}”. {about}", *tally(detection)]
    if settings.method in ("auto", "cusum", "glr", "beta-glr"):
        introduction.append(
            f"With no outbreak, about {100 * settings.level:.3g}% of periods alarm."
        )
    watched, rows, order = Watched("", detection, words), [], list(range(len(view.strata)))
    if len(detection.timeline):
        rows = [watched.cells(row) for row in watched.standings.head(_MOST_LISTED).to_dicts()]
        order = watched.standings["series"].to_list()
    for place, row in enumerate(rows[:_MOST_CHARTED]):
        row["anchor"] = f"series-{place + 1}"
    coefficients = None if detection.models is None else detection.estimates(detection.models)
    details = [
        _detail(watched, series, coefficients, place < _MOST_STILL)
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
    watched: Watched, series: int, coefficients: pl.DataFrame | None, still: bool
) -> dict[str, Any]:
    detection, words = watched.detection, watched.words
    strata, judged = detection.view.strata, len(detection.timeline)
    name = name_of(strata.labels[series])
    length = int(np.clip(judged, 2 * words.period.per_year, _LONG_VIEW))
    charts = watched.charts(series, name, length, still)
    facts = detection.found.diagnostics
    if judged > 1 and "limit" in facts and np.isfinite(limit := facts["limit"][series]):
        periods = series_periods(detection, series, length)
        charts.insert(1, statistic_chart(periods, float(limit), words, still))

    def own(table: pl.DataFrame) -> pl.DataFrame:
        return table.filter(strata.positions(table) == series).drop(strata.by)

    alarms = detection.table.slice(series * judged, judged).filter("alarm").reverse()
    shown = [watched.amounts(row) for row in alarms.head(12).to_dicts()]
    tables = {}
    if shown:
        rest = alarms.head(12).select("start", "ratio")
        heading = "The latest alarms" if alarms.height > 12 else "Alarms"
        heading += ", per 100,000" * watched.is_per_100000
        table = alarms.head(12).select("date").hstack(pl.DataFrame(shown)).hstack(rest)
        cells = grid(table, words)
        tables[heading] = replace(cells, is_text=[name == "date" for name in cells.headings])
    if coefficients is not None:
        tables["The model"] = _exact(own(coefficients), words)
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
    reasons = chart_reasons(detection, series) if detection.settings.method in CHARTS else []
    return {"name": name, "reasons": reasons, "charts": charts, "tables": tables}


def _exact(table: pl.DataFrame, words: Words) -> Grid:
    rows = [[_text(value, words) for value in row] for row in table.rows()]
    return Grid(["term", "estimate", "standard error"], [True, False, False], rows, 0)


def _text(value: object, words: Words) -> str:
    if not isinstance(value, int | float):
        return "" if value is None else str(value)
    if 0 < value < 0.001:
        return "<0.001"
    return words.number(value, 0 if value == round(value) or abs(value) >= 100 else 3)
