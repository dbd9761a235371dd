"""A bulletin in brief, for programs, for the index, and for the next bulletin to compare with."""

import datetime as dt
from typing import Literal

from pydantic import BaseModel

from atalaia.analyses.common.chapter import ClusterSummary, DiseaseSummary, Latest, SeriesSummary
from atalaia.bulletin.unread import Unread

FILE = "summary.json"


class TopicSummary(BaseModel):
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
    topics: dict[str, TopicSummary]
    unread: list[Unread] = []
    diseases: list[DiseaseSummary] = []
    clusters: list[ClusterSummary] = []
