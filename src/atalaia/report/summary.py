"""A bulletin in brief, for programs, for the index, and for the next bulletin to compare with."""

import datetime as dt
from typing import Literal

import polars as pl
from pydantic import BaseModel

from atalaia.jobs.findings import OPEN, Finding, State
from atalaia.report.unread import Unread
from atalaia.report.verdict import places, series_name
from atalaia.report.words import Words

FILE = "summary.json"


class SeriesSummary(BaseModel):
    labels: dict[str, str]
    state: State
    since: dt.date | None
    excess: float | None
    excess_lower: float | None
    excess_upper: float | None

    @classmethod
    def of(cls, finding: Finding) -> "SeriesSummary":
        episode = finding.episode or {}
        sizes = {name: episode.get(name) for name in ("excess", "excess_lower", "excess_upper")}
        return cls(labels=finding.labels, state=finding.state, since=episode.get("start"), **sizes)


class Latest(BaseModel):
    """Of the total."""

    date: dt.date
    reported: float | None
    observed: float | None
    lower: float | None
    upper: float | None
    expected: float | None


class Topic(BaseModel):
    tone: str
    text: str


class Summary(BaseModel):
    format: Literal["atalaia-summary"] = "atalaia-summary"
    version: Literal[1] = 1
    as_of: dt.date
    title: str
    simulated: bool
    suppress_below: int | None = None
    alert: bool
    tone: str
    headline: str
    cautions: list[str]
    latest: Latest | None
    series: list[SeriesSummary]  # the total, and every stratum that is not normal
    topics: dict[str, Topic]
    unread: list[Unread] = []


def best_figures(finding: Finding) -> pl.DataFrame:
    """`observed` is null where it is only the part reported so far."""
    is_whole = pl.col("estimated") | (pl.col("nowcast_status") == "complete")
    return finding.periods.with_columns(observed=pl.when(is_whole).then("observed"))


def changes_since(
    before: Summary, after: Summary, findings: list[Finding], words: Words
) -> list[str]:
    """While files are unread, no good news: it may come from their absence."""
    former = {tuple(each.labels.items()): each.state for each in before.series}
    moves: dict[str, list[Finding]] = {"new": [], "confirmed": [], "over": []}
    for finding in findings:
        was = former.get(tuple(finding.labels.items()))
        if finding.state in OPEN and was not in OPEN:
            moves["new"].append(finding)
        elif (was, finding.state) == (State.PROVISIONAL, State.EPISODE):
            moves["confirmed"].append(finding)
        elif was in OPEN and finding.state not in (*OPEN, State.UNKNOWN) and not after.unread:
            moves["over"].append(finding)
    changes = []
    for move, moved in moves.items():
        names = [series_name({}, words)] * any(not each.labels for each in moved)
        if strata := [each for each in moved if each.labels]:
            names.append(places(strata, words))
        if names:
            changes.append(words(f"change.{move}", places="; ".join(names)))
    if findings and before.latest is not None and before.latest.observed is not None:
        now = best_figures(findings[0]).filter(date=before.latest.date)["observed"].drop_nulls()
        old, new = (
            words.number(before.latest.observed, 0),
            [words.number(value, 0) for value in now],
        )
        if new and new[0] != old:
            changes.append(
                words(
                    "change.revised", day=words.short_day(before.latest.date), old=old, new=new[0]
                )
            )
    for name, topic in after.topics.items():
        if name in before.topics and before.topics[name].tone != topic.tone:
            changes.append(topic.text)
    return changes or [words("change.none")] * (not after.unread)
