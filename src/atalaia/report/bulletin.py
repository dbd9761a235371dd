"""The bulletin: one page, and the files beside it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from atalaia.jobs.briefing import Briefing
from atalaia.jobs.findings import OPEN, Finding, State
from atalaia.report import summary as summaries
from atalaia.report.bulletin_forecast import forecast_entry
from atalaia.report.bulletin_series import series_entry
from atalaia.report.bulletin_tables import address_of, briefing_tables, table_files
from atalaia.report.chapter import Chapter
from atalaia.report.pages import MOST_CHARTED_SERIES, Figure, render
from atalaia.report.summary import (
    Latest,
    SeriesSummary,
    Summary,
    Topic,
    best_figures,
    changes_since,
)
from atalaia.report.unread import MOST_NAMED, Unread
from atalaia.report.verdict import CALM, Verdict, gravity, verdict_of, with_chapters, with_unread
from atalaia.report.words import Words

PAGE = "index.html"
_CHARTED_PERIODS = 49
_RANKED_FROM = 15  # series; fewer are easier to find in their own order
_URGENCY = {state: rank for rank, state in enumerate(State)}


@dataclass(frozen=True)
class Masthead:
    as_of: dt.date
    title: str
    simulated: bool
    suppress_below: int | None


@dataclass(frozen=True)
class Bulletin:
    verdict: Verdict
    summary: Summary
    changes: list[str]
    figures: list[Figure]  # the total's, then the most pressing
    files: dict[str, bytes]  # the page last
    gravity: int  # of what was read


def make_bulletin(
    masthead: Masthead,
    briefing: Briefing | None,
    chapters: Sequence[Chapter],
    previous: Summary | None,
    words: Words,
    unread: Sequence[Unread] = (),
) -> Bulletin:
    by_block = briefing.findings(_CHARTED_PERIODS) if briefing else []
    findings = [finding for block in by_block for finding in block]
    own = verdict_of(briefing, findings, words) if briefing else None
    verdict = with_chapters(own, chapters, words)
    how_grave = gravity(verdict, chapters)
    if unread:
        verdict = with_unread(own, chapters, unread, words)
        chapters = [_doubted(each, words) if each.lacks_files else each for each in chapters]
    summary = _summary(masthead, verdict, findings, chapters)
    summary.unread = list(unread)
    changes = changes_since(previous, summary, findings, words) if previous else []

    ranked = sorted(range(1, len(findings)), key=lambda number: _rank(findings[number]))
    charted = [0, *ranked[:MOST_CHARTED_SERIES]][: len(findings)]
    entries = [series_entry(each, n, n in charted, words) for n, each in enumerate(findings)]
    tables = briefing_tables(briefing) if briefing else {}
    for chapter in chapters:
        tables |= chapter.tables
    files = table_files(tables, masthead.as_of)
    page = render(
        "bulletin.html",
        words,
        **vars(masthead),
        verdict=verdict,
        chapters=chapters,
        previous=previous,
        changes=changes,
        unread=unread if len(unread) > MOST_NAMED else (),
        total=entries[0] if entries else None,
        forecast=forecast_entry(briefing, findings[0], words) if briefing else None,
        groups=_groups(by_block, entries, words),
        downloads={name: address_of(name, content) for name, content in files.items()},
        **_about_the_data(briefing, words),
    )
    files[summaries.FILE] = (summary.model_dump_json(indent=1) + "\n").encode()
    pressing = [n for n in charted if not n or findings[n].state in OPEN]
    figures = [entries[n]["figure"] for n in pressing if entries[n]["figure"]]
    return Bulletin(verdict, summary, changes, figures, files | {PAGE: page.encode()}, how_grave)


def _doubted(chapter: Chapter, words: Words) -> Chapter:
    tone = "unknown" if chapter.tone in CALM else chapter.tone
    return replace(chapter, tone=tone, summary=f"{chapter.summary} {words('unread.chapter')}")


def _rank(finding: Finding) -> tuple[int, bool, int, float]:
    """The most pressing first; of those, the broadest, then the largest."""
    urgency = _URGENCY[
        State.POSSIBLE if finding.silent and finding.episode is None else finding.state
    ]
    return (
        urgency,
        not finding.stands_out,
        len(finding.labels),
        -(finding.episode or {}).get("excess", 0),
    )


def _groups(
    by_block: list[list[Finding]], entries: list[dict[str, Any]], words: Words
) -> list[dict[str, Any]]:
    groups, remaining = [], iter(entries[1:])
    for findings in by_block[1:]:
        pairs = list(zip(findings, remaining, strict=False))
        if is_long := len(pairs) >= _RANKED_FROM:
            pairs.sort(key=lambda pair: _rank(pair[0]))
        by = [words.term(name) for name in findings[0].labels]
        groups.append({"by": by, "series": [entry for _, entry in pairs], "is_long": is_long})
    return groups


def _summary(
    masthead: Masthead, verdict: Verdict, findings: list[Finding], chapters: Sequence[Chapter]
) -> Summary:
    return Summary(
        **vars(masthead),
        alert=verdict.tone not in CALM,
        tone=verdict.tone,
        headline=verdict.headline,
        cautions=verdict.cautions,
        latest=Latest(**best_figures(findings[0]).row(-1, named=True)) if findings else None,
        series=[
            SeriesSummary.of(each)
            for each in findings
            if each.state is not State.NORMAL or not each.labels
        ],
        topics={each.anchor: Topic(tone=each.tone, text=each.summary) for each in chapters},
    )


def _about_the_data(briefing: Briefing | None, words: Words) -> dict[str, Any]:
    if briefing is None:
        return {"deliveries": None, "about": []}
    deliveries = briefing.deliveries
    return {
        "has_nowcast": briefing.total.nowcast is not None,
        "errors": _usual_errors(briefing, words),
        "track_record": _track_record(briefing, words),
        "deliveries": None if deliveries is None else deliveries.reverse().to_dicts(),
        "about": _about(briefing, words),
    }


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


def _about(briefing: Briefing, words: Words) -> list[str]:
    nowcast = briefing.total.nowcast
    texts = [words("about.expected"), words("about.episode")]
    methods = [words("about.baseline", name=briefing.total.assessment.method)]
    if nowcast is not None:
        texts.insert(0, words("about.estimate", span=words.periods(nowcast.max_delay)))
        methods.insert(0, words("about.nowcast", name=briefing.nowcast_method))
    if below := briefing.total.suppress_below:
        texts.insert(0, words("about.withheld", below=below))
    return [*texts, words("about.methods", methods=words.series(methods))]
