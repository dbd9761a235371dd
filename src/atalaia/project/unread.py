"""The files that a run leaves unread, and as much of the cause as may be published."""

import datetime as dt
import logging
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from atalaia.core.culprits import without_culprits
from atalaia.core.errors import Clash, InputError
from atalaia.project.record import file_digest
from atalaia.read.names import days_in_name
from atalaia.report.unread import Cause, Unread

T = TypeVar("T")

_log = logging.getLogger("atalaia")
# A cell is quoted as by repr(). The register's example of a vanished row is in brackets.
_QUOTE = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|['"].*)"""
_QUOTES = re.compile(rf"{_QUOTE}(?:, {_QUOTE})*|(?<=\(the first: ).*(?=\)\.)")
_FOLDERS = re.compile(r"(?<![^\s(])(?:[A-Za-z]:)?[\\/](?:\S*[\\/])?(?=\S)")
_LONGEST_DETAIL = 240


@dataclass
class LeftOut:
    """Filled as a run goes through its folders."""

    refused: dict[Path, BaseException] = field(default_factory=dict)
    unfinished: list[Path] = field(default_factory=list)

    def read(self, files: Sequence[Path], read: Callable[[list[Path]], T]) -> T | None:
        """What `read` makes of the files that it can take. Of two that clash, the larger stays."""
        results: list[T] = []

        def attempt(some: list[Path]) -> None:
            results[:] = [read(sorted(some))]

        def by_size() -> list[list[Path]]:
            return [sorted(files, key=lambda path: -path.stat().st_size if path.exists() else 0)]

        if files:
            self.refused.update(without_culprits(files, attempt, by_size))
        return results[0] if results else None

    def described(self, folder: Path, *, tersely: bool) -> list[Unread]:
        """Also logs each whole message. `tersely` publishes none, as it may hold small counts."""
        found = []
        for path, error in sorted(self.refused.items()):
            name, digest = _name(folder, path), file_digest(path)
            said = str(error) if isinstance(error, InputError) else repr(error)
            _log.warning(f"{name} was not read. {said}")
            cause: Cause = "unusable" if isinstance(error, InputError) else "fault"
            if digest is None or isinstance(error, Clash):
                cause = "clash" if digest else "inaccessible"
            detail = "" if tersely or digest is None else _finding(error, folder, path)
            found.append(Unread(file=name, cause=cause, detail=detail, sha256=digest))
        return found + [Unread(file=_name(folder, p), cause="unfinished") for p in self.unfinished]


def known_by(unread: list[Unread], replayed: dt.date | None) -> list[Unread]:
    """On a past day, a file whose name gives a later one had not come yet."""
    if replayed is None or replayed >= dt.date.today():
        return unread
    return [each for each in unread if min(days_in_name(each.file), default=replayed) <= replayed]


def publishable(error: BaseException, folder: Path, path: Path | None = None) -> str:
    """The message without quoted cells or absolute paths. One that we did not word may hold any."""
    if not isinstance(error, InputError):
        return type(error).__name__
    text = str(error).partition("\n")[0]
    if path is not None:  # first, as its name may hold a quotation mark
        text = text.removeprefix(f"{path}: ").replace(str(path), "\0").replace(path.name, "\0")
    for root in (folder.resolve(), folder.absolute(), folder):
        text = re.sub(rf"(?<![^\s(]){re.escape(f'{root}{os.sep}')}", "", text)
    text = _FOLDERS.sub("", text.replace(str(folder.absolute()), folder.absolute().name))
    return _printable(_QUOTES.sub("…", text).replace("\0", path.name if path else ""))


def _finding(error: BaseException, folder: Path, path: Path) -> str:
    """Without the last sentence: the remedy is for whoever runs it, who has the whole message."""
    text = publishable(error, folder, path).rsplit(". ", 1)[0].rstrip(".")
    return text if len(text) <= _LONGEST_DETAIL else f"{text[:_LONGEST_DETAIL]}…"


def _name(folder: Path, path: Path) -> str:
    return _printable(path.relative_to(folder).as_posix())


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
