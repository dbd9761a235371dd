"""The daily run: from the inbox to the bulletin, and on to its readers."""

import datetime as dt
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from atalaia.core.culprits import FAILURES
from atalaia.core.errors import FilesUnread, Incomplete, InputError, choose
from atalaia.core.parallel import scheduled_on
from atalaia.core.spans import DayLike, parse_optional_day
from atalaia.jobs.inputs import FilePath
from atalaia.project import mail
from atalaia.project.edition import compose
from atalaia.project.failure import mail_failure
from atalaia.project.folder import BULLETINS, LOCK
from atalaia.project.intake import recall, take_stock
from atalaia.project.publish import publish, write_index
from atalaia.project.record import Record
from atalaia.project.settings import load_settings, settings_from
from atalaia.read.notes import counted, listing
from atalaia.report.bulletin import PAGE
from atalaia.report.letter import letter_of
from atalaia.report.words import LOCALES

_log = logging.getLogger("atalaia")
_LOCK_WAIT = 1800


def run(
    project: FilePath = ".",
    *,
    as_of: DayLike | None = None,
    language: str | None = None,
    send: bool = False,
    remake: FilePath | None = None,
    scheduler: str | None = None,
) -> Path:
    """Ingest a project's inbox and write its bulletin. Returns the path of the page.

    `as_of` is a day, or "today"; by default, the last report date. `send` mails the bulletin, once.
    `remake` names an earlier bulletin's record.json, and makes that bulletin again in a folder
    beside it. `scheduler` is the address of a Dask cluster to work on.

    A file that cannot be read stays where it is, and the bulletin names it. Once that is written
    and mailed, an `InputError` is raised whose `page` is its path. With `send`, a run that makes
    no bulletin mails that fact before it raises.
    """
    folder = Path(project)
    try:
        with scheduled_on(scheduler):
            return _run(folder, as_of, language, send, remake)
    except FAILURES as error:
        if send and remake is None and not isinstance(error, Incomplete):
            mail_failure(folder, error, language)
        raise


def _run(
    folder: Path, as_of: DayLike | None, language: str | None, send: bool, remake: FilePath | None
) -> Path:
    if language is not None:
        choose("--language", language, LOCALES)
    if remake is not None and (as_of is not None or send):
        raise InputError("--remake goes by the record alone. Leave out --as-of and --send.")
    day = dt.date.today() if as_of == "today" else parse_optional_day("--as-of", as_of)
    current = load_settings(folder)
    postage = mail.check_mail(current.mail) if send else None
    with _only_run(folder):
        record = (
            take_stock(folder, current, day) if remake is None else recall(folder, Path(remake))
        )
        if language is not None:
            record.settings.setdefault("bulletin", {})["language"] = language
        settings = settings_from(record.settings, str(remake))
        bulletin, words = compose(folder, record, settings, day)
        target = folder / BULLETINS / f"{record.as_of}{'-remade' if remake else ''}"
        publish(target, bulletin.files, record)
        if remake is None:
            write_index(folder / BULLETINS, words)
        topics = [topic.text for topic in bulletin.summary.topics.values()]
        for line in (f"{bulletin.verdict.headline}.", *topics, *bulletin.verdict.cautions):
            _log.info(line)
        try:
            if postage and mail.is_due(postage, bulletin, settings.closed_days(), target):
                mail.send(letter_of(bulletin, words), bulletin, postage, folder, target)
            if remake is None:
                _require_all_read(record)
        except Incomplete as error:
            error.page = target / PAGE
            raise
    return target / PAGE


def _require_all_read(record: Record) -> None:
    if names := [each.file for each in record.unread if each.cause != "unfinished"]:
        raise FilesUnread(
            f"The bulletin was made without {counted(len(names), 'file')} that could not be read: "
            f"{listing(names)}. Correct or remove each, and run again."
        )


@contextmanager
def _only_run(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK, timeout=_LOCK_WAIT)
    try:
        lock.acquire()
    except OSError as error:
        raise InputError(
            f"Cannot work in {folder}: {error}. Check that you may write there, and that no other "
            "run is stuck."
        ) from None
    try:
        yield
    finally:
        lock.release()
