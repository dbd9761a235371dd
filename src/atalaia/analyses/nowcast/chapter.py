"""The bulletin's forecast, and its table of the reports that came each day."""

from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.common.chapter import Chapter, Place
from atalaia.analyses.counts import finished_counts
from atalaia.analyses.nowcast.briefing import ForecastBriefing, NowcastBriefing
from atalaia.analyses.nowcast.forecast import baseline_name
from atalaia.analyses.nowcast.observations import nowcast_counts
from atalaia.analyses.nowcast.quantiles import range_columns
from atalaia.core.periods import Period
from atalaia.core.series import long_table
from atalaia.core.status import CountStatus
from atalaia.display.charts import counts_chart, key_of
from atalaia.display.pages import figure, fragment
from atalaia.display.suppression import suppress
from atalaia.display.words import Words

_NEWS = 7  # periods, by judgement; an older gap in the deliveries is only in their table
_LEAD_IN = 3  # the past that is drawn, in lengths of the forecast


def nowcast_chapter(briefing: NowcastBriefing, words: Words) -> Chapter:
    parts, deliveries = {}, briefing.deliveries
    tables = {"deliveries": deliveries, "track_record": briefing.track_record}
    if forecast := briefing.forecast:
        entry = _forecast_entry(briefing, forecast, words)
        parts[Place.OPENING] = fragment("nowcast/forecast.html", words, forecast=entry)
        tables |= {"forecast": forecast.table, "forecast_record": forecast.scores}
    if deliveries is not None and deliveries.height:
        rows = deliveries.reverse().to_dicts()
        parts[Place.DATA] = fragment("nowcast/deliveries.html", words, deliveries=rows)
    return Chapter(parts, {name: table for name, table in tables.items() if table is not None})


def delivery_cautions(briefing: NowcastBriefing, words: Words) -> list[str]:
    cautions = []
    if (deliveries := briefing.deliveries) is not None:
        for state in ("no-file", "small-file"):
            if len(days := deliveries.tail(_NEWS).filter(state=state)["report_date"]):
                named = words.series([words.short_day(day) for day in days])
                cautions.append(words(f"caution.{state}", days=named))
    return cautions


def _past(briefing: NowcastBriefing, length: int) -> pl.DataFrame:
    view, judged = briefing.total.view, briefing.total.judged
    seen = finished_counts(view) if judged is None else nowcast_counts(view, judged)
    has_data = seen.rank != CountStatus.MISSING.rank
    table = long_table(
        view.strata,
        view.timeline,
        reported=np.where(has_data, seen.reported, np.nan),
        observed=np.where(has_data, seen.observed, np.nan),
        **range_columns(briefing.total.nowcast, has_data.shape),
        estimated=seen.rank == CountStatus.NOWCAST.rank,
    )
    table = table.filter(pl.col("date") <= briefing.last_shown).tail(length)
    return suppress(table, briefing.suppress_below).drop("nowcast_status", "withheld", strict=False)


def _forecast_entry(
    briefing: NowcastBriefing, forecast: ForecastBriefing, words: Words
) -> dict[str, Any]:
    view = briefing.total.view
    span = words.periods(forecast.periods)
    if forecast.table is None or forecast.scores is None or forecast.ratio is None:
        return {"lack": words(f"forecast.{forecast.lack}", span=span)}

    coming = forecast.table.select(
        "date", observed="q50", lower="q2.5", upper="q97.5", estimated=False, forecast=True
    )
    periods = pl.concat(
        [_past(briefing, _LEAD_IN * forecast.periods), coming], how="diagonal_relaxed"
    )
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
            "range": words.between(row["lower"], row["upper"]),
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
