"""A disease's chapter: its season's chart, and its places by level and growth."""

from collections import Counter
from typing import Any

from markupsafe import Markup

from atalaia.analyses.common.cartographer import Cartographer
from atalaia.analyses.common.chapter import Chapter, Lead, Place, Topic
from atalaia.analyses.growth import direction, weekly_change
from atalaia.analyses.season.briefing import DiseaseBriefing
from atalaia.analyses.season.charts import season_figure
from atalaia.analyses.season.layer import season_layer
from atalaia.analyses.season.levels import BASELINE, CHANCES, LEVELS
from atalaia.analyses.season.sentences import (
    SURE,
    count_text,
    is_high,
    level_name,
    level_text,
    season_text,
)
from atalaia.analyses.season.standing import Standings
from atalaia.analyses.season.verdict import FirstLines, stratum_name
from atalaia.display.maps import STEPS
from atalaia.display.pages import fragment
from atalaia.display.words import NO_VALUE, Words

_MOST_LISTED, _MOST_CHARTED, _MOST_STILL = 1000, 6, 1  # in each breakdown
_ARROWS = {
    "growing": "↑",
    "likely-growing": "↗",
    "unclear": "→",
    "likely-falling": "↘",
    "falling": "↓",
}


def season_chapter(
    briefing: DiseaseBriefing, words: Words, explains: bool, maps: Cartographer | None
) -> Chapter:
    """The project's own disease leads the bulletin. One chapter `explains` the terms for all."""
    disease, lines, ahead = briefing.disease, FirstLines(briefing, words), briefing.ahead
    chart = season_figure(briefing.total, 0, lines.name, words, ahead.table if ahead else None)
    anchor, answers = disease.table_name("season"), lines.answers
    groups = [
        _group(part, f"{anchor}-{number}", lines, words)
        for number, part in enumerate(briefing.breakdowns[1:], start=1)
    ]

    drawn = []
    if maps and (at := maps.choose([part.strata for part in briefing.breakdowns])):
        part, group = briefing.breakdowns[at], groups[at - 1]
        anchors = {
            series: row["anchor"]
            for series, row in zip(part.order, group["rows"], strict=False)
            if row["chart"]
        }
        group["map"] = maps.draw(season_layer(part, lines.name, anchors, words), words)
        drawn.append(group["map"])

    def html(part: str, **context: object) -> Markup:
        return fragment("season/chapter.html", words, part=part, **context)

    places, parts = html("places", groups=groups), {}
    if explains:
        about = [words("season.about", method=disease.section.levels), words("season.about_growth")]
        parts[Place.ABOUT] = html("about", texts=about)
    tables, summary, mailed = briefing.tables(), lines.summary(), [chart.figure] if chart else []
    if disease.is_main:
        heading = words("season.heading")
        parts[Place.OPENING] = (
            html("total", heading=heading, answers={}, chart=chart, cautions=[]) + places
        )
        pressing = [
            row["chart"].figure
            for each in groups
            for row in each["rows"]
            if row["chart"] and row["is_high"]
        ]
        figures = [*mailed, *pressing]
        lead = Lead(lines.verdict(), lines.latest(), lines.series(), figures)
        return Chapter(parts, tables, lead=lead, figures=drawn, disease=summary)

    parts[Place.BODY] = (
        html("total", heading=lines.name, answers=answers, chart=chart, cautions=lines.cautions)
        + places
    )
    first = [
        f"{lines.headline}.",
        count_text(briefing.total, 0, words),
        *lines.age,
        answers["ahead"],
    ]
    topic = Topic(anchor, " ".join(first), lines.tone, (disease.section.inbox_path,), lines.news)
    return Chapter(parts, tables, topic, figures=[*mailed, *drawn], disease=summary)


def _group(part: Standings, anchor: str, lines: FirstLines, words: Words) -> dict[str, Any]:
    today, rows = part.today.to_dicts(), []
    for place, series in enumerate(part.order[:_MOST_LISTED]):
        own, name = today[series], stratum_name(part, series, words)
        row = _cells(own, words) | {"name": name, "anchor": f"{anchor}-{place + 1}", "chart": None}
        row["date"] = words.short_day(own["date"]) * (
            own["date"] != lines.today["date"] and own["level"] is not None
        )
        if place < _MOST_CHARTED and own["level"] in LEVELS[BASELINE + 1 :]:
            row["title"] = title = f"{lines.name}, {name}"
            row["chart"] = season_figure(part, series, title, words, still=place < _MOST_STILL)
            texts = (
                level_text(part, series, words),
                direction(own, own["growth_status"], words),
                season_text(part, series, words),
            )
            row["text"] = " ".join(texts)
        rows.append(row)
    counts = Counter(_level(row, words) for row in (today[series] for series in part.order))
    tally = "; ".join(f"{level.lower()}, {words.number(count)}" for level, count in counts.items())
    return {
        "by": [words.term(name) for name in part.strata.by],
        "tally": words("season_table.tally", tally=tally),
        "unit": words("season_chart.days" if part.levels.weekly.span > 1 else "season_table.cases"),
        "has_rates": "rate" in part.today.columns,
        "rows": rows,
        "left_out": len(today) - len(rows),
    }


def _level(row: dict[str, Any], words: Words) -> str:
    return (
        words("remark.withheld") if row.get("withheld") else level_name(row["level"], words)
    ).capitalize()


def _cells(row: dict[str, Any], words: Words) -> dict[str, Any]:
    level, trend, rate, key = (
        row["level"],
        row["trend"],
        row.get("rate"),
        f"season_remark.{row['status']}",
    )
    remarks = [words(key)] if words.has(key) else []
    chance = level and row.get(CHANCES[LEVELS.index(level)])
    if chance and chance < SURE:
        remarks.append(words("season_table.chance", chance=words.chance(chance)))
    return {
        "level": _level(row, words),
        "colour": level and STEPS[LEVELS.index(level)],
        "is_high": is_high(level),
        "remark": "; ".join(remarks),
        "trend": f"{_ARROWS[trend]}\N{NO-BREAK SPACE}{words(f'trend.{trend}')}"
        if trend
        else NO_VALUE,
        "change": weekly_change(row["growth"], words),
        "count": words.number(row["observed"], 0),
        "range": words.between(row.get("lower"), row.get("upper")),
        "rate": words.number(rate, int((rate or 0) < 100)),
        "high": words.number(row["high"], 0),
    }
