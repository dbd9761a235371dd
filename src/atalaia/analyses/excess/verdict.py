"""The bulletin's first screen: is anything wrong, where, since when, and how sure."""

from typing import Any

import polars as pl

from atalaia.analyses.common.chapter import State, Verdict
from atalaia.analyses.excess.briefing import Briefing
from atalaia.analyses.excess.findings import OPEN, Finding
from atalaia.analyses.nowcast import SHOWN
from atalaia.display.pages import name_of
from atalaia.display.words import Words

_MOST_NAMED = 6
_NEWS = 7  # periods; an older gap in the deliveries is only in their table


def verdict_of(briefing: Briefing, findings: list[Finding], words: Words) -> Verdict:
    """`findings` has the total first."""
    total, strata = findings[0], findings[1:]
    flagged = [finding for finding in strata if finding.state in OPEN]
    gaps = _feed_cautions(briefing, findings, words)
    limits = _limit_cautions(briefing, total, words)
    tone = headline = total.state.value
    answers = {}
    if total.state in OPEN:
        where_else = places(flagged, words)
        where = words("answer.total_and", places=where_else) if flagged else words("answer.total")
        answers = {"where": where, **_episode_answers(total, words)}
    elif any(finding.stands_out for finding in flagged):
        tone, headline = "watch", "strata"
        if total.state is State.UNKNOWN:
            headline = "unknown"
        answers = _strata_answers([each for each in flagged if each.stands_out], words)
    elif total.state is not State.UNKNOWN:
        if total.state is State.POSSIBLE:
            chance = words("answer.slight", chance=words.chance(total.chance))
            answers = {"where": words("answer.total"), "sure": chance}
        elif total.episode is not None:
            answers = _episode_answers(total, words)
        if _is_short_of_reports(briefing, findings):
            tone, headline = "watch", "doubtful"
    if flagged and not any(finding.stands_out for finding in flagged) and total.state not in OPEN:
        limits.append(
            words(
                "caution.by_chance", places=places(flagged, words), count=words.number(len(strata))
            )
        )
    answers["latest"] = _latest(total.periods.row(-1, named=True), words)
    unjudged = [finding for finding in strata if finding.state is State.UNKNOWN]
    if unjudged and total.state is not State.UNKNOWN:
        limits.append(words("caution.unjudged", places=places(unjudged, words)))
    return Verdict(tone, words(f"headline.{headline}"), answers, gaps + limits)


def _episode_answers(finding: Finding, words: Words) -> dict[str, str]:
    episode: dict[str, Any] = finding.episode or {}
    start, end = words.day(episode["start"]), words.day(episode["end"])
    numbers = {name: words.number(episode[name], 0) for name in ("excess", "observed", "expected")}
    numbers |= {end: words.number(episode[f"excess_{end}"], 0) for end in ("lower", "upper")}
    if not episode["provisional"]:
        sure = words("answer.confirmed")
    elif finding.chance is None or not episode["open"]:
        sure = words("answer.unconfirmed")
    else:
        sure = words("answer.chance", chance=words.chance(finding.chance))
    since = words("answer.since", day=start)
    return {
        "since": since if episode["open"] else words("answer.between", start=start, end=end),
        "size": words("answer.size", **numbers),
        "sure": sure,
    }


def _strata_answers(flagged: list[Finding], words: Words) -> dict[str, str]:
    answers = {"where": words("answer.only", places=places(flagged, words))}
    largest = max(flagged, key=lambda each: (each.episode or {})["excess"])
    answers |= _episode_answers(largest, words)
    if len(flagged) > 1:
        name = series_name(largest.labels, words)
        for question in ("since", "size", "sure"):
            answers[question] = words("answer.size_in", name=name, text=answers[question])
    return answers


def places(findings: list[Finding], words: Words) -> str:
    """A stratum is not named when a broader one that holds it is."""
    broad = {item for each in findings if len(each.labels) == 1 for item in each.labels.items()}
    named = [
        each.labels
        for each in sorted(findings, key=lambda each: not each.stands_out)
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
    return (
        text if row["expected"] is None else f"{text} {words('answer.latest_expected', **numbers)}"
    )


def _is_short_of_reports(briefing: Briefing, findings: list[Finding]) -> bool:
    recent, deliveries = findings[0].periods.tail(3), briefing.recent.deliveries
    late = "late-file" in recent["nowcast_status"] or "possibly-incomplete" in recent["status"]
    missed = deliveries is not None and (deliveries["state"].tail(1) != "ok").any()
    return late or missed or any(finding.silent for finding in findings)


def _feed_cautions(briefing: Briefing, findings: list[Finding], words: Words) -> list[str]:
    cautions = []
    if briefing.recent.deliveries is not None:
        for state in ("no-file", "small-file"):
            days = briefing.recent.deliveries.tail(_NEWS).filter(pl.col("state") == state)[
                "report_date"
            ]
            if len(days):
                named = words.series([words.short_day(day) for day in days])
                cautions.append(words(f"caution.{state}", days=named))
    if silent := [finding for finding in findings if finding.silent]:
        cautions.append(words("caution.silent", places=places(silent, words)))
    if joined := [finding for finding in findings if finding.is_new]:
        cautions.append(words("caution.joined", places=places(joined, words)))
    if set_aside := briefing.total.view.events.set_aside:
        cautions.append(words("caution.set_aside", count=words.number(set_aside)))
    return cautions


def _limit_cautions(briefing: Briefing, total: Finding, words: Words) -> list[str]:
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
