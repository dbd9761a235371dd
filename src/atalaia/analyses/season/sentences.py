"""A series' level and season in words."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from atalaia.analyses.season.levels import CHANCES, ENOUGH_SEASONS, HIGH, LEVELS
from atalaia.analyses.season.standing import Standings
from atalaia.display.words import Words

_WORTH_SAYING = 0.1  # the chance of a higher level
SURE = 0.9  # the chance of a level, below which its doubt is told


def level_name(level: str | None, words: Words) -> str:
    return words(f"level.{level or 'unknown'}")


def week_name(standings: Standings, day: dt.date, words: Words) -> str:
    is_weekly = standings.levels.weekly.span == 1
    return words("season.week" if is_weekly else "season.days", day=words.day(day))


def count_text(standings: Standings, series: int, words: Words) -> str:
    """Like "Week of 13 Jul 2026: about 2,900 cases (95% range ...), 28 per 100,000"."""
    row, weekly = standings.today.row(series, named=True), standings.levels.weekly
    when = week_name(standings, row["date"], words)
    if row.get("withheld"):
        return words("season.withheld", when=when)
    if row["status"] in ("incomplete", "missing"):
        return words("season.no_count")
    if weekly.is_rate:
        return words("season.of_rate", when=when, rate=words.number(row["observed"], 2))
    observed, rest = words.number(row["observed"], 0), ""
    if row.get("lower") is not None:
        ends = {end: words.number(row[end], 0) for end in ("lower", "upper")}
        rest = words("answer.range", **ends)
    if row.get("rate") is not None:
        rest += words("season.per_100000", rate=words.number(row["rate"], int(row["rate"] < 100)))
    is_estimate = row.get("reported", row["observed"]) != row["observed"]
    return words(
        "season.estimate" if is_estimate else "season.count", when=when, count=observed, rest=rest
    )


def level_text(standings: Standings, series: int, words: Words) -> str:
    row = standings.today.row(series, named=True)
    count = count_text(standings, series, words)
    if row["level"] is None:
        return (
            f"{words('season.too_little')} {count}"
            if row["status"] == "too-little-history"
            else count
        )
    return " ".join(
        [f"{level_name(row['level'], words).capitalize()}.", count, *_doubts(row, words)]
    )


def _doubts(row: Mapping[str, Any], words: Words) -> list[str]:
    if row.get(CHANCES[0]) is None:
        return []
    place, chances = LEVELS.index(row["level"]), [row[name] for name in CHANCES]
    if (higher := sum(chances[place + 1 :])) >= _WORTH_SAYING:
        return [words("season.maybe_higher", chance=words.chance(higher))]
    if chances[place] < SURE:
        return [words("season.maybe_lower", chance=words.chance(sum(chances[:place])))]
    return []


def season_text(standings: Standings, series: int, words: Words) -> str:
    """When the epidemic began and ended, and its rank. Nothing where there are no limits."""
    season, row = standings.current_season(series), standings.today.row(series, named=True)
    if season is None or season["threshold"] is None or row["level"] is None:
        return ""
    if season["start"] is None:
        state = "quiet" if row["level"] == LEVELS[0] else "first_week"
        return words(
            f"season.{state}", season=season["season"], threshold=words.number(season["threshold"])
        )
    facts = {name: words.day(season[name]) for name in ("start", "peak_date")}
    facts |= {name: words.number(season[name]) for name in ("peak", "rank", "out_of")}
    if season["end"] is None:
        return words("season.open", **facts)
    return words("season.ended", end=words.day(season["end"]), **facts)


def is_high(level: str | None) -> bool:
    return level in LEVELS[HIGH:]


def limit_cautions(standings: Standings, series: int, words: Words) -> list[str]:
    """What the limits rest on, where that is out of the ordinary."""
    levels, row = standings.levels, standings.today.row(series, named=True)
    if row["threshold"] is None:
        return []
    season = levels.season[series, -1 - standings.ages[series]]
    doubts = {
        "short_history": levels.learnt[series, season] < ENOUGH_SEASONS,
        "no_past_epidemic": not levels.had_epidemic[series, season],
        "out_of_order": row["threshold"] > row["medium"],
        "scaled": levels.is_scaled[series],
    }
    scale = words.number(float(levels.limits[-1, series, season]), 1)
    return [words(f"season_caution.{name}", scale=scale) for name, holds in doubts.items() if holds]
