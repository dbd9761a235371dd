"""The bulletin's first screen: is anything wrong, where, since when, how sure, and what is new."""

from typing import Any

import polars as pl

from atalaia.analyses.common.chapter import Latest, SeriesSummary, State, Verdict
from atalaia.analyses.excess.briefing import OPEN, Briefing, Standing
from atalaia.analyses.nowcast import SHOWN, delivery_cautions
from atalaia.display.pages import name_of
from atalaia.display.words import Words

_MOST_NAMED = 6


def verdict_of(briefing: Briefing, standings: list[Standing], words: Words) -> Verdict:
    """`standings` has the total first."""
    total, strata = standings[0], standings[1:]
    flagged = [standing for standing in strata if standing.state in OPEN]
    clear = [standing for standing in flagged if standing.stands_out]
    gaps = _feed_cautions(briefing, standings, words)
    limits = _limit_cautions(briefing, total, words)
    tone = headline = total.state.value
    answers = {}
    if total.state in OPEN:
        where_else = _places(flagged, words)
        where = words("answer.total_and", places=where_else) if flagged else words("answer.total")
        answers = {"where": where, **_episode_answers(total, words)}
    elif clear:
        tone, headline = "watch", "unknown" if total.state is State.UNKNOWN else "strata"
        answers = _strata_answers(clear, words)
    elif total.state is not State.UNKNOWN:
        if total.state is State.POSSIBLE:
            chance = words("answer.slight", chance=words.chance(total.chance))
            answers = {"where": words("answer.total"), "sure": chance}
        elif total.episode is not None:
            answers = _episode_answers(total, words)
        if _is_short_of_reports(briefing, standings):
            tone, headline = "watch", "doubtful"
    if flagged and not clear and total.state not in OPEN:
        count = words.number(len(strata))
        limits.append(words("caution.by_chance", places=_places(flagged, words), count=count))
    answers["latest"] = _latest(total.periods.row(-1, named=True), words)
    unjudged = [standing for standing in strata if standing.state is State.UNKNOWN]
    if unjudged and total.state is not State.UNKNOWN:
        limits.append(words("caution.unjudged", places=_places(unjudged, words)))
    return Verdict(tone, words(f"headline.{headline}"), answers, gaps + limits)


def _episode_answers(standing: Standing, words: Words) -> dict[str, str]:
    episode: dict[str, Any] = standing.episode or {}
    start, end = words.day(episode["start"]), words.day(episode["end"])
    numbers = {name: words.number(episode[name], 0) for name in ("excess", "observed", "expected")}
    numbers |= {end: words.number(episode[f"excess_{end}"], 0) for end in ("lower", "upper")}
    if not episode["provisional"]:
        sure = words("answer.confirmed")
    elif standing.chance is None or not episode["open"]:
        sure = words("answer.unconfirmed")
    else:
        sure = words("answer.chance", chance=words.chance(standing.chance))
    since = words("answer.since", day=start)
    return {
        "since": since if episode["open"] else words("answer.between", start=start, end=end),
        "size": words("answer.size", **numbers),
        "sure": sure,
    }


def _strata_answers(flagged: list[Standing], words: Words) -> dict[str, str]:
    answers = {"where": words("answer.only", places=_places(flagged, words))}
    largest = max(flagged, key=lambda each: (each.episode or {})["excess"])
    answers |= _episode_answers(largest, words)
    if len(flagged) > 1:
        name = series_name(largest.labels, words)
        for question in ("since", "size", "sure"):
            answers[question] = words("answer.size_in", name=name, text=answers[question])
    return answers


def _places(standings: list[Standing], words: Words) -> str:
    """A stratum is not named when a broader one that holds it is."""
    broad = {item for each in standings if len(each.labels) == 1 for item in each.labels.items()}
    named = [
        each.labels
        for each in sorted(standings, key=lambda each: not each.stands_out)
        if len(each.labels) == 1 or not broad & set(each.labels.items())
    ]
    by_columns: dict[str, list[str]] = {}
    for labels in named[:_MOST_NAMED]:
        columns = " · ".join(map(words.term, labels))
        by_columns.setdefault(columns, []).append(series_name(labels, words))
    parts = [f"{columns} {words.series(names)}" for columns, names in by_columns.items()]
    if len(named) > _MOST_NAMED:
        parts.append(words("answer.more", count=words.number(len(named) - _MOST_NAMED)))
    return "; ".join(parts)


