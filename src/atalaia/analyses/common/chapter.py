"""What an analysis gives the bulletin."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto

import polars as pl
from markupsafe import Markup
from pydantic import BaseModel

from atalaia.display.pages import Picture

CALM = ("normal", "ended", "withheld", "unrated", "estimate")


@dataclass(frozen=True)
class Verdict:
    tone: str
    headline: str
    answers: dict[str, str]
    cautions: list[str]


class State(StrEnum):
    """From the most pressing to the least."""

    EPISODE = "episode"
    PROVISIONAL = "provisional"
    POSSIBLE = "possible"
    UNKNOWN = "unknown"
    ENDED = "ended"
    NORMAL = "normal"
    WITHHELD = "withheld"


class SeriesSummary(BaseModel):
    labels: dict[str, str]
    state: State
    since: dt.date | None
    excess: float | None
    excess_lower: float | None
    excess_upper: float | None


class Latest(BaseModel):
    """Of the total."""

    date: dt.date
    reported: float | None
    observed: float | None
    lower: float | None
    upper: float | None
    expected: float | None


class DiseaseSummary(BaseModel):
    name: str
    date: dt.date
    level: str | None
    trend: str | None
    high_places: list[str]
    lacks_reports: bool = False


class ClusterSummary(BaseModel):
    subject: str  # the disease, or nothing for the inbox
    places: list[str]
    start: dt.date
    end: dt.date
    first_reported: dt.date  # by the first of the bulletins that have had it


class Place(Enum):
    """The parts of the page, from its top."""

    OPENING = auto()
    BODY = auto()
    DATA = auto()  # how the reports are coming in
    DETAIL = auto()
    ABOUT = auto()  # how to read it


@dataclass(frozen=True)
class Topic:
    """A chapter's line on the first screen, which links to its body."""

    anchor: str
    summary: str  # one plain sentence
    tone: str  # episode, watch, unknown, or one that is CALM
    folders: tuple[str, ...] = ()  # a file left unread in one of these puts it in doubt
    news: str = ""  # what the headline must say of it


@dataclass(frozen=True)
class Lead:
    """What a chapter says as the bulletin's headline. Only the first to have one leads."""

    verdict: Verdict
    latest: Latest
    series: list[SeriesSummary]  # the total, and every stratum that is not normal
    figures: Sequence[Picture]  # for the mail
    # From the last bulletin's `series` and `latest`, and whether files are unread today.
    changes: Callable[[list[SeriesSummary], Latest | None, bool], list[str]] | None = None


@dataclass(frozen=True)
class Chapter:
    parts: Mapping[Place, Markup]
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)  # by file name, without .csv
    topic: Topic | None = None
    lead: Lead | None = None
    figures: Sequence[Picture] = ()  # for the mail
    disease: DiseaseSummary | None = None
    clusters: Sequence[ClusterSummary] = ()
