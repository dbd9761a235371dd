"""The chapter that leads a bulletin: the total and each stratum against its baseline."""

import datetime as dt
from functools import partial
from typing import Any

import polars as pl

from atalaia.analyses.common.chapter import Chapter, Latest, Lead, Place, SeriesSummary, State
from atalaia.analyses.excess.briefing import Briefing
from atalaia.analyses.excess.changes import best_figures, changes_since
from atalaia.analyses.excess.findings import OPEN, Finding
from atalaia.analyses.excess.series_entry import series_entry
from atalaia.analyses.excess.verdict import verdict_of
from atalaia.display.pages import MOST_CHARTED_SERIES, fragment
from atalaia.display.words import Words

_CHARTED_PERIODS = 49
_RANKED_FROM = 15  # series; fewer are easier to find in their own order
_URGENCY = {state: rank for rank, state in enumerate(State)}
_TABLED_PERIODS = 120  # years of days for every stratum, every morning, would fill the disk


def excess_chapter(briefing: Briefing, words: Words) -> Chapter:
    by_block = briefing.findings(_CHARTED_PERIODS)
    findings = [finding for block in by_block for finding in block]
    ranked = sorted(range(1, len(findings)), key=lambda number: _rank(findings[number]))
    charted = [0, *ranked[:MOST_CHARTED_SERIES]]
    entries = [series_entry(each, n, n in charted, words) for n, each in enumerate(findings)]
    shown = {
        "total": entries[0],
        "groups": _groups(by_block, entries, words),
        "has_nowcast": briefing.total.nowcast is not None,
        "errors": _usual_errors(briefing, words),
        "track_record": _track_record(briefing, words),
        "about": _about(briefing, words),
    }
    places = Place.OPENING, Place.BODY, Place.DETAIL, Place.ABOUT
    parts = {at: fragment("excess/chapter.html", words, place=at.name, **shown) for at in places}
    # Each breakdown has its own tables, so that none adds a total to its parts.
    tables = {
        name + suffix: table
        for block, suffix in zip(briefing.blocks, briefing.suffixes, strict=True)
        for name, table in block.tables(briefing.recent.last_shown, _TABLED_PERIODS).items()
    }
    pressing = [entries[n]["figure"] for n in charted if not n or findings[n].state in OPEN]
    lead = Lead(
        verdict_of(briefing, findings, words),
        Latest(**best_figures(findings[0]).row(-1, named=True)),
        [_summary(each) for each in findings if each.state is not State.NORMAL or not each.labels],
        list(filter(None, pressing)),
        partial(changes_since, findings, words),
    )
    return Chapter(parts, tables, lead=lead)


def _summary(finding: Finding) -> SeriesSummary:
    episode = finding.episode or {}
    sizes = {name: episode.get(name) for name in ("excess", "excess_lower", "excess_upper")}
    return SeriesSummary(
        labels=finding.labels, state=finding.state, since=episode.get("start"), **sizes
    )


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


def _usual_errors(briefing: Briefing, words: Words) -> dict[dt.date, str]:
    """For each date shown, the median error of recent estimates of the same age."""
    if briefing.recent.track_record is None:
        return {}
    view, scores = briefing.total.view, briefing.recent.track_record.drop_nulls("median_error")
    return {
        view.period.start(view.timeline.last - horizon): words.percent(error / 100, 1)
        for horizon, error in scores.select("horizon", "median_error").iter_rows()
    }


def _track_record(briefing: Briefing, words: Words) -> str | None:
    if briefing.recent.track_record is None:
        return None
    view = briefing.total.view
    age = view.timeline.last - view.period.number(briefing.recent.last_shown)
    scores = briefing.recent.track_record.filter(pl.col("horizon") == age).drop_nulls(
        "median_error"
    )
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
        methods.insert(0, words("about.nowcast", name=briefing.recent.settings.method))
    if below := briefing.total.suppress_below:
        texts.insert(0, words("about.withheld", below=below))
    return [*texts, words("about.methods", methods=words.series(methods))]
