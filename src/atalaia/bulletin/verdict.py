"""The first screen, which is never calmer than a chapter or than the files left unread allow."""

from collections.abc import Sequence
from dataclasses import replace

from atalaia.analyses.common.chapter import CALM, Topic, Verdict
from atalaia.bulletin.unread import Unread, unread_cautions
from atalaia.display.words import Words


def with_topics(verdict: Verdict | None, topics: Sequence[Topic], words: Words) -> Verdict:
    """The first screen is never calmer than a chapter."""
    tones = {topic.tone for topic in topics}
    worst = next((tone for tone in ("episode", "watch", "unknown") if tone in tones), "normal")
    news = [topic.news for topic in topics if topic.news]
    general = words(f"headline.chapter-{worst}")
    if verdict is None:
        return Verdict(worst, ". ".join(news) or general, {}, [])
    if verdict.tone not in CALM or worst == "normal":
        return replace(verdict, headline=". ".join([verdict.headline, *news]))
    return replace(
        verdict, tone="watch", headline=". ".join([verdict.headline, *(news or [general])])
    )


def with_unread(
    verdict: Verdict | None, topics: Sequence[Topic], unread: Sequence[Unread], words: Words
) -> Verdict:
    """As `with_topics`, but never an all clear: what was not read may hold an excess."""
    whole, count = with_topics(verdict, topics, words), "one" if len(unread) == 1 else "many"
    lacking = words(f"unread.{count}", count=words.number(len(unread)))
    if verdict is not None and verdict.tone not in CALM:
        headline = f"{whole.headline}. {lacking}"
    elif (news := with_topics(None, topics, words)).tone in ("episode", "watch"):
        headline = f"{news.headline}. {lacking}"
    else:
        headline = words("unread.headline", lacking=lacking)
    tone = "watch" if whole.tone in CALM else whole.tone
    return Verdict(tone, headline, whole.answers, unread_cautions(unread, words) + whole.cautions)


def gravity(verdict: Verdict, topics: Sequence[Topic]) -> int:
    """0 for an all clear, 2 for an excess or a warning, and 1 for any other alert."""
    tones = {verdict.tone, *(topic.tone for topic in topics)}
    return 2 if tones & {"episode", "provisional"} else int(verdict.tone not in CALM)
