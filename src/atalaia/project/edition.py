"""From a record of data and settings to the bulletin that they make."""

import logging
from dataclasses import replace
from pathlib import Path

from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.jobs.briefing import Briefing, brief
from atalaia.project import coverage
from atalaia.project.diseases import diseases_chapter
from atalaia.project.folder import HISTORY, INBOX, REGISTER, reading_options
from atalaia.project.heat import watch_heat
from atalaia.project.history import read_histories
from atalaia.project.inbox import held_events
from atalaia.project.record import Record
from atalaia.project.settings import Settings
from atalaia.report.bulletin import Bulletin, Masthead, make_bulletin
from atalaia.report.chapter import Chapter
from atalaia.report.words import Words

_log = logging.getLogger("atalaia")


def compose(folder: Path, record: Record, settings: Settings) -> tuple[Bulletin, Words]:
    page = settings.bulletin
    briefing, chapters = _brief(folder, record, settings) if record.batches else (None, [])
    if briefing is None and settings.heat.model:
        _log.warning(f"Heat warnings are part of the bulletin of deaths, and {INBOX}/ has none.")
    if settings.disease:
        held, calendar = record.disease_batches, settings.closed_days()
        chapters.append(
            diseases_chapter(
                folder,
                settings.disease,
                held,
                record.as_of,
                calendar,
                page.language,
                page.suppress_below,
            )
        )
    words = Words(Period.DAY, page.language, "cases")
    if briefing is not None:
        words = Words(briefing.total.view.period, page.language, page.events)
    masthead = Masthead(
        record.as_of, page.title or words("page.title"), page.simulated, page.suppress_below
    )
    return make_bulletin(masthead, briefing, chapters, record.previous, words), words


def _brief(folder: Path, record: Record, settings: Settings) -> tuple[Briefing, list[Chapter]]:
    reading, page = reading_options(settings.input, folder), settings.bulletin
    events = held_events(folder / REGISTER, reading, list(record.batches))
    view = View.of(events, record.as_of, page.per)
    older = [
        folder / name
        for name in record.files
        if name.startswith(f"{HISTORY}/") and name not in settings.named_files()
    ]
    histories = read_histories(older, reading_options(settings.history, folder), reading.by)
    adjusted = coverage.adjust(settings.coverage, folder, view, histories)

    methods = settings.nowcasting(), settings.baselines()
    heat = watch_heat(folder, settings.heat, record.as_of, list(record.files))
    if heat is not None:
        exclude = methods[1].exclude + heat.periods
        methods = replace(methods[0], effect=heat.effect), replace(methods[1], exclude=exclude)
    briefing = brief(
        adjusted.view, settings.closed_days(), *methods, adjusted.histories, page.suppress_below
    )
    _tell_of_baselines(briefing)
    chapters = [heat.chapter(briefing, page.language, histories.get(())) if heat else None]
    if page.suppress_below is None:
        chapters.append(coverage.coverage_chapter(adjusted, briefing, page.language, page.events))
    elif adjusted.correction is not None:
        _log.warning("Corrected counts would undo suppress_below, so they are left out.")
    return briefing, [chapter for chapter in chapters if chapter is not None]


def _tell_of_baselines(briefing: Briefing) -> None:
    """How the total's was made, and what became of the history. Statuses are in the bulletin."""
    notes = [note for block in briefing.blocks for note in block.assessment.notes]
    for note in dict.fromkeys(notes):
        if "history" in note.split() or (
            note in briefing.total.assessment.notes and note.startswith("The baseline")
        ):
            _log.info(note)
