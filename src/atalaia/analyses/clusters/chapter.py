"""The bulletin's clusters, and its list of the labels that are on no map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from atalaia.analyses.clusters.search import NOTABLE_RISE
from atalaia.analyses.clusters.telling import Telling
from atalaia.analyses.common.chapter import Chapter, ClusterSummary, Place, Topic
from atalaia.display.pages import fragment
from atalaia.display.sections import grid
from atalaia.display.words import Words

# By the years in which chance would give one as strong.
_TONES = {100: "episode", 10: "episode", 1: "watch", 0: "normal"}


@dataclass(frozen=True)
class Subject:
    """The inbox, or a disease. With no `telling`, `problem` may say why."""

    name: str
    key: str  # in the summary
    inbox: str
    suffix: str  # of its tables
    words: Words
    unmatched: pl.DataFrame | None = None
    telling: Telling | None = None
    problem: str = ""
    is_astray: bool = False  # its labels are not of these places


def clusters_chapter(
    subjects: list[Subject], previous: Sequence[ClusterSummary], words: Words
) -> Chapter:
    tables, shown, strongest = {}, [], []
    summaries: list[ClusterSummary] = []
    for subject in subjects:
        if telling := subject.telling:
            own = telling.summaries(subject.key, previous)
            tables[f"clusters{subject.suffix}"], summaries = telling.table(), [*summaries, *own]
            shown.append(_shown(subject, telling, own))
            strongest += [
                (each.p_value, telling.years_between(each), subject, each)
                for each in telling.told[:1]
            ]
        elif subject.problem:
            shown.append({"name": subject.name, "entries": [], "texts": [subject.problem]})

    parts, topic = {}, None
    if shown:
        parts[Place.BODY] = fragment(
            "clusters/chapter.html", words, part="clusters", subjects=shown
        )
        text, tone = words("clusters.none"), "normal"
        if strongest:
            _, years, subject, cluster = min(strongest, key=lambda each: (-each[1], each[0]))
            assert subject.telling is not None
            facts = {"name": subject.name, "where": subject.telling.where(cluster, subject.words)}
            text = words(
                "clusters.one" if len(summaries) == 1 else "clusters.many",
                count=len(summaries),
                **facts,
            )
            text, tone = text if years else f"{text} {words('clusters.maybe')}", _TONES[years]
        if unscanned := [each.name for each in subjects if each.problem]:
            lack = words("clusters.unscanned", names=words.series(unscanned))
            text = f"{text} {lack}" if len(unscanned) < len(shown) else lack
            if tone == "normal":
                tone = "unknown" if any(each.is_astray for each in subjects) else "unrated"
        topic = Topic("clusters", text, tone, tuple(each.inbox for each in subjects))

    astray = [
        (each, each.unmatched)
        for each in subjects
        if each.unmatched is not None and each.unmatched.height
    ]
    tables |= {f"unmatched{each.suffix}": table for each, table in astray}
    if astray:
        every = pl.concat(
            [
                table.drop("place").insert_column(0, pl.lit(each.name).alias("subject"))
                for each, table in astray
            ],
            how="vertical_relaxed",
        )
        every = every.with_columns(
            pl.col("matches").replace(
                {n: words(f"clusters_column.{n}") for n in ("none", "several")}
            )
        )
        table = grid(every.rename(lambda name: words(f"clusters_column.{name}")), words)
        parts[Place.DATA] = fragment("clusters/chapter.html", words, part="astray", table=table)
    return Chapter(parts, tables, topic, clusters=summaries)


def entries_of(
    subject: Subject, telling: Telling, summaries: list[ClusterSummary]
) -> list[dict[str, str]]:
    words, entries = subject.words, []
    for cluster, summary in zip(telling.told, summaries, strict=False):
        is_new = summary.first_reported == telling.search.view.as_of
        age = words(
            "clusters.new" if is_new else "clusters.continues",
            day=words.day(summary.first_reported),
        )
        entries.append(
            telling.entry(cluster, words) | {"age": age, "tone": "watch" if is_new else "plain"}
        )
    return entries


def _shown(subject: Subject, telling: Telling, summaries: list[ClusterSummary]) -> dict[str, Any]:
    words, entries = subject.words, entries_of(subject, telling, summaries)
    texts = [] if entries else [words("clusters.none")]
    if more := len(summaries) - len(entries):
        texts.append(words("clusters.more", count=words.number(more)))
    if (rise := telling.search.model.common_rise) >= NOTABLE_RISE:
        texts.append(words("clusters.common_rise", rise=words.number(rise, 1)))
    return {"name": subject.name, "entries": entries, "texts": texts}
