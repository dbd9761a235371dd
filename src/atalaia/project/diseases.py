"""Notifiable diseases in a project: each has its own settings, inbox and register."""

import datetime as dt
import logging
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from pydantic import BaseModel, ConfigDict

from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.jobs.detect_input import observe
from atalaia.jobs.detect_settings import DetectSettings
from atalaia.jobs.detect_signals import recent_periods
from atalaia.jobs.detection import DEFAULT_ROWS, Detection, run_detection
from atalaia.project.folder import BULLETINS, HISTORY, INBOX, REGISTER, reading_options
from atalaia.project.inbox import held_events, ingest_inbox, require_batches, terms_of
from atalaia.project.unread import LeftOut, publishable
from atalaia.read.options import ReadOptions
from atalaia.report.chapter import Chapter
from atalaia.report.detect_chapter import Disease, detect_chapter
from atalaia.simulate.outbreaks import simulate_disease

DISEASES, DISEASE_REGISTERS = "diseases", "disease-registers"
DEMO_DISEASE = {"name": "Simulated gastroenteritis", "input": {"by": ["town"]}}
EXAMPLE = f"""\
# A notifiable disease to watch for outbreaks. Repeat the whole table for each disease.
# [[disease]]
# name = "Dengue"
# The folder for its files. Unset, it is {DISEASES}/ and the name in lower case.
# inbox = "{DISEASES}/dengue"
# auto, or another method of `atalaia detect`.
# method = "auto"
# The share of quiet periods that may alarm.
# alpha = 0.01
# day, week, epiweek or month. Unset, the data's own spacing.
# per = "epiweek"
# If records are sent again, the column that identifies them; or set snapshot = true.
# id = "NU_NOTIFIC"
# How to read its files, as in [input].
# input = {{ by = ["municipality"] }}
"""

Batches = Mapping[str, Mapping[int, str]]  # by disease name, the SHA-256 of each batch

_log = logging.getLogger("atalaia")
_JUDGED = 26  # periods, for the charts


class DiseaseSection(BaseModel):
    """One `[[disease]]`. `input` has the fields of ReadOptions."""

    model_config = ConfigDict(extra="forbid", frozen=True)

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

    @property
    def slug(self) -> str:
        """Its name as a file's."""
        letters = unicodedata.normalize("NFKD", self.name.casefold())
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
        return re.sub(r"[\W_]+", "-", plain)[:60].strip("-")

    @property
    def inbox_path(self) -> str:
        return f"{DISEASES}/{self.slug}" if self.inbox is None else self.inbox

    @property
    def register_path(self) -> str:
        return f"{DISEASE_REGISTERS}/{self.slug}"

    def files(self) -> list[str]:
        """Those that a bulletin reads besides the register, by their path."""
        return [self.input["population_table"]] if "population_table" in self.input else []

    def detection(self) -> DetectSettings:
        return DetectSettings(
            self.method, None, self.train_until, self.alpha, max_delay=self.max_delay
        )


@dataclass(frozen=True)
class DiseaseIntake:
    batches: dict[str, dict[int, str]]
    last_day: dt.date | None  # of any report; None with no data


def check_diseases(sections: Sequence[DiseaseSection]) -> None:
    slugs = [section.slug for section in sections]
    for section in sections:
        try:
            if not section.slug or slugs.count(section.slug) > 1:
                raise InputError("each disease needs a name of its own, with letters or digits.")
            _check_section(section)
        except InputError as error:
            raise InputError(f"[[disease]] {section.name!r}: {error}") from None


def _check_section(section: DiseaseSection) -> None:
    parts = PurePosixPath(section.inbox_path.replace("\\", "/").casefold()).parts
    taken = INBOX, HISTORY, REGISTER, BULLETINS, DISEASE_REGISTERS
    if (
        not parts
        or parts[0] in taken
        or ".." in parts
        or PureWindowsPath(section.inbox_path).anchor
    ):
        raise InputError(
            f"inbox is {section.inbox!r}. Name a folder of its own inside the project, outside "
            f"{INBOX}/, like {DISEASES}/{section.slug}."
        )
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [key for key in section.input if key not in known]:
        raise InputError(f"input has no setting {unknown[0]!r}. It has: {', '.join(known)}.")
    if section.per is not None:
        Period.named(section.per)
    section.detection()


def ingest_diseases(
    folder: Path,
    sections: Sequence[DiseaseSection],
    as_of: dt.date | None = None,
    left_out: LeftOut | None = None,
) -> DiseaseIntake:
    """Adds each inbox to its register. The batches are the live ones that began by `as_of`."""
    batches, ends = {}, []
    for section in sections:
        inbox, register = folder / section.inbox_path, folder / section.register_path
        terms = replace(terms_of(section.input, section.id, section.snapshot), sums_strata=False)
        held = ingest_inbox(section.name, inbox, register, terms, left_out or LeftOut())
        live = [batch for batch in held if batch.start <= (as_of or batch.start)]
        if not live:
            _log.warning(f"{section.name} has no data. Put files in {inbox}.")
        batches[section.name] = {batch.number: batch.sha256 for batch in live}
        ends += [batch.end for batch in live]
    return DiseaseIntake(batches, max(ends, default=None))


def diseases_chapter(
    folder: Path,
    sections: Sequence[DiseaseSection],
    batches: Batches,
    as_of: dt.date,
    calendar: Calendar,
    language: str,
    suppress_below: int | None = None,
) -> Chapter:
    """A disease that cannot be judged is said to be so, and does not stop the others."""
    diseases = []
    for section in sections:
        detection, problem, own = None, "", batches.get(section.name)
        if own:
            require_batches(folder / section.register_path, own)
            try:
                detection = _detect(folder, section, list(own), as_of, calendar, suppress_below)
            except InputError as error:
                _log.warning(f"{section.name} could not be judged. {error}")
                problem = publishable(error, folder)
        diseases.append(Disease(section.name, section.slug, detection, problem))
    return detect_chapter(diseases, language, suppress_below)


def _detect(
    folder: Path,
    section: DiseaseSection,
    batches: list[int],
    as_of: dt.date,
    calendar: Calendar,
    suppress_below: int | None,
) -> Detection:
    if suppress_below is not None and section.method == "beta-glr":
        raise InputError("Rates would give small counts away. With suppress_below, use `auto`.")
    reading = reading_options(section.input, folder)
    events = held_events(folder / section.register_path, reading, batches)
    view = View.of(events, as_of, section.per)
    length = min(_JUDGED, DEFAULT_ROWS // len(view.strata), len(view.timeline) // 3)
    first = view.timeline.last - max(length, recent_periods(view.period)) + 1
    settings = replace(section.detection(), start=view.period.start(first))
    return run_detection(observe(view, calendar, settings), settings)


def write_demo_disease(folder: Path) -> None:
    """The simulated files of `DEMO_DISEASE`."""
    inbox = folder / DiseaseSection.model_validate(DEMO_DISEASE).inbox_path
    write_text(inbox / "simulated_cases.csv", simulate_disease().write_csv())
