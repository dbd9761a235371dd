"""Settling what a bulletin is made from: the inbox as it is now, or an earlier record."""

import datetime as dt
import logging
from pathlib import Path

from atalaia.core.culprits import held_notes
from atalaia.core.errors import InputError
from atalaia.core.periods import Period
from atalaia.core.version import __version__
from atalaia.project.diseases import ingest_diseases
from atalaia.project.folder import BULLETINS, HISTORY, INBOX, REGISTER, data_files
from atalaia.project.heat import TEMPERATURES, heat_files, watch_heat
from atalaia.project.inbox import ingest_inbox, require_batches
from atalaia.project.publish import past_summaries
from atalaia.project.record import Record, file_digest, read_record
from atalaia.project.settings import Settings
from atalaia.project.unread import LeftOut, known_by
from atalaia.report.unread import MOST_NAMED, Unread
from atalaia.report.words import Words

_log = logging.getLogger("atalaia")


def take_stock(folder: Path, settings: Settings, as_of: dt.date | None) -> Record:
    settings, left_out = settings.with_closed_days_listed(folder), LeftOut()
    live = ingest_inbox("Inbox", folder / INBOX, folder / REGISTER, settings.terms(), left_out)
    watched = ingest_diseases(folder, settings.disease, as_of, left_out)
    older = data_files(folder / HISTORY, left_out.unfinished)
    weather = heat_files(folder, settings.heat, left_out.unfinished)
    ends = [batch.end for batch in live] + ([watched.last_day] if watched.last_day else [])
    if settings.heat.model and not live:
        ends += [as_of] if as_of else _last_heat_day(folder, settings, weather, left_out)
    unread = left_out.described(folder, tersely=bool(settings.bulletin.suppress_below))
    if not ends:
        raise _no_data(folder, settings, unread)
    unread = known_by(unread, as_of)
    latest = max([*(batch.end for batch in live), watched.last_day or dt.date.min])
    as_of = as_of or max(ends)
    if as_of > max(latest, dt.date.today() + dt.timedelta(days=1)):
        raise InputError(f"--as-of is {as_of}, which has not come yet. Give a past day, or today.")
    if as_of < (first := min((batch.start for batch in live), default=as_of)):
        raise InputError(
            f"Nothing was known as of {as_of}: the input starts on {first}. Give a later day."
        )
    paths = [path.relative_to(folder).as_posix() for path in older]
    paths += settings.named_files() + weather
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


def _last_heat_day(
    folder: Path, settings: Settings, files: list[str], left_out: LeftOut
) -> list[dt.date]:
    with held_notes():  # the bulletin reads them again
        watch = watch_heat(folder, settings.heat, None, files, left_out)
    # A forecast with no issue date passes for observations of days to come.
    return [min(watch.heat.outlook.as_of, dt.date.today())] if watch and watch.heat else []


def _no_data(folder: Path, settings: Settings, unread: list[Unread]) -> InputError:
    remedy = f"Put files in {folder / INBOX}"
    if settings.heat.model:
        remedy += f" or {folder / TEMPERATURES}"
    causes = [each.sentence(Words(Period.DAY)) for each in unread[:MOST_NAMED]]
    return InputError(" ".join([f"There are no data yet. {remedy}.", *causes]))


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
