"""The bulletin: one page, and the files beside it."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from markupsafe import Markup

from atalaia.analyses.common.chapter import CALM, Chapter, Lead, Place, Topic, Verdict
from atalaia.bulletin import summary as summaries
from atalaia.bulletin.diseases import disease_changes
from atalaia.bulletin.files import address_of, table_files
from atalaia.bulletin.summary import Summary, TopicSummary
from atalaia.bulletin.unread import MOST_NAMED, Unread
from atalaia.bulletin.verdict import gravity, with_topics, with_unread
from atalaia.display.drawing import with_stills
from atalaia.display.maps import Atlas
from atalaia.display.pages import Picture, render
from atalaia.display.words import Words

PAGE = "index.html"
_MOST_OF_LEAD = 4  # charts, in the mail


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
    figures: list[Picture]  # the total's, each other chapter's, then the most pressing strata's
    files: dict[str, bytes]  # the page last
    gravity: int  # of what was read
    # The page again, given the tables that are stored under other names, and the files in use.
    page_with: Callable[[Mapping[str, str], Sequence[str]], bytes]


def make_bulletin(
    masthead: Masthead,
    chapters: Sequence[Chapter],
    previous: Summary | None,
    words: Words,
    unread: Sequence[Unread] = (),
    atlases: Sequence[Atlas] = (),
) -> Bulletin:
    """The chapter that leads comes first. Any chapter may be absent."""
    chapters = sorted(chapters, key=lambda each: each.lead is None)
    lead = next((each.lead for each in chapters), None)
    topics = [each.topic for each in chapters if each.topic]
    verdict = with_topics(lead.verdict if lead else None, topics, words)
    how_grave = gravity(verdict, topics)
    if unread:
        verdict = with_unread(lead.verdict if lead else None, topics, unread, words)
        topics = [_doubted(each, unread, words) for each in topics]
    summary = Summary(
        **vars(masthead),
        alert=verdict.tone not in CALM,
        tone=verdict.tone,
        headline=verdict.headline,
        cautions=verdict.cautions,
        latest=lead.latest if lead else None,
        series=lead.series if lead else [],
        topics={each.anchor: TopicSummary(tone=each.tone, text=each.summary) for each in topics},
        unread=list(unread),
        diseases=[each.disease for each in chapters if each.disease],
        clusters=[cluster for each in chapters for cluster in each.clusters],
    )
    changes = _changes(previous, summary, lead, words) if previous else []
    tables = {name: table for each in chapters for name, table in each.tables.items()}
    downloads = table_files(tables, masthead.as_of)
    page = partial(
        render,
        "bulletin/bulletin.html",
        words,
        **vars(masthead),
        verdict=verdict,
        topics=topics,
        previous=previous,
        changes=changes,
        appendix=Markup().join(each.stored(words) for each in atlases),
        parts=_joined(chapters, *(place for place in Place if place is not Place.ABOUT)),
        about=_joined(chapters, Place.ABOUT),
        unread=unread if len(unread) > MOST_NAMED else (),
    )

    def page_with(renamed: Mapping[str, str], in_use: Sequence[str]) -> bytes:
        stored = {renamed.get(name, name): content for name, content in downloads.items()}
        addresses = {name: address_of(name, content) for name, content in stored.items()}
        return page(downloads=addresses, in_use=in_use).encode()

    files = downloads | {
        summaries.FILE: (summary.model_dump_json(indent=1) + "\n").encode(),
        PAGE: page_with({}, ()),
    }
    own = lead.figures if lead else []
    figures = [*own[:1], *(one for each in chapters for one in each.figures), *own[1:_MOST_OF_LEAD]]
    return Bulletin(verdict, summary, changes, figures, files, how_grave, page_with)


def _joined(chapters: Sequence[Chapter], *places: Place) -> Markup:
    joined = Markup("\n").join(
        Markup('<div id="{}">{}</div>').format(each.topic.anchor, html)
        if each.topic and place is Place.BODY
        else html
        for place in places
        for each in chapters
        if (html := each.parts.get(place))
    )
    return with_stills(joined)


def _doubted(topic: Topic, unread: Sequence[Unread], words: Words) -> Topic:
    if not any(Path(each.file).is_relative_to(own) for each in unread for own in topic.folders):
        return topic
    tone = "unknown" if topic.tone in CALM else topic.tone
    return replace(topic, tone=tone, summary=f"{topic.summary} {words('unread.chapter')}")


def _changes(before: Summary, after: Summary, lead: Lead | None, words: Words) -> list[str]:
    lacks_files, changes = bool(after.unread), []
    if lead and lead.changes:
        changes = lead.changes(before.series, before.latest, lacks_files)
    changes += disease_changes(before.diseases, after.diseases, lacks_files, words)
    for name, topic in after.topics.items():
        if name in before.topics and before.topics[name].tone != topic.tone:
            changes.append(topic.text)
    is_whole = not lacks_files and not any(each.lacks_reports for each in after.diseases)
    return changes or [words("change.none")] * is_whole
