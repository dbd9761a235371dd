"""Naming a file so that any system takes it, and writing it whole or not at all."""

import hashlib
import itertools
import os
import re
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from atalaia.core.errors import FileInUse, StorageError
from atalaia.core.notes import Message

T = TypeVar("T")
ON_WINDOWS = sys.platform == "win32"
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds
_kept: ContextVar[list[Message] | None] = ContextVar("kept", default=None)

_LONGEST_WINDOWS_PATH, _LONGEST_POSIX_NAME = 259, 255
_LONGEST_NAME = 100  # bytes, to leave room for the folders
_DRAFT_STEM = 16  # characters, so that a long name does not make a longer draft
_LONGEST_DATES = 50
_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f\ud800-\udfff<>:"/\\|?*]')
_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
_ENDING = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{0,9}){0,2}$")
_NUMBERS = re.compile(r"[0-9]+(?:[-_. ][0-9]+)*")
_DATE = re.compile(
    r"(?<![0-9])(?:(?:[0-9]{2}[-_. ]?){2})?(?:19|20)[0-9]{2}(?:[-_. ]?[0-9]{2}){0,5}(?![0-9])"
)
_AS_LETTERS = str.maketrans("0123456789", "ghijklmnop")


def portable_name(name: str) -> str:
    """`name` as one part of a path, on any system, and not hidden. Its ending and dates are kept.

    A name that is fit already does not change. Two names may give the same one, or two that differ
    only in case, so look for a file of that name before writing.
    """
    name = _FORBIDDEN.sub("_", name.lstrip(" ").rstrip(". ")) or "_"
    if name.startswith("."):
        name = f"_{name[1:]}"
    elif _DEVICE.match(name):
        name = f"_{name}"
    return name if len(name.encode()) <= _LONGEST_NAME else _shortened(name)


def _shortened(name: str) -> str:
    stem = _ENDING.sub("", name, count=1)
    dates = "".join(f"~{date}" for date in dict.fromkeys(_DATE.findall(stem)))[:_LONGEST_DATES]
    # In letters, since digits could be read as a year.
    mark = hashlib.sha256(name.encode()).hexdigest()[:8].translate(_AS_LETTERS)
    tail = f"~{mark}{dates}{name[len(stem) :]}"
    cut = len(stem.encode()[: _LONGEST_NAME - len(tail)].decode(errors="ignore"))
    # Part of a number could be read as another date.
    cut = next((n.start() for n in _NUMBERS.finditer(stem) if n.start() < cut < n.end()), cut)
    return stem[:cut] + tail


def local_name(name: str) -> str:
    """Changed only if this system refuses it, so that what is stored under it is still found."""
    return portable_name(name) if _is_refused(name) else name


def _is_refused(name: str) -> bool:
    return ON_WINDOWS and bool(
        _FORBIDDEN.search(name) or _DEVICE.match(name) or name.endswith((".", " "))
    )


def is_too_long(path: Path) -> bool:
    """Windows can be set to allow more, but its Excel cannot."""
    if ON_WINDOWS:
        return len(str(path.absolute())) > _LONGEST_WINDOWS_PATH
    return len(os.fsencode(path.name)) > _LONGEST_POSIX_NAME


def when_free(attempt: Callable[[], T]) -> T:
    """Windows denies a file for a moment while another process reads, scans or replaces it."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return attempt()
        time.sleep(pause)
    return attempt()


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Yields a hidden draft beside `path`, and clears it away unless it was put in place."""
    if _is_refused(path.name):
        raise StorageError("core.bad_file_name", path=path, name=portable_name(path.name))
    draft = path.with_name(f".{path.name[:_DRAFT_STEM]}.{secrets.token_hex(4)}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
        finally:
            with suppress(OSError):  # it must not hide the first fault
                when_free(lambda: draft.unlink(missing_ok=True))
    except OSError as error:
        if not isinstance(error, PermissionError) and (is_too_long(path) or is_too_long(draft)):
            raise StorageError("core.path_too_long", path=path) from error
        raise StorageError("core.cannot_write", path=path, cause=error.strerror or error) from error


def put_in_place(draft: Path, path: Path) -> None:
    # Windows flushes only a handle that may write, and moves only a file that is closed.
    with when_free(lambda: draft.open("rb+")) as written:
        os.fsync(written.fileno())
    try:
        when_free(lambda: draft.replace(path))
    except PermissionError as error:
        if not path.is_file():
            raise
        raise FileInUse("core.in_use", path=path) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft to write. It takes the place of `path` only if the block succeeds."""
    with drafting(path) as draft:
        yield draft
        try:
            put_in_place(draft, path)
        except FileInUse:
            if (kept := _kept.get()) is None:
                raise
            others = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
            spare = next(other for other in others if not other.exists())
            put_in_place(draft, spare)
            kept.append(Message("core.kept_beside", path=path, spare=spare))


@contextmanager
def keeping_results() -> Iterator[None]:
    """Within it, what was for a file in use is written beside it, and the error comes last."""
    if _kept.get() is not None:
        yield
        return
    kept: list[Message] = []
    token = _kept.set(kept)
    try:
        yield
    finally:
        _kept.reset(token)
    if kept:
        raise FileInUse("core.lines", lines=kept)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode())
