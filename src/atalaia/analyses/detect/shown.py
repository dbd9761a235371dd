"""One disease's signals as they may be shown."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from atalaia.analyses.detect.alarms import Detection
from atalaia.analyses.detect.charts import LEVELS, KeyedFigure, channel_chart, limits_chart
from atalaia.analyses.detect.signals import in_order, recent_periods, series_periods, standings
from atalaia.display.pages import name_of
from atalaia.display.suppression import suppress
from atalaia.display.words import NO_VALUE, Words

TONES = {"strong": "episode", "signal": "watch", "low": "watch", "unknown": "unknown"}
TONES |= {"withheld": "withheld", "quiet": "normal"}
COLUMNS = ("date", "observed", "expected", "lower", "upper", "q_value", "method", "status")
_REVEALING = ("ratio", "q_value", "rank", "start", "p_alarm")  # of a count that is to be hidden


@dataclass(frozen=True)
class Shown:
    name: str
    detection: Detection
    words: Words
    suppress_below: int | None = None

    @cached_property
    def table(self) -> pl.DataFrame:
        table = self.detection.table
        if self.suppress_below is None:
            return table
        # Lowered by the counts before it, the limit would give those away.
        blanked = [
            pl.lit(None, table[n].dtype).alias(n) for n in (*_REVEALING, "upper") if n in table
        ]
        table = suppress(table.with_columns(blanked), self.suppress_below)
        return table.with_columns(pl.when(~pl.col("withheld")).then(pl.col("alarm", "status")))

    @cached_property
    def standings(self) -> pl.DataFrame:
        table, labels = standings(self.detection), self.detection.view.strata.labels
        rows = self.table[table["row"]]
        places = [name_of(labels[series], self.words("page.total")) for series in table["series"]]
        table = table.hstack(rows.select(COLUMNS)).with_columns(
            disease=pl.lit(self.name), place=pl.Series(places, dtype=pl.String)
        )
        if "withheld" in rows:
            hidden = {"state": pl.lit("withheld"), "since": None, "strength": None}
            when = pl.when(rows["withheld"].fill_null(False))
            table = table.with_columns(**{k: when.then(v).otherwise(k) for k, v in hidden.items()})
        return in_order(table.with_columns(pl.col("observed").cast(pl.Float64)))

    def cells(self, row: dict[str, Any]) -> dict[str, Any]:
        """A row of the standings, as text."""
        words, status, since = self.words, row["status"], row["since"]
        is_plain = status in ("ok", "possible-under-reporting") or status is None
        remarks = [] if is_plain else [words(f"detect_status.{status}")]
        remarks += [words("detect_chart.per_100000")] * self.is_per_100000
        place = row["place"] if self.detection.view.strata.by or not self.name else ""
        texts = {
            "name": ", ".join(filter(None, [self.name, place])),
            "tone": TONES[row["state"]],
            "date": _unbroken(words.short_day(row["date"])),
            "since": _unbroken(words.short_day(since)) if since else "",
            "q_value": words.chance(row["q_value"]) if since and row["q_value"] is not None else "",
            "remark": "; ".join(remarks),
        }
        passed = {"upper": row["lower"]} if row["state"] == "low" else {}
        return row | self.amounts(row | passed) | texts

    @cached_property
    def is_per_100000(self) -> bool:
        return self.detection.settings.is_rate and not (self.detection.task.observed > 0.05).any()

    def amounts(self, row: dict[str, Any]) -> dict[str, str]:
        def text(value: float | None) -> str:
            if value is None or not self.detection.settings.is_rate:
                return self.words.number(value)
            value *= 100_000 if self.is_per_100000 else 1
            return self.words.number(value, 3 if value < 1 else 1)

        return {name: text(row[name]) for name in ("observed", "expected", "upper")}

    def charts(self, series: int, name: str, length: int, still: bool) -> list[KeyedFigure]:
        periods = series_periods(self.detection, series, length)
        unit = "rate" if self.detection.settings.is_rate else "cases"
        if self.is_per_100000:
            periods, unit = periods.with_columns(pl.col(LEVELS) * 100_000), "per_100000"
        unit = self.words(f"detect_chart.{unit}")
        channel = channel_chart(periods, unit, self.words, still)
        return [limits_chart(periods, unit, name, self.words, still), *filter(None, [channel])]

    def overview(self) -> dict[str, str]:
        words, states = self.words, self.standings["state"]
        judged = self.detection.table.filter(pl.col("alarm").is_not_null())["date"].sort()
        counts = {
            "series": len(states),
            "signals": states.is_in(["strong", "signal"]).sum(),
            "unknown": states.is_in(["unknown", "withheld"]).sum(),
        }
        return {name: words.number(int(count)) for name, count in counts.items()} | {
            "name": self.name,
            "method": self.detection.settings.method,
            "span": words.periods(recent_periods(words.period)),
            "latest": words.short_day(judged[-1]) if len(judged) else NO_VALUE,
        }


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")
