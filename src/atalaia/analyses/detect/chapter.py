"""The bulletin's list of signals, across diseases and places."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from atalaia.analyses.common.chapter import Chapter, Place, Topic
from atalaia.analyses.detect.alarms import Detection
from atalaia.analyses.detect.charts import LEVELS, KeyedFigure, channel_chart, limits_chart
from atalaia.analyses.detect.signals import in_order, recent_periods, series_periods, standings
from atalaia.core.periods import Period
from atalaia.display.pages import fragment, name_of
from atalaia.display.suppression import suppress
from atalaia.display.words import NO_VALUE, Words

_TONES = {"strong": "episode", "signal": "watch", "low": "watch", "unknown": "unknown"}
_TONES |= {"withheld": "withheld", "quiet": "normal"}
_MOST_LISTED, _MOST_CHARTED, _MOST_STILL = 1000, 6, 1
_COLUMNS = ("date", "observed", "expected", "lower", "upper", "q_value", "method", "status")
_REVEALING = ("ratio", "q_value", "rank", "start", "p_alarm")  # of a count that is to be hidden


@dataclass(frozen=True)
class DiseaseOutcome:
    """With no `detection`, `problem` says why."""

    name: str
    table: str  # its name
    inbox: str
    detection: Detection | None
    problem: str = ""
    is_main: bool = False


@dataclass(frozen=True)
class Shown:
    """One disease's results as they may be shown."""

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
        table = table.hstack(rows.select(_COLUMNS)).with_columns(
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
            "tone": _TONES[row["state"]],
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


def detect_chapter(
    diseases: list[DiseaseOutcome], language: str, suppress_below: int | None
) -> Chapter:
    words = Words(Period.WEEK, language, "cases")
    shown = {
        d.table: Shown(d.name, found, Words(found.view.period, language, "cases"), suppress_below)
        for d in diseases
        if (found := d.detection) is not None
    }
    every = [each.standings.with_columns(table=pl.lit(table)) for table, each in shown.items()]
    nothing = pl.DataFrame(schema={"state": pl.String, "strength": pl.Float64})
    ranked = in_order(pl.concat(every or [nothing], how="vertical_relaxed"))
    noted = ranked.filter(~pl.col("state").is_in(["quiet", "withheld"]))
    rows = [shown[row["table"]].cells(row) for row in noted.head(_MOST_LISTED).to_dicts()]
    charted = [row for row in rows if row["since"] and suppress_below is None][:_MOST_CHARTED]
    for place, row in enumerate(charted):
        own = shown[row["table"]]
        length = max(round(own.words.period.per_year), 24)
        row["charts"] = own.charts(row["series"], row["name"], length, place < _MOST_STILL)
        row["anchor"] = f"signal-{place + 1}"

    problems = [disease for disease in diseases if disease.detection is None]
    summary = _summary(ranked, rows, problems, words)
    # On most days some of the inbox's own strata are weak or unjudged. They have their levels.
    main = [each.table for each in diseases if each.is_main]
    states = {
        row["state"]
        for row in ranked.iter_rows(named=True)
        if row["state"] == "strong" or row["table"] not in main
    }
    tone = next((_TONES[state] for state in ("strong", "signal", "low") if state in states), None)
    tone = tone or ("unknown" if problems or states & {"unknown", "withheld"} else "normal")
    html = fragment(
        "detect/chapter.html",
        words,
        summary=summary,
        rows=rows,
        left_out=noted.height - len(rows),
        charted=charted,
        overviews=[each.overview() for each in shown.values()],
        problems=problems,
        withheld=int((ranked["state"] == "withheld").sum()),
    )
    tables = {name: each.table for name, each in shown.items()}
    if shown:
        tables["signals"] = noted.select("disease", "place", "state", "since", *_COLUMNS)
    topic = Topic("diseases", summary, tone, tuple(each.inbox for each in diseases))
    strongest = charted[0]["charts"][0].figure if charted else None
    mailed = strongest and replace(strongest, key=words("detect_chart.key"))
    return Chapter({Place.BODY: html}, tables, topic, figure=mailed)


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _summary(
    ranked: pl.DataFrame, rows: list[dict[str, Any]], problems: list[DiseaseOutcome], words: Words
) -> str:
    count = {state: int((ranked["state"] == state).sum()) for state in _TONES}
    signals, unjudged = count["strong"] + count["signal"], count["unknown"] + count["withheld"]
    if signals:
        form = f"{rows[0]['state']}_{'one' if signals == 1 else 'many'}"
        sentences = [words(f"detect.{form}", name=rows[0]["name"], count=words.number(signals))]
    elif judged := ranked.height - unjudged:
        sentences = [words("detect.quiet", count=words.number(judged))]
    else:
        sentences = [words("detect.cannot_tell")]
    if count["low"]:
        sentences.append(words("detect.low", count=words.number(count["low"])))
    if 0 < unjudged < ranked.height:
        sentences.append(words("detect.unjudged", count=words.number(unjudged)))
    if problems:
        sentences.append(words("detect.no_data", names=words.series([d.name for d in problems])))
    return " ".join(sentences)
