"""From a record of data and settings to the bulletin that they make."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

from atalaia.analyses import contributions
from atalaia.analyses.common.edition import Edition
from atalaia.analyses.common.files import LeftOut
from atalaia.analyses.common.inputs import held_events
from atalaia.analyses.counts import aligned
from atalaia.bulletin.assemble import Bulletin, Masthead, make_bulletin
from atalaia.core.bad_files import held_notes
from atalaia.core.progress import reached
from atalaia.core.series import View
from atalaia.core.strata import By
from atalaia.core.threads import on_one_thread
from atalaia.display.words import Words
from atalaia.project.diseases import held_diseases
from atalaia.project.folder import HISTORY, REGISTER, reading_options
from atalaia.project.history import read_histories
from atalaia.project.record import Record
from atalaia.project.settings import Settings
from atalaia.project.unread import described, known_by


@on_one_thread
def compose(
    folder: Path, record: Record, settings: Settings, replayed: dt.date | None = None
) -> tuple[Bulletin, Words]:
    """A history or temperature file that proves bad moves to the record's `unread`."""
    page, parts = settings.bulletin, contributions()
    edition = Edition(
        folder,
        record.as_of,
        page.language,
        page.events,
        page.suppress_below,
        settings.closed_days(),
        settings.sections(),
        list(record.files),
        previous_clusters=record.previous.clusters if record.previous else (),
        diseases=held_diseases(folder, settings.disease, record.disease_batches, record.as_of),
    )
    if record.batches:
        _read_counts(edition, settings, list(record.batches))
    for part in parts:
        if part.adjust:
            part.adjust(edition)
    made = {}
    for done, part in enumerate(sorted(parts, key=lambda each: each.is_made_last), start=1):
        reached(done / (len(parts) + 1))
        made[part] = part.chapter(edition) or []
    given = (made[part] for part in parts)
    chapters = [one for some in given for one in (some if isinstance(some, list) else [some])]
    left_out, words = edition.left_out, edition.words
    record.files = {n: d for n, d in record.files.items() if folder / n not in left_out.refused}
    unread = known_by(described(left_out, folder, tersely=bool(page.suppress_below)), replayed)
    record.unread = sorted([*record.unread, *unread], key=lambda each: each.cause == "unfinished")
    is_plain = edition.view is None and settings.other_inboxes()
    title = page.title or words("page.plain_title" if is_plain else "page.title")
    if page.title is None and (disease := edition.main_disease):
        title = words("page.disease_title", name=disease.section.name)
    masthead = Masthead(record.as_of, title, page.simulated, page.suppress_below)
    atlases = list(dict.fromkeys(each.atlas for each in edition.cartographers.values()))
    return make_bulletin(masthead, chapters, record.previous, words, record.unread, atlases), words


def _read_counts(edition: Edition, settings: Settings, batches: list[int]) -> None:
    folder = edition.folder
    reading, options = (
        reading_options(each, folder) for each in (settings.input, settings.history)
    )
    events = held_events(folder / REGISTER, reading, batches)
    view = edition.view = View.of(events, edition.as_of, settings.bulletin.per)

    def fitting(some: list[Path]) -> dict[By, View]:
        found = read_histories(some, options, reading.by)
        # Refuses a period that the baseline cannot use, while its file can still be told.
        aligned(replace(view, events=view.events.summed_to(())), found[()])
        return found

    with held_notes():  # the intake has told of unfinished files
        named = settings.named_files(folder, LeftOut())
    older = [folder / n for n in edition.files if n.startswith(f"{HISTORY}/") and n not in named]
    edition.histories = edition.left_out.read(older, fitting) or {}
