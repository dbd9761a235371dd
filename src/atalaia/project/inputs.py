"""Settling what a bulletin is made from: the inbox as it is now, or an earlier record."""

import datetime as dt
from pathlib import Path

from atalaia.analyses.common.edition import INBOX
from atalaia.analyses.common.files import LeftOut, data_files
from atalaia.bulletin.unread import MOST_NAMED, Unread
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, warn
from atalaia.core.periods import Period
from atalaia.core.version import __version__
from atalaia.display.words import Words
from atalaia.project.diseases import ingest_diseases
from atalaia.project.folder import BULLETINS, HISTORY, REGISTER
from atalaia.project.inbox import ingest_inbox, require_batches
from atalaia.project.publish import past_summaries
from atalaia.project.record import Record, file_digest, read_record
from atalaia.project.settings import Settings
from atalaia.project.unread import described, known_by


def take_stock(folder: Path, settings: Settings, as_of: dt.date | None) -> Record:
    settings, left_out = settings.with_closed_days_listed(folder), LeftOut()
    live = ingest_inbox(
        Message("project.inbox"), folder / INBOX, folder / REGISTER, settings.terms(), left_out
    )
    watched = ingest_diseases(folder, settings.disease, as_of, left_out)
    older = data_files(folder / HISTORY, left_out.unfinished)
    named = settings.named_files(folder, left_out)
    ends = [batch.end for batch in live] + ([watched.last_day] if watched.last_day else [])
    if settings.other_inboxes() and not live:
        days = [as_of or each.last_day(folder, left_out) for each in settings.sections()]
        ends += filter(None, days)
    unread = described(left_out, folder, tersely=bool(settings.bulletin.suppress_below))
    if not ends:
        raise _no_data(folder, settings, unread)
    unread = known_by(unread, as_of)
    latest = max([*(batch.end for batch in live), watched.last_day or dt.date.min])
    as_of = as_of or max(ends)
    if as_of > max(latest, dt.date.today() + dt.timedelta(days=1)):
        raise InputError("project.future_day", as_of=as_of)
    if as_of < (first := min((batch.start for batch in live), default=as_of)):
        raise InputError("core.nothing_known", day=as_of, first=first)
    paths = [path.relative_to(folder).as_posix() for path in older] + named
    # One made under other rules could carry a count that this one withholds.
    previous = next(past_summaries(folder / BULLETINS, as_of), None)
    return Record(
        atalaia=__version__,
        as_of=as_of,
        batches={batch.number: batch.sha256 for batch in live if batch.start <= as_of},
        disease_batches=watched.batches,
        files={
            path: file_digest(folder / path) or ""
            for path in paths
            if folder / path not in left_out.refused
        },
        settings=settings.as_data(),
        previous=previous
        if previous and previous.suppress_below == settings.bulletin.suppress_below
        else None,
        unread=unread,
    )


def _no_data(folder: Path, settings: Settings, unread: list[Unread]) -> InputError:
    inboxes = [folder / name for name in (INBOX, *settings.other_inboxes())]
    causes = [each.sentence(Words(Period.DAY)) for each in unread[:MOST_NAMED]]
    return InputError("project.no_data", inboxes=inboxes, causes=["", *causes])


def recall(folder: Path, path: Path) -> Record:
    record = read_record(path)
    require_batches(folder / REGISTER, record.batches)
    for name, digest in record.files.items():
        if file_digest(folder / name) != digest:
            raise InputError("project.file_changed", path=folder / name)
    if "cases" not in record.settings:  # it was made before bulletins had levels, and stays so
        for section in (
            record.settings.setdefault("cases", {}),
            *record.settings.get("disease", ()),
        ):
            section["levels"] = "none"
    record.settings.setdefault("attribute", {"explain": False})  # likewise
    if record.atalaia != __version__:
        warn("project.other_version", maker=record.atalaia, version=__version__)
    return record.model_copy(update={"atalaia": __version__})
