"""The page of `backtest --report`."""

from typing import Any

import polars as pl

from atalaia.analyses.backtest.function import Backtest
from atalaia.analyses.nowcast import ACCURACY, VALIDITY, baseline_name, summarise
from atalaia.display.charts import amount, band_chart, lines_chart
from atalaia.display.pages import figure, name_of
from atalaia.display.sections import Section, grid, report_page
from atalaia.display.words import Words

_GLOSSARY = (
    "WIS, the weighted interval score, is in events and rewards ranges that are both narrow and "
    "right; lower is better. Bias is the mean of estimate less final count. Errors are medians, in "
    "percent of the final count. Coverage is the share of final counts within the 50% or 95% range."
)
_EXCESS = (
    "A period is in excess when its final count is above the 95% limit of a baseline fitted before "
    "it. Sensitivity, specificity and the predictive values (ppv, npv) compare that with the "
    "estimate. Days saved is the mean lead in finding an episode, over uncorrected counts."
)


def backtest_page(run: Backtest) -> str:
    words, rows = Words(run.view.period), run.scored
    if rows.is_empty():
        sections = [Section("Nothing to score", ["No final count is known. Give an earlier --to."])]
    else:
        overall = summarise(rows, ["method"], ACCURACY)
        readings = [_reading(row, words) for row in overall.to_dicts()]
        days = f"{rows['as_of'].n_unique():,} days, from {rows['as_of'][0]} to {rows['as_of'][-1]}"
        scope = f"The nowcast was made again on {days}, each from what was known then."
        sections = [
            Section("Overall", [scope, *readings, _GLOSSARY], tables=[grid(overall, words)]),
            *_against_baseline(run, words),
            _by_horizon(rows, words),
            *_over_time(run, words),
            *_by_closed_days(rows, words),
            *_excess(run, words),
        ]
    subject = "nowcast and forecast" if (run.replayed["horizon"] < 0).any() else "nowcast"
    return report_page(f"Backtest of the {subject}", run.view.as_of, words, sections)


def _reading(row: dict[str, Any], words: Words) -> str:
    text = f"“{row['method']}” has a WIS of {words.number(row['wis'], 2)}."
    if row["median_error"] is not None:
        text += f" It is usually off by {row['median_error']:.1f}%"
        uncorrected = row["uncorrected_error"]
        text += (
            "." if uncorrected is None else f", and the uncorrected count by {uncorrected:.1f}%."
        )
    if row["coverage95"] is not None:
        text += f" Its 95% range holds {words.percent(row['coverage95'])} of final counts"
        text += ", so it is too narrow." if row["coverage95"] < 0.9 else "."
    return text


def _against_baseline(run: Backtest, words: Words) -> list[Section]:
    future, baseline = run.scored.filter(pl.col("horizon") < 0), baseline_name(run.view.period)
    if future.filter(method=baseline).is_empty():
        return []
    scores = summarise(future, ["method"], ACCURACY)
    wis = dict(scores.select("method", "wis").rows())
    to_beat = wis.pop(baseline)
    readings = [
        f"These are the periods after each as-of day, whose horizons are negative. “{baseline}” "
        "repeats the last period that reports told of (for days, the last of the same weekday), "
        "with a range from its own past errors.",
        *(
            f"The forecast from “{method}” {'beats' if own < to_beat else 'does not beat'} it, "
            f"with a WIS of {words.number(own, 2)} against {words.number(to_beat, 2)}."
            for method, own in wis.items()
        ),
    ]
    return [Section("The forecast against its baseline", readings, tables=[grid(scores, words)])]


def _by_horizon(rows: pl.DataFrame, words: Words) -> Section:
    scores = summarise(rows.sort("horizon", maintain_order=True), ["horizon", "method"], ACCURACY)
    title = f"Age of the estimate, in {words.period}s"
    title += "; a forecast's is negative" * bool((scores["horizon"] < 0).any())
    x = amount("horizon", title, axis={"tickMinStep": 1})
    measures = {
        "wis": ("WIS", "Weighted interval score; lower is better."),
        "median_error": ("Median error, %", "Median error, in percent of the final count."),
        "coverage95": ("Coverage", "Final counts within the 95% range; 0.95 is right."),
    }
    figures = [
        figure(
            lines_chart(scores.select("horizon", "method", name), x, amount(name, title), "method"),
            words,
            caption,
        )
        for name, (title, caption) in measures.items()
        if scores["horizon"].n_unique() > 1 and scores[name].is_not_null().any()
    ]
    return Section("By the age of the estimate", figures=figures, tables=[grid(scores, words)])


def _over_time(run: Backtest, words: Words) -> list[Section]:
    """The largest series: at the first age with some reports in, and as far ahead as scored."""
    rows, by, name = run.scored, run.view.strata.by, ""
    if by:
        largest = summarise(rows, by, {"final": pl.col("final").sum()}).sort("final").row(-1)[:-1]
        rows = rows.filter(*(pl.col(c) == label for c, label in zip(by, largest, strict=True)))
        name = f" in {name_of(largest)}"
    first, last = (int(end(rows["horizon"].to_numpy())) for end in (min, max))
    sections = []
    if last >= 0 and run.view.events.has_reports:
        age = min(max(first, 1), last)
        own = rows.filter(pl.col("method") != baseline_name(run.view.period), horizon=age)
        heading = f"Estimates at an age of {words.periods(age)}{name}"
        sections += _bands(heading, own, words)
    if first < 0:
        heading = f"Forecasts made {words.periods(-first)} before{name}"
        sections += _bands(heading, rows.filter(horizon=first), words)
    return sections


def _bands(heading: str, rows: pl.DataFrame, words: Words) -> list[Section]:
    figures = []
    for (method,), own in rows.group_by("method", maintain_order=True):
        table = own.select("date", estimate="q50", lower="q2.5", upper="q97.5", final="final")
        caption = f"“{method}”: the estimate (line), any 95% range (band), and final counts (dots)."
        figures.append(figure(band_chart(table, words("chart.count"), "final"), words, caption))
    return [Section(heading, figures=figures)] if figures else []


def _by_closed_days(rows: pl.DataFrame, words: Words) -> list[Section]:
    keys = ["horizon", "closed_days"]
    recent = rows.filter(pl.col("horizon").is_between(1, 5)).drop_nulls(keys)
    if recent.is_empty():
        return []
    scores = summarise(recent, [*keys, "method"], ACCURACY)
    table = scores.pivot("method", index=[*keys, "n"], values="median_error").sort(keys)
    reading = "Median error in percent, by the weekend days and holidays since the event."
    return [Section("By closed days", [reading], tables=[grid(table, words)])]


def _excess(run: Backtest, words: Words) -> list[Section]:
    judged = run.scored.drop_nulls("in_excess")
    if judged.is_empty():
        reason = "It needs report dates, single periods, and a year of complete counts before."
        return [Section("Finding excess", [f"This is not scored. {reason}"])]
    columns = ["method", *VALIDITY, "episodes", "days_saved", "false_episodes"]
    overall = run.table.filter(pl.col("horizon").is_null()).select(*run.view.strata.by, *columns)
    by_horizon = summarise(
        judged.sort("horizon", maintain_order=True), ["horizon", "method"], VALIDITY
    )
    return [
        Section("Finding excess", [_EXCESS], tables=[grid(overall, words), grid(by_horizon, words)])
    ]
