"""From a record of data and settings to the bulletin that they make."""

import datetime as dt
import logging
from dataclasses import replace
from pathlib import Path

from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.jobs.baseline_history import aligned
from atalaia.jobs.briefing import Briefing, brief
from atalaia.project import coverage
from atalaia.project.diseases import diseases_chapter
from atalaia.project.folder import HISTORY, REGISTER, reading_options
from atalaia.project.heat import TEMPERATURES, HeatWatch, watch_heat
from atalaia.project.history import read_histories
from atalaia.project.inbox import held_events
from atalaia.project.record import Record
from atalaia.project.settings import Settings
from atalaia.project.unread import LeftOut, known_by
from atalaia.report.bulletin import Bulletin, Masthead, make_bulletin
from atalaia.report.chapter import Chapter
from atalaia.report.words import Words

_log = logging.getLogger("atalaia")


def compose(
    folder: Path, record: Record, settings: Settings, replayed: dt.date | None = None
) -> tuple[Bulletin, Words]:
    """A history or temperature file that proves bad moves to the record's `unread`."""
    page, left_out = settings.bulletin, LeftOut()
    heat = watch_heat(folder, settings.heat, record.as_of, list(record.files), left_out)
    if record.batches:
        briefing, chapters = _brief(folder, record, settings, heat, left_out)
    else:
        briefing, chapters = None, [heat.chapter(None, page.language)] if heat else []
    record.files = {n: d for n, d in record.files.items() if folder / n not in left_out.refused}
    unread = known_by(left_out.described(folder, tersely=bool(page.suppress_below)), replayed)
    record.unread = sorted([*record.unread, *unread], key=lambda each: each.cause == "unfinished")
    if heat:
        chapters[0] = _marked(chapters[0], record, [TEMPERATURES])
    if settings.disease:
        held, calendar = record.disease_batches, settings.closed_days()
        diseases = diseases_chapter(
            folder,
            settings.disease,
            held,
            record.as_of,
            calendar,
            page.language,
            page.suppress_below,
        )
        chapters.append(_marked(diseases, record, [each.inbox_path for each in settings.disease]))
    words = Words(Period.DAY, page.language, "cases")
    if briefing is not None:
        words = Words(briefing.total.view.period, page.language, page.events)
    title = page.title or words("page.plain_title" if heat and not briefing else "page.title")
    masthead = Masthead(record.as_of, title, page.simulated, page.suppress_below)
    return make_bulletin(masthead, briefing, chapters, record.previous, words, record.unread), words


def _marked(chapter: Chapter, record: Record, folders: list[str]) -> Chapter:
    lacks = any(Path(each.file).is_relative_to(own) for each in record.unread for own in folders)
    return replace(chapter, lacks_files=lacks)


def _brief(
    folder: Path, record: Record, settings: Settings, heat: HeatWatch | None, left_out: LeftOut
) -> tuple[Briefing, list[Chapter]]:
    """Heat's chapter, if any, is the first."""
    reading, page = reading_options(settings.input, folder), settings.bulletin
    events = held_events(folder / REGISTER, reading, list(record.batches))
    view = View.of(events, record.as_of, page.per)
    older = [
        folder / name
        for name in record.files
        if name.startswith(f"{HISTORY}/") and name not in settings.named_files()
    ]
    options = reading_options(settings.history, folder)

    def fitting(some: list[Path]) -> dict[tuple[str, ...], View]:
        found = read_histories(some, options, reading.by)
        # Refuses a period that the baseline cannot use, while its file can still be told.
        aligned(replace(view, events=view.events.summed_to(())), found[()])
        return found

    histories = left_out.read(older, fitting) or {}
    adjusted = coverage.adjust(settings.coverage, folder, view, histories)

    methods = settings.nowcasting(), settings.baselines()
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
