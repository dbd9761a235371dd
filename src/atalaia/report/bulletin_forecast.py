"""The forecast as the bulletin shows it: its chart, its table and its track record."""

from typing import Any

import polars as pl

from atalaia.core.periods import Period
from atalaia.jobs.briefing import Briefing
from atalaia.jobs.findings import Finding
from atalaia.jobs.forecasting import baseline_name
from atalaia.report.bulletin_series import range_text
from atalaia.report.charts import counts_chart, key_of
from atalaia.report.pages import figure
from atalaia.report.words import Words

_LEAD_IN = 3  # the past that is drawn, in lengths of the forecast


def forecast_entry(briefing: Briefing, total: Finding, words: Words) -> dict[str, Any] | None:
    forecast, view = briefing.forecast, briefing.total.view
    if forecast is None:
        return None
    span = words.periods(forecast.periods)
    if forecast.table is None or forecast.scores is None or forecast.ratio is None:
        return {"lack": words(f"forecast.{forecast.lack}", span=span)}

    coming = forecast.table.select(
        "date", observed="q50", lower="q2.5", upper="q97.5", estimated=False, forecast=True
    )
    past = total.periods.select("date", "reported", "observed", "lower", "upper", "estimated")
    periods = pl.concat([past.tail(_LEAD_IN * forecast.periods), coming], how="diagonal_relaxed")
    periods = periods.with_columns(pl.col("forecast").fill_null(False))
    entry: dict[str, Any] = {"lack": None, "figure": None, "key": key_of(periods)}
    if coming["observed"].is_not_null().any():
        entry["figure"] = figure(counts_chart(periods, words), words, words("forecast.describe"))

    baseline = baseline_name(view.period)
    errors = {
        (view.period.start(view.timeline.last - horizon), method == baseline): error / 100
        for horizon, method, error in forecast.scores.drop_nulls("median_error")
        .select("horizon", "method", "median_error")
        .rows()
    }
    entry["rows"] = [
        {
            "date": row["date"],
            "figure": words("remark.withheld")
            if row["observed"] is None
            else words.number(row["observed"], 0),
            "range": range_text(row["lower"], row["upper"], words),
            "errors": [words.percent(errors.get((row["date"], each)), 1) for each in (False, True)],
        }
        for row in coming.to_dicts()
    ]
    notes = [words("forecast.basis"), *[words("forecast.heat")] * forecast.has_heat]
    if not view.events.has_reports:
        notes.append(words("forecast.finished"))
    record = words(
        "forecast.record",
        count=forecast.scores["n"].max(),
        gain=words.percent(1 - forecast.ratio),
        held=words.percent(forecast.held),
    )
    heading = words("forecast.days" if view.period is Period.DAY else "forecast.weeks", span=span)
    return entry | {"heading": heading, "basis": " ".join(notes), "record": record}
