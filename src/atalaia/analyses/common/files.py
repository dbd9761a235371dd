"""The files in a project's folders: which to read, which to leave out, and what to say of them."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from atalaia.core.bad_files import without_bad_files
from atalaia.core.errors import InputError
from atalaia.core.notes import warn

_CLUTTER = ("thumbs.db", "desktop.ini")
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".filepart")


def data_files(folder: Path, unfinished: list[Path] | None = None) -> list[Path]:
    """Those in the folder and below it, without what Windows, Excel and downloads leave there.

    The downloads are added to `unfinished`. A folder that cannot be listed counts as a file.
    """
    found = []
    for path in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        if is_hidden or path.name.lower() in _CLUTTER or _can_be_listed(path):
            continue
        if path.suffix.lower() in _UNFINISHED:
            warn("common.unfinished", path=path)
            if unfinished is not None:
                unfinished.append(path)
        else:
            found.append(path)
    return found


def _can_be_listed(path: Path) -> bool:
    """By trying, since `os.access` does not look at Windows's permissions."""
    try:
        with os.scandir(path):
            return True
    except OSError:
        return False


T = TypeVar("T")
# A cell is quoted as by repr(). The register's example of a vanished row is in brackets.
_QUOTE = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|['"].*)"""
_EXAMPLE = r"(?:(?<=\(the first: )|(?<=\(o primeiro: )).*(?=\)\.)"
_QUOTES = re.compile(rf"{_QUOTE}(?:, {_QUOTE})*|{_EXAMPLE}")
_FOLDERS = re.compile(r"(?<![^\s(])(?:[A-Za-z]:)?[\\/](?:\S*[\\/])?(?=\S)")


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
            self.refused.update(without_bad_files(files, attempt, by_size))
        return results[0] if results else None


def publishable(error: BaseException, folder: Path, path: Path | None = None) -> str:
    """The message without quoted cells or absolute paths, in the current language.

    One that we did not word may hold any.
    """
    if not isinstance(error, InputError):
        return type(error).__name__
    text = error.message.sentence().partition("\n")[0]
    if path is not None:  # first, as its name may hold a quotation mark
        text = text.removeprefix(f"{path}: ").replace(str(path), "\0").replace(path.name, "\0")
    for root in (folder.resolve(), folder.absolute(), folder):
        text = re.sub(rf"(?<![^\s(]){re.escape(f'{root}{os.sep}')}", "", text)
    text = _FOLDERS.sub("", text.replace(str(folder.absolute()), folder.absolute().name))
    return printable(_QUOTES.sub("…", text).replace("\0", path.name if path else ""))


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
