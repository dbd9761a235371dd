"""The chapter that leads a bulletin: the total and each stratum against its baseline."""

import datetime as dt
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from atalaia.analyses.common.cartographer import Cartographer
from atalaia.analyses.common.chapter import Chapter, Latest, Lead, Place, SeriesSummary, State
from atalaia.analyses.excess.briefing import OPEN, Briefing, Standing
from atalaia.analyses.excess.layer import excess_layer
from atalaia.analyses.excess.long_view import long_view
from atalaia.analyses.excess.long_view_section import long_view_section
from atalaia.analyses.excess.verdict import best_figures, changes_since, series_name, verdict_of
from atalaia.analyses.nowcast import SHOWN
from atalaia.display.charts import counts_chart, key_of
from atalaia.display.pages import MOST_CHARTED_SERIES, figure, fragment
from atalaia.display.words import NO_VALUE, Words

_CHARTED_PERIODS = 49
_RANKED_FROM = 15  # series; fewer are easier to find in their own order
_URGENCY = {state: rank for rank, state in enumerate(State)}
_TABLED_PERIODS = 120  # years of days for every stratum, every morning, would fill the disk


def excess_chapter(briefing: Briefing, words: Words, maps: Cartographer | None = None) -> Chapter:
    by_breakdown = briefing.standings(_CHARTED_PERIODS)
    standings = [standing for part in by_breakdown for standing in part]
    ranked = sorted(range(1, len(standings)), key=lambda number: _rank(standings[number]))
    charted = [0, *ranked[:MOST_CHARTED_SERIES]]
    entries = [_entry(each, n, n in charted, words) for n, each in enumerate(standings)]
    groups, drawn = _groups(by_breakdown, entries, words), None
    if maps and (at := maps.choose([each.view.strata for each in briefing.breakdowns])):
        own = entries[sum(map(len, by_breakdown[:at])) :][: len(by_breakdown[at])]
        anchors = {series: each["anchor"] for series, each in enumerate(own) if each["figure"]}
        drawn = maps.draw(
            excess_layer(briefing.breakdowns[at].view.strata, by_breakdown[at], anchors, words),
            words,
        )
        groups[at - 1]["map"] = drawn
    shown = {
        "total": entries[0],
        "groups": groups,
        "has_nowcast": briefing.total.nowcast is not None,
        "errors": _usual_errors(briefing, words),
        "track_record": _track_record(briefing, words),
        "about": _about(briefing, words),
        "long_view": None,
    }
    tables, last = excess_tables(briefing), briefing.recent.last_shown
    if years := long_view(briefing.total.assessment, last):
        shown["long_view"] = long_view_section(years, last, words)
        tables |= {"long_view": years.counts}
        tables |= {"excess_by_season": years.running} if years.running.height else {}
    places = Place.OPENING, Place.BODY, Place.DETAIL, Place.ABOUT
    parts = {at: fragment("excess/chapter.html", words, place=at.name, **shown) for at in places}
    pressing = [entries[n]["figure"] for n in charted if not n or standings[n].state in OPEN]
    lead = Lead(
        verdict_of(briefing, standings, words),
        Latest(**best_figures(standings[0]).row(-1, named=True)),
        [_summary(each) for each in standings if each.state is not State.NORMAL or not each.labels],
        [replace(each, key=words("mail.key")) for each in pressing if each],
        partial(changes_since, standings, words),
    )
    return Chapter(parts, tables, lead=lead, figures=[drawn] if drawn else [])


def excess_tables(briefing: Briefing) -> dict[str, pl.DataFrame]:
    """Each breakdown has its own, so that none adds a total to its parts."""
    return {
        name + suffix: table
        for part, suffix in zip(briefing.breakdowns, briefing.recent.suffixes, strict=True)
        for name, table in part.tables(briefing.recent.last_shown, _TABLED_PERIODS).items()
    }


def _summary(standing: Standing) -> SeriesSummary:
    episode = standing.episode or {}
    sizes = {name: episode.get(name) for name in ("excess", "excess_lower", "excess_upper")}
    return SeriesSummary(
        labels=standing.labels, state=standing.state, since=episode.get("start"), **sizes
    )


def _rank(standing: Standing) -> tuple[int, bool, int, float]:
    """The most pressing first; of those, the broadest, then the largest."""
    state = State.POSSIBLE if standing.silent and standing.episode is None else standing.state
    excess = (standing.episode or {}).get("excess", 0)
    return _URGENCY[state], not standing.stands_out, len(standing.labels), -excess


def _groups(
    by_breakdown: list[list[Standing]], entries: list[dict[str, Any]], words: Words
) -> list[dict[str, Any]]:
    groups, remaining = [], iter(entries[1:])
    for standings in by_breakdown[1:]:
        pairs = list(zip(standings, remaining, strict=False))
        if is_long := len(pairs) >= _RANKED_FROM:
            pairs.sort(key=lambda pair: _rank(pair[0]))
        by = [words.term(name) for name in standings[0].labels]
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
    scores = briefing.recent.track_record.filter(horizon=age).drop_nulls("median_error")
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


def _entry(standing: Standing, number: int, charted: bool, words: Words) -> dict[str, Any]:
    """One series' line in a table, its chart and its last periods."""
    name, episode, periods = series_name(standing.labels, words), standing.episode, standing.periods
    entry: dict[str, Any] = {
        "name": name,
        "anchor": f"series-{number}",
        "state": standing.state.value,
        "silent": standing.silent,
        "figure": None,
    } | dict.fromkeys(("since", "excess", "excess_range"), "")
    if episode is not None:
        entry["since"] = words.short_day(episode["start"])
        entry["excess"] = words.number(episode["excess"], 0)
        entry["excess_range"] = words.between(episode["excess_lower"], episode["excess_upper"])
    if charted and periods["reported"].is_not_null().any():
        spec = counts_chart(periods, words, 180 if number else 280)
        description = words("page.describe", name=name)
        # Stills are slow to make, so those of the finest cells are left to the browser.
        entry["figure"] = figure(spec, words, description, still=len(standing.labels) < 2)
        entry["key"] = key_of(periods)
    if entry["figure"] or not number:
        entry["rows"] = [_row(row, words) for row in periods.tail(SHOWN).reverse().to_dicts()]
    return entry


def _row(row: dict[str, Any], words: Words) -> dict[str, Any]:
    if row["p_excess"] is None:
        above = NO_VALUE
    elif row["estimated"] and not (
        row["p_excess"] > 0.5 and (row["reported"] or 0) > row["upper95"]
    ):
        above = words.chance(row["p_excess"])
    else:
        above = words("table.yes" if row["p_excess"] > 0.5 else "table.no")
    remarks = ["remark.withheld"] * row.get("withheld", False) + [f"remark.{row['nowcast_status']}"]
    if row["status"] != "too-little-history":
        remarks.append(f"remark.{row['status']}")
    known = row["estimated"] or row["nowcast_status"] == "complete"
    return row | {
        "estimate": row["observed"] if known else None,
        "range": words.between(row["lower"], row["upper"]) if row["estimated"] else "",
        "above": above,
        "state": "provisional" if row["provisional"] else "episode" if row["episode"] else "",
        "remark": next((words(key) for key in remarks if words.has(key)), ""),
    }
