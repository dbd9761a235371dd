"""Settling what a bulletin is made from: the inbox as it is now, or an earlier record."""

import datetime as dt
import logging
from pathlib import Path

from atalaia.core.errors import InputError
from atalaia.core.version import __version__
from atalaia.project.diseases import ingest_diseases
from atalaia.project.folder import BULLETINS, HISTORY, INBOX, REGISTER, data_files
from atalaia.project.heat import heat_files
from atalaia.project.inbox import ingest_inbox, require_batches
from atalaia.project.publish import past_summaries
from atalaia.project.record import Record, file_digest, read_record
from atalaia.project.settings import Settings

_log = logging.getLogger("atalaia")


def take_stock(folder: Path, settings: Settings, as_of: dt.date | None) -> Record:
    settings = settings.with_closed_days_listed(folder)
    live = ingest_inbox("Inbox", data_files(folder / INBOX), folder / REGISTER, settings.terms())
    watched = ingest_diseases(folder, settings.disease, as_of)
    ends = [batch.end for batch in live] + ([watched.last_day] if watched.last_day else [])
    if not ends:
        raise InputError(f"There are no data yet. Put files in {folder / INBOX}.")
    as_of = as_of or max(ends)
    if as_of > max(*ends, dt.date.today() + dt.timedelta(days=1)):
        raise InputError(f"--as-of is {as_of}, which has not come yet. Give a past day, or today.")
    if as_of < (first := min((batch.start for batch in live), default=as_of)):
        raise InputError(
            f"Nothing was known as of {as_of}: the input starts on {first}. Give a later day."
        )
    paths = [path.relative_to(folder).as_posix() for path in data_files(folder / HISTORY)]
    paths += settings.named_files() + heat_files(folder, settings.heat)
    # One made under other rules could carry a count that this one withholds.
    previous = next(past_summaries(folder / BULLETINS, as_of), None)
    return Record(
        atalaia=__version__,
        as_of=as_of,
        batches={batch.number: batch.sha256 for batch in live if batch.start <= as_of},
        disease_batches=watched.batches,
        files={path: file_digest(folder / path) or "" for path in paths},
        settings=settings.as_data(),
        previous=previous
        if previous and previous.suppress_below == settings.bulletin.suppress_below
        else None,
    )


def recall(folder: Path, path: Path) -> Record:
    record = read_record(path)
    require_batches(folder / REGISTER, record.batches)
    for name, digest in record.files.items():
        if file_digest(folder / name) != digest:
            raise InputError(
                f"{folder / name} is missing or changed since that bulletin. Put it back."
            )
    if record.atalaia != __version__:
        _log.warning(
            f"Atalaia {record.atalaia} made it, so the figures of {__version__} may differ."
        )
    return record.model_copy(update={"atalaia": __version__})
