"""Naming a file so that any system takes it, and writing it whole or not at all."""

import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from atalaia.core.errors import StorageError

_LONGEST_NAME = 100  # bytes; Windows allows 259 characters for a whole path
_LONGEST_DATES = 50
_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f\ud800-\udfff<>:"/\\|?*]|^\.')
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
    if _DEVICE.match(name):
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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft to write. It takes the place of `path` only if the block succeeds."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError("core.cannot_write", path=path, cause=error.strerror or error) from error


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode())
