"""Notifiable diseases in a project: each has its own settings, inbox and register."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath

from atalaia.analyses.common.edition import DISEASES, INBOX, Disease, DiseaseSection
from atalaia.analyses.common.files import LeftOut
from atalaia.analyses.common.inputs import held_events
from atalaia.analyses.detect import disease_settings
from atalaia.analyses.season import season_settings
from atalaia.core.errors import InputError
from atalaia.core.files import local_name, write_text
from atalaia.core.notes import warn
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.project.folder import BULLETINS, HISTORY, REGISTER, reading_options
from atalaia.project.inbox import ingest_inbox, require_batches, terms_of
from atalaia.register.delivery import IngestOptions
from atalaia.simulate.seasons import simulate_fever
from atalaia.simulate.towns import simulate_town_cases

DISEASE_REGISTERS = "disease-registers"
DEMO_DISEASE = {"name": "Simulated gastroenteritis", "levels": "none", "input": {"by": ["town"]}}
DEMO_FEVER = {
    "name": "Simulated summer fever",
    "generation": [17, 6],
    "input": {"by": ["region"], "population": "population"},
}
EXAMPLE = f"""\
# Another disease to watch, for its season and for outbreaks. Repeat the whole table for each.
# [[disease]]
# name = "Dengue"
# The folder for its files. Unset, it is {DISEASES}/ and the name in lower case.
# inbox = "{DISEASES}/dengue"
# auto, or another method of `atalaia detect`.
# method = "auto"
# The share of quiet periods that may alarm.
# alpha = 0.01
# auto or mem; or none, if it has no season. season_start and generation are as in [cases].
# levels = "auto"
# day, week, epiweek or month. Unset, the data's own spacing.
# per = "epiweek"
# If records are sent again, the column that identifies them; or set snapshot = true.
# id = "NU_NOTIFIC"
# Its own file of places, or "none". Unset, that of [places].
# places = "districts.geojson"
# How to read its files, as in [input].
# input = {{ by = ["municipality"] }}
"""

Batches = Mapping[str, Mapping[int, str]]  # by disease name, the SHA-256 of each batch


@dataclass(frozen=True)
class DiseaseIntake:
    batches: dict[str, dict[int, str]]
    last_day: dt.date | None  # of any report; None with no data


def check_diseases(sections: Sequence[DiseaseSection]) -> None:
    slugs = [section.slug for section in sections]
    for section in sections:
        try:
            if not section.slug or slugs.count(section.slug) > 1:
                raise InputError("project.disease_name")
            _check_section(section)
        except InputError as error:
            raise InputError(
                "core.about", subject=f"[[disease]] {section.name!r}", message=error
            ) from None


def _check_section(section: DiseaseSection) -> None:
    parts = PurePosixPath(section.inbox_path.replace("\\", "/").casefold()).parts
    taken = INBOX, HISTORY, REGISTER, BULLETINS, DISEASE_REGISTERS
    if (
        not parts
        or local_name(parts[0]) in taken  # Windows drops a trailing dot
        or ".." in parts
        or PureWindowsPath(section.inbox_path).anchor
    ):
        raise InputError(
            "project.disease_inbox",
            inbox=section.inbox,
            main=INBOX,
            diseases=DISEASES,
            slug=section.slug,
        )
    if section.per is not None:
        Period.named(section.per)
    disease_settings(section), season_settings(section)


def ingest_diseases(
    folder: Path,
    sections: Sequence[DiseaseSection],
    as_of: dt.date | None = None,
    left_out: LeftOut | None = None,
) -> DiseaseIntake:
    """Adds each inbox to its register. The batches are the live ones that began by `as_of`."""
    batches, ends = {}, []
    for section in sections:
        inbox, register = folder / section.inbox_path, disease_register(folder, section)
        terms = disease_terms(section)
        held = ingest_inbox(section.name, inbox, register, terms, left_out or LeftOut())
        live = [batch for batch in held if batch.start <= (as_of or batch.start)]
        if not live:
            warn("project.disease_empty", name=section.name, inbox=inbox)
        batches[section.name] = {batch.number: batch.sha256 for batch in live}
        ends += [batch.end for batch in live]
    return DiseaseIntake(batches, max(ends, default=None))


def held_diseases(
    folder: Path, sections: Sequence[DiseaseSection], batches: Batches, as_of: dt.date
) -> list[Disease]:
    def read(section: DiseaseSection) -> View:
        reading, own = reading_options(section.input, folder), list(batches[section.name])
        return View.of(
            held_events(disease_register(folder, section), reading, own), as_of, section.per
        )

    for section in sections:
        require_batches(disease_register(folder, section), batches.get(section.name, {}))
    return [
        Disease(each, partial(read, each) if batches.get(each.name) else None) for each in sections
    ]


def disease_terms(section: DiseaseSection) -> IngestOptions:
    return replace(terms_of(section.input, section.id, section.snapshot), sums_strata=False)


def disease_register(folder: Path, section: DiseaseSection) -> Path:
    return folder / DISEASE_REGISTERS / section.slug


def write_demo_disease(folder: Path) -> None:
    """The simulated files of `DEMO_DISEASE` and `DEMO_FEVER`."""
    for settings, cases in ((DEMO_DISEASE, simulate_town_cases()), (DEMO_FEVER, simulate_fever())):
        inbox = folder / DiseaseSection.model_validate(settings).inbox_path
        write_text(inbox / "simulated_cases.csv", cases.write_csv())
