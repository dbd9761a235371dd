"""The one interface between a project's bulletin and the analyses."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from atalaia.analyses.common.cartographer import Cartographer
from atalaia.analyses.common.chapter import Chapter, ClusterSummary
from atalaia.analyses.common.files import LeftOut
from atalaia.core.calendars import Calendar
from atalaia.core.checks import Span
from atalaia.core.files import local_name
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.strata import By
from atalaia.display.words import Words

DISEASES = "diseases"
INBOX = "inbox"
NO_PLACES = "none"  # as a disease's file of places
LevelMethod = Literal["auto", "mem", "none"]
T = TypeVar("T")
S = TypeVar("S", bound="SettingsSection")


class SettingsSection(BaseModel):
    """A table of `atalaia.toml`. A new file has its docstring as a comment."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    heading: ClassVar[str]

    def check(self, suppress_below: int | None) -> None:
        """Raises InputError for what its types let through."""

    def files(self, folder: Path, left_out: LeftOut) -> list[str]:
        """Those that it reads, by their path in the project, for the bulletin's record."""
        return []

    def last_day(self, folder: Path, left_out: LeftOut) -> dt.date | None:
        """That of its own data, for a project with nothing in its inbox."""
        return None

    def inbox(self) -> str | None:
        """The folder from which it can make a bulletin alone, if it is set to."""
        return None


def setting(default: Any, comment: str, example: object = None) -> Any:
    """A key that a new file explains. It shows `example` while the key is not set."""
    return Field(default, description=comment, examples=[example])


def slug_of(name: str) -> str:
    """A name as a file's."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "-", plain)[:60].strip("-")


class DiseaseSection(BaseModel):
    """One `[[disease]]`. `input` has the fields of ReadOptions."""

    model_config = SettingsSection.model_config

    name: str
    inbox: str | None = None
    method: str = "auto"
    alpha: float | None = None
    train_until: dt.date | None = None
    per: str | None = None
    max_delay: int | None = None
    id: str | None = None
    snapshot: bool = False
    input: dict[str, Any] = {}
    levels: LevelMethod = "auto"
    season_start: int | None = None
    generation: list[float] | None = None
    places: str | None = None
    corrections: str | None = None

    @property
    def slug(self) -> str:
        return local_name(slug_of(self.name))

    @property
    def inbox_path(self) -> str:
        return f"{DISEASES}/{self.slug}" if self.inbox is None else self.inbox


@dataclass(frozen=True)
class Disease:
    section: DiseaseSection
    read: Callable[[], View] | None  # None with no data. It may raise InputError
    is_main: bool = False  # it is what the project's own inbox counts

    def table_name(self, kind: str, suffix: str = "") -> str:
        return kind + ("" if self.is_main else f"_{self.section.slug}") + suffix


@dataclass
class Edition:
    """What one bulletin is made from."""

    folder: Path
    as_of: dt.date
    language: str = "en"
    events: str = "deaths"
    suppress_below: int | None = None
    calendar: Calendar = field(default_factory=Calendar)
    sections: Sequence[SettingsSection] = ()
    files: Sequence[str] = ()  # all that the sections may read
    left_out: LeftOut = field(default_factory=LeftOut)
    previous_clusters: Sequence[ClusterSummary] = ()  # of the last bulletin
    # A contribution may adjust the rest.
    diseases: Sequence[Disease] = ()
    view: View | None = None  # the inbox's events
    histories: dict[By, View] = field(default_factory=dict)  # older counts, by breakdown
    effect: dict[dt.date, float] | None = None  # a known factor on each day's count
    unusual: tuple[Span, ...] = ()  # to leave out of a baseline
    cartographers: dict[str, Cartographer] = field(default_factory=dict)  # by inbox
    _done: dict[object, Any] = field(default_factory=dict)

    @property
    def words(self) -> Words:
        if self.view is None:
            return Words(Period.DAY, self.language, "cases")
        return Words(self.view.period, self.language, self.events)

    @property
    def main_disease(self) -> Disease | None:
        return next((each for each in self.diseases if each.is_main), None)

    def cartographer(self, disease: Disease | None = None) -> Cartographer | None:
        return self.cartographers.get(disease.section.inbox_path if disease else INBOX)

    def section(self, kind: type[S]) -> S:
        return next((each for each in self.sections if isinstance(each, kind)), None) or kind()

    def once(self, work: Callable[["Edition"], T]) -> T:
        """So a chapter can ask for another analysis's result, whether or not that has run."""
        if work not in self._done:
            self._done[work] = work(self)
        result: T = self._done[work]
        return result


@dataclass(frozen=True)
class Contribution:
    """An analysis's part in a project. Every `adjust` runs before any `chapter`."""

    chapter: Callable[[Edition], Chapter | list[Chapter] | None]
    section: type[SettingsSection] | None = None
    adjust: Callable[[Edition], object] | None = None
    is_made_last: bool = False  # slow and with few charts, so the others' are drawn meanwhile
