"""The daily run: from the inbox to the bulletin, and on to its readers."""

from __future__ import annotations

import datetime as dt
from pathlib import Path

from atalaia.analyses.common.options import FilePath
from atalaia.analyses.common.public import documented
from atalaia.bulletin.assemble import PAGE
from atalaia.bulletin.letter import letter_of
from atalaia.core.bad_files import FAILURES
from atalaia.core.checks import DayLike, parse_optional_day
from atalaia.core.errors import FilesUnread, Incomplete, InputError
from atalaia.core.language import language_named, speaking
from atalaia.core.notes import tell
from atalaia.core.parallel import scheduled_on
from atalaia.display.drawing import drawing_aside
from atalaia.project import mail
from atalaia.project.compose import compose
from atalaia.project.failure import mail_failure
from atalaia.project.folder import BULLETINS, only_run
from atalaia.project.inputs import recall, take_stock
from atalaia.project.language import project_language
from atalaia.project.publish import publish, write_index
from atalaia.project.record import Record
from atalaia.project.settings import load_settings, settings_from


@documented(None)
def run(
    project: FilePath = ".",
    *,
    as_of: DayLike | None = None,
    language: str | None = None,
    send: bool = False,
    remake: FilePath | None = None,
    scheduler: str | None = None,
) -> Path:
    """Ingest a project's inbox and write its bulletin. It is safe to repeat.

    A file that cannot be read stays where it is, and the bulletin names it. Once that is written
    and mailed, an `InputError` is raised whose `page` is its path.

    Args:
        project: The folder with `atalaia.toml`.
        as_of: A day, or "today". By default, the last report date.
        language: "en", "pt" or "pt-BR", also for notes and errors. By default, the project's.
        send: Mail the bulletin, once; or, if there is none, that fact.
        remake: An earlier bulletin's record.json, to make it again in a folder beside it.
        scheduler: The address of a Dask cluster to work on.

    Returns:
        The path of the bulletin's page.

    >>> import atalaia, pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> _ = (folder / "atalaia.toml").write_text("version = 1", "utf-8")
    >>> (folder / "inbox").mkdir()
    >>> atalaia.example("cases").write_csv(folder / "inbox" / "cases.csv")
    >>> atalaia.run(folder).relative_to(folder).as_posix()
    'bulletins/2026-07-21/index.html'
    """
    folder = Path(project)
    language = None if language is None else language_named(language)
    with speaking(language or project_language(folder)):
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
    if remake is not None and (as_of is not None or send):
        raise InputError("project.remake_alone")
    day = dt.date.today() if as_of == "today" else parse_optional_day("--as-of", as_of)
    current = load_settings(folder)
    postage = mail.check_mail(current.mail) if send else None
    with only_run(folder), drawing_aside():
        record = (
            take_stock(folder, current, day) if remake is None else recall(folder, Path(remake))
        )
        if language is not None:
            record.settings.setdefault("bulletin", {})["language"] = language
        settings = settings_from(record.settings, str(remake))
        with speaking(settings.bulletin.language):
            bulletin, words = compose(folder, record, settings, day)
        target = folder / BULLETINS / f"{record.as_of}{'-remade' if remake else ''}"
        publish(target, bulletin, record)
        if remake is None:
            write_index(folder / BULLETINS, words)
        topics = [topic.text for topic in bulletin.summary.topics.values()]
        for line in (f"{bulletin.verdict.headline}.", *topics, *bulletin.verdict.cautions):
            tell("core.text", text=line)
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
        raise FilesUnread("project.files_unread", files=len(names), names=names)
