"""The page of `backtest --report`."""

from typing import Any

import polars as pl

from atalaia.analyses.backtest.function import Backtest
from atalaia.analyses.nowcast import ACCURACY, VALIDITY, baseline_name, summarise
from atalaia.display.charts import amount, band_chart, lines_chart
from atalaia.display.pages import figure
from atalaia.display.sections import Section, grid, report_page
from atalaia.display.words import Words


def backtest_page(run: Backtest) -> str:
    words, rows = Words(run.view.period), run.scored
    if rows.is_empty():
        sections = [Section(words("backtest.nothing"), [words("backtest.no_final")])]
    else:
        overall = summarise(rows, ["method"], ACCURACY)
        readings = [_reading(row, words) for row in overall.to_dicts()]
        days = rows["as_of"]
        scope = words("backtest.scope", days=days.n_unique(), first=days[0], last=days[-1])
        texts = [scope, *readings, words("backtest.glossary")]
        sections = [
            Section(words("backtest.overall"), texts, tables=[grid(overall, words)]),
            *_against_baseline(run, words),
            _by_horizon(rows, words),
            *_over_time(run, words),
            *_by_closed_days(rows, words),
            *_excess(run, words),
        ]
    is_ahead = (run.replayed["horizon"] < 0).any()
    title = words("backtest.title_ahead" if is_ahead else "backtest.title")
    return report_page(title, run.view.as_of, words, sections)


def _reading(row: dict[str, Any], words: Words) -> str:
    texts = [words("backtest.wis", method=row["method"], wis=words.number(row["wis"], 2))]
    if (error := row["median_error"]) is not None:
        uncorrected = row["uncorrected_error"]
        key = "backtest.error" if uncorrected is None else "backtest.errors"
        texts.append(words(key, error=error, uncorrected=uncorrected))
    if (held := row["coverage95"]) is not None:
        key = "backtest.too_narrow" if held < 0.9 else "backtest.held"
        texts.append(words(key, share=words.percent(held)))
    return " ".join(texts)


def _against_baseline(run: Backtest, words: Words) -> list[Section]:
    future, baseline = run.scored.filter(pl.col("horizon") < 0), baseline_name(run.view.period)
    if future.filter(method=baseline).is_empty():
        return []
    scores = summarise(future, ["method"], ACCURACY)
    wis = dict(scores.select("method", "wis").rows())
    to_beat = wis.pop(baseline)
    readings = [words("backtest.baseline", method=baseline)]
    for method, own in wis.items():
        key = "backtest.beats" if own < to_beat else "backtest.does_not_beat"
        scored = {"own": words.number(own, 2), "other": words.number(to_beat, 2)}
        readings.append(words(key, method=method, **scored))
    return [Section(words("backtest.against"), readings, tables=[grid(scores, words)])]


def _by_horizon(rows: pl.DataFrame, words: Words) -> Section:
    scores = summarise(rows.sort("horizon", maintain_order=True), ["horizon", "method"], ACCURACY)
    title = words("backtest.age_axis", unit=words.period)
    title += words("backtest.negative") * bool((scores["horizon"] < 0).any())
    x = amount("horizon", title, axis={"tickMinStep": 1})
    measures = {
        name: (words(f"backtest.{name}_axis"), words(f"backtest.{name}_caption"))
        for name in ("wis", "median_error", "coverage95")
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
    return Section(words("backtest.by_age"), figures=figures, tables=[grid(scores, words)])


def _over_time(run: Backtest, words: Words) -> list[Section]:
    """The largest series: at the first age with some reports in, and as far ahead as scored."""
    rows, by, name = run.scored, run.view.strata.by, ""
    if by:
        largest = summarise(rows, by, {"final": pl.col("final").sum()}).sort("final").row(-1)[:-1]
        rows = rows.filter(*(pl.col(c) == label for c, label in zip(by, largest, strict=True)))
        name = words("backtest.in_series", name=words.name(largest))
    first, last = (int(end(rows["horizon"].to_numpy())) for end in (min, max))
    sections = []
    if last >= 0 and run.view.events.has_reports:
        age = min(max(first, 1), last)
        own = rows.filter(pl.col("method") != baseline_name(run.view.period), horizon=age)
        heading = words("backtest.estimates", span=words.periods(age), where=name)
        sections += _bands(heading, own, words)
    if first < 0:
        heading = words("backtest.forecasts", span=words.periods(-first), where=name)
        sections += _bands(heading, rows.filter(horizon=first), words)
    return sections


def _bands(heading: str, rows: pl.DataFrame, words: Words) -> list[Section]:
    figures = []
    for (method,), own in rows.group_by("method", maintain_order=True):
        table = own.select("date", estimate="q50", lower="q2.5", upper="q97.5", final="final")
        caption = words("backtest.describe", method=method)
        figures.append(figure(band_chart(table, words("chart.count"), "final"), words, caption))
    return [Section(heading, figures=figures)] if figures else []


def _by_closed_days(rows: pl.DataFrame, words: Words) -> list[Section]:
    keys = ["horizon", "closed_days"]
    recent = rows.filter(pl.col("horizon").is_between(1, 5)).drop_nulls(keys)
    if recent.is_empty():
        return []
    scores = summarise(recent, [*keys, "method"], ACCURACY)
    table = scores.pivot("method", index=[*keys, "n"], values="median_error").sort(keys)
    reading = words("backtest.about_closed")
    return [Section(words("backtest.closed"), [reading], tables=[grid(table, words)])]


def _excess(run: Backtest, words: Words) -> list[Section]:
    heading, judged = words("backtest.excess"), run.scored.drop_nulls("in_excess")
    if judged.is_empty():
        return [Section(heading, [words("backtest.not_scored")])]
    columns = ["method", *VALIDITY, "episodes", "days_saved", "false_episodes"]
    overall = run.table.filter(pl.col("horizon").is_null()).select(*run.view.strata.by, *columns)
    by_horizon = summarise(
        judged.sort("horizon", maintain_order=True), ["horizon", "method"], VALIDITY
    )
    tables = [grid(overall, words), grid(by_horizon, words)]
    return [Section(heading, [words("backtest.about_excess")], tables=tables)]
