"""The bulletin: one page, and the tables behind it."""

import base64
import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

import polars as pl

from atalaia.jobs.briefing import Briefing, Finding, State
from atalaia.jobs.nowcasting import SHOWN
from atalaia.report.charts import counts_chart, key_of
from atalaia.report.pages import MOST_CHARTED_SERIES, figure, render
from atalaia.report.tables import spreadsheet_safe_csv
from atalaia.report.verdict import Verdict, series_name, verdict_of
from atalaia.report.words import NO_VALUE, Words

_CHARTED_PERIODS, _TABLED_PERIODS = 49, 120
_LARGEST_EMBEDDED = 500_000  # bytes; a larger table is linked to, not carried in the page


@dataclass(frozen=True)
class Bulletin:
    verdict: Verdict
    files: dict[str, bytes]


def make_bulletin(
    briefing: Briefing, words: Words, nowcast_method: str, title: str | None, simulated: bool
) -> Bulletin:
    by_block = [block.findings(briefing.last_shown, _CHARTED_PERIODS) for block in briefing.blocks]
    findings = [finding for block in by_block for finding in block]
    charted = _worth_a_chart(findings)
    series = iter(_series(each, n, n in charted, words) for n, each in enumerate(findings))
    total = next(series)
    groups = [
        {
            "by": [words.term(name) for name in block[0].labels],
            "series": [next(series) for _ in block],
        }
        for block in by_block[1:]
    ]
    files = {name: spreadsheet_safe_csv(table) for name, table in _tables(briefing).items()}
    verdict, deliveries = verdict_of(briefing, findings, words), briefing.deliveries
    page = render(
        "bulletin.html",
        words,
        title=title or words("page.title"),
        as_of=briefing.total.view.as_of,
        simulated=simulated,
        verdict=verdict,
        total=total,
        groups=groups,
        has_nowcast=briefing.total.nowcast is not None,
        errors=_usual_errors(briefing, words),
        track_record=_track_record(briefing, words),
        deliveries=None if deliveries is None else deliveries.reverse().to_dicts(),
        about=_about(briefing, nowcast_method, words),
        downloads={name: _address(name, content) for name, content in files.items()},
    )
    return Bulletin(verdict, files | {"index.html": page.encode()})


def _worth_a_chart(findings: list[Finding]) -> set[int]:
    """The total, then the most pressing, then the broadest."""
    urgency = {state: rank for rank, state in enumerate(State)}
    order = sorted(range(1, len(findings)), key=lambda n: min(urgency[findings[n].state], 3))
    return {0, *order[:MOST_CHARTED_SERIES]}


def _series(finding: Finding, number: int, charted: bool, words: Words) -> dict[str, Any]:
    name, episode = series_name(finding.labels, words), finding.episode
    series: dict[str, Any] = {
        "name": name,
        "anchor": f"series-{number}",
        "state": finding.state.value,
        "silent": finding.silent,
        "since": words.short_day(episode["start"]) if episode else "",
        "excess": words.number(episode["excess"], 0) if episode else "",
        "excess_range": _range(episode["excess_lower"], episode["excess_upper"], words)
        if episode
        else "",
        "figure": None,
    }
    if charted:
        periods = finding.periods
        spec = counts_chart(periods, words, 180 if number else 280)
        series |= {
            "figure": figure(spec, words, words("page.describe", name=name)),
            "key": key_of(periods),
            "rows": [_row(row, words) for row in periods.tail(SHOWN).reverse().to_dicts()],
        }
    return series


def _row(row: dict[str, Any], words: Words) -> dict[str, Any]:
    if row["p_excess"] is None:
        above = NO_VALUE
    elif row["estimated"] and row["reported"] <= row["upper95"]:
        above = words.chance(row["p_excess"])
    else:
        above = words("table.yes" if row["p_excess"] > 0.5 else "table.no")
    remarks = [f"remark.{row['nowcast_status']}"]
    if row["status"] != "too-little-history":
        remarks.append(f"remark.{row['status']}")
    known = row["estimated"] or row["nowcast_status"] == "complete"
    return row | {
        "estimate": row["observed"] if known else None,
        "range": _range(row["lower"], row["upper"], words) if row["estimated"] else "",
        "above": above,
        "state": "provisional" if row["provisional"] else "episode" if row["episode"] else "",
        "remark": next((words(key) for key in remarks if words.has(key)), ""),
    }


def _range(lower: float | None, upper: float | None, words: Words) -> str:
    if lower is None:
        return ""
    return words("table.between", lower=words.number(lower, 0), upper=words.number(upper, 0))


def _usual_errors(briefing: Briefing, words: Words) -> dict[dt.date, str]:
    """For each date shown, the median error of recent estimates of the same age."""
    if briefing.track_record is None:
        return {}
    view, scores = briefing.total.view, briefing.track_record.drop_nulls("median_error")
    return {
        view.period.start(view.timeline.last - horizon): words.percent(error / 100, 1)
        for horizon, error in scores.select("horizon", "median_error").iter_rows()
    }


def _track_record(briefing: Briefing, words: Words) -> str | None:
    if briefing.track_record is None:
        return None
    view = briefing.total.view
    age = view.timeline.last - view.period.number(briefing.last_shown)
    scores = briefing.track_record.filter(pl.col("horizon") == age).drop_nulls("median_error")
    if scores.is_empty():
        return words("record.none")
    row = scores.row(0, named=True)
    text = words(
        "record.summary",
        count=row["n"],
        age=words.periods(age),
        error=words.percent(row["median_error"] / 100, 1),
        uncorrected=words.percent(row["uncorrected_error"] / 100, 1),
    )
    if row["coverage95"] is None:
        return text
    return f"{text} {words('record.held', held=words.percent(row['coverage95']))}"


def _about(briefing: Briefing, nowcast_method: str, words: Words) -> list[str]:
    nowcast = briefing.total.nowcast
    texts = [words("about.expected"), words("about.episode")]
    methods = [words("about.baseline", name=briefing.total.assessment.method)]
    if nowcast is not None:
        texts.insert(0, words("about.estimate", span=words.periods(nowcast.max_delay)))
        methods.insert(0, words("about.nowcast", name=nowcast_method))
    return [*texts, words("about.methods", methods=words.series(methods))]


def _tables(briefing: Briefing) -> dict[str, pl.DataFrame]:
    """Each breakdown has its own files, so that no table adds a total to its parts."""
    tables = {}
    for number, block in enumerate(briefing.blocks):
        by = re.sub(r"[^\w]+", "_", "_and_".join(block.view.strata.by)).lower()[:80]
        suffix = f"_by_{by}" if number else ""
        if f"excess{suffix}.csv" in tables:
            suffix += f"_{number}"
        # Years of days for every stratum, every morning, would fill the disk.
        first = block.view.period.start(block.view.timeline.tail(_TABLED_PERIODS).first)
        for name, table in block.tables().items():
            if name == "excess":
                table = table.filter(pl.col("date").is_between(first, briefing.last_shown))
            tables[f"{name}{suffix}.csv"] = table
    extras = {"deliveries.csv": briefing.deliveries, "track_record.csv": briefing.track_record}
    return tables | {name: table for name, table in extras.items() if table is not None}


def _address(name: str, content: bytes) -> str:
    """A table carried in the page is still there when the page is mailed alone."""
    if len(content) > _LARGEST_EMBEDDED:
        return name
    return f"data:text/csv;base64,{base64.b64encode(content).decode()}"
