"""The files that a run leaves unread, and as much of the cause as may be published."""

import datetime as dt
from pathlib import Path

from atalaia.analyses.common.files import LeftOut, printable, publishable
from atalaia.bulletin.unread import Cause, Unread
from atalaia.core.errors import Clash, InputError
from atalaia.core.language import LANGUAGES, speaking
from atalaia.core.notes import warn
from atalaia.project.record import file_digest
from atalaia.read.bytes.file_names import days_in_name

_LONGEST_DETAIL = 240


def described(left_out: LeftOut, folder: Path, *, tersely: bool) -> list[Unread]:
    """Also logs each whole message. `tersely` publishes none, as it may hold small counts."""
    found = []
    for path, error in sorted(left_out.refused.items()):
        name, digest = _name(folder, path), file_digest(path)
        said = error if isinstance(error, InputError) else repr(error)
        warn("project.not_read", name=name, error=said)
        cause: Cause = "unusable" if isinstance(error, InputError) else "fault"
        if digest is None or isinstance(error, Clash):
            cause = "clash" if digest else "inaccessible"
        languages = () if tersely or digest is None else LANGUAGES
        details = {language: _finding(error, folder, path, language) for language in languages}
        detail = details.pop("en", "")
        found.append(
            Unread(file=name, cause=cause, detail=detail, translations=details, sha256=digest)
        )
    return found + [Unread(file=_name(folder, p), cause="unfinished") for p in left_out.unfinished]


def known_by(unread: list[Unread], replayed: dt.date | None) -> list[Unread]:
    """On a past day, a file whose name gives a later one had not come yet."""
    if replayed is None or replayed >= dt.date.today():
        return unread
    return [each for each in unread if min(days_in_name(each.file), default=replayed) <= replayed]


def _finding(error: BaseException, folder: Path, path: Path, language: str) -> str:
    """Without the last sentence: the remedy is for whoever runs it, who has the whole message."""
    with speaking(language):
        text = publishable(error, folder, path).rsplit(". ", 1)[0].rstrip(".")
    return text if len(text) <= _LONGEST_DETAIL else f"{text[:_LONGEST_DETAIL]}…"


def _name(folder: Path, path: Path) -> str:
    return printable(path.relative_to(folder).as_posix())