def series_name(labels: dict[str, str], words: Words) -> str:
    return name_of(tuple(map(words.label, labels.values())), words("page.total"))


def _latest(row: dict[str, Any], words: Words) -> str:
    numbers = {name: words.number(row[name], 0) for name in ("observed", "reported", "expected")}
    day = words.short_day(row["date"])
    if row["observed"] is None:
        return f"{day}: {words('remark.withheld' if row.get('withheld') else 'remark.missing')}."
    if not row["estimated"]:
        text = words("answer.latest_known", day=day, **numbers)
    else:
        ends = {end: words.number(row[end], 0) for end in ("lower", "upper")}
        interval = "" if row["lower"] is None else words("answer.range", **ends)
        text = words("answer.latest", day=day, range=interval, **numbers)
    if row["status"] in ("partial", "incomplete"):
        return f"{text} {words('answer.latest_part')}"
    expected = words("answer.latest_expected", **numbers)
    return text if row["expected"] is None else f"{text} {expected}"


def _is_short_of_reports(briefing: Briefing, standings: list[Standing]) -> bool:
    recent, deliveries = standings[0].periods.tail(3), briefing.recent.deliveries
    late = "late-file" in recent["nowcast_status"] or "possibly-incomplete" in recent["status"]
    missed = deliveries is not None and (deliveries["state"].tail(1) != "ok").any()
    return late or missed or any(standing.silent for standing in standings)


def _feed_cautions(briefing: Briefing, standings: list[Standing], words: Words) -> list[str]:
    cautions = delivery_cautions(briefing.recent, words)
    if silent := [standing for standing in standings if standing.silent]:
        cautions.append(words("caution.silent", places=_places(silent, words)))
    if joined := [standing for standing in standings if standing.is_new]:
        cautions.append(words("caution.joined", places=_places(joined, words)))
    if set_aside := briefing.total.view.events.set_aside:
        cautions.append(words("caution.set_aside", count=words.number(set_aside)))
    return cautions


def _limit_cautions(briefing: Briefing, total: Standing, words: Words) -> list[str]:
    recent = total.periods.tail(SHOWN)
    keys = [f"nowcast-{status}" for status in recent["nowcast_status"]] + list(recent["status"])
    if "late-file" in recent["nowcast_status"].tail(3) and "possibly-incomplete" not in keys:
        keys.append("nowcast-late")
    if briefing.total.view.lack.some[:, -SHOWN:].any():
        keys.append("lacking")
    if briefing.total.nowcast is None:
        keys.append("finished")
    if briefing.total.suppress_below:
        keys.append("withheld")
    return [words(f"caution.{key}") for key in dict.fromkeys(keys) if words.has(f"caution.{key}")]


def best_figures(standing: Standing) -> pl.DataFrame:
    """`observed` is null where it is only the part reported so far."""
    is_whole = pl.col("estimated") | (pl.col("nowcast_status") == "complete")
    return standing.periods.with_columns(observed=pl.when(is_whole).then("observed"))


def changes_since(
    standings: list[Standing],
    words: Words,
    series: list[SeriesSummary],
    latest: Latest | None,
    lacks_files: bool,
) -> list[str]:
    """While files are unread, no good news: it may come from their absence."""
    former = {tuple(each.labels.items()): each.state for each in series}
    moves: dict[str, list[Standing]] = {"new": [], "confirmed": [], "over": []}
    for standing in standings:
        was = former.get(tuple(standing.labels.items()))
        if standing.state in OPEN and was not in OPEN:
            moves["new"].append(standing)
        elif (was, standing.state) == (State.PROVISIONAL, State.EPISODE):
            moves["confirmed"].append(standing)
        elif was in OPEN and standing.state not in (*OPEN, State.UNKNOWN) and not lacks_files:
            moves["over"].append(standing)
    changes = []
    for move, moved in moves.items():
        names = [series_name({}, words)] * any(not each.labels for each in moved)
        if strata := [each for each in moved if each.labels]:
            names.append(_places(strata, words))
        if names:
            changes.append(words(f"change.{move}", places="; ".join(names)))
    if latest is not None and latest.observed is not None:
        now = best_figures(standings[0]).filter(date=latest.date)["observed"].drop_nulls()
        old = words.number(latest.observed, 0)
        if len(now) and (new := words.number(now[0], 0)) != old:
            day = words.short_day(latest.date)
            changes.append(words("change.revised", day=day, old=old, new=new))
    return changes
