"""The layout of a project's folder."""

import filecmp
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from atalaia.core.errors import InputError
from atalaia.core.files import portable_name, replacing
from atalaia.read.options import ReadOptions

HISTORY, REGISTER, BULLETINS = "history", "register", "bulletins"
LOCK = ".lock"
_LOCK_WAIT = 1800  # seconds: longer than a national first load


def reading_options(options: dict[str, Any], folder: Path) -> ReadOptions:
    reading = ReadOptions.of(**options)
    if reading.population_table is None:
        return reading
    return replace(reading, population_table=str(folder / reading.population_table))


@contextmanager
def only_run(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK, timeout=_LOCK_WAIT)
    try:
        lock.acquire()
    except OSError as error:
        raise InputError("project.cannot_lock", folder=folder, error=error) from None
    try:
        yield
    finally:
        lock.release()


def copy_in(source: Path, folder: Path, name: str) -> tuple[Path, bool]:
    """Under its own name, which may hold its date; in a subfolder if another file has that name.

    Also gives whether it was not there yet.
    """
    name = portable_name(name)
    target, number = folder / name, 1
    while _is_taken(target, source):
        number += 1
        target = folder / str(number) / name
    if is_new := not target.exists():
        with replacing(target) as draft:
            shutil.copyfile(source, draft)
    return target, is_new


def _is_taken(target: Path, source: Path) -> bool:
    """On Windows and macOS, names that differ only in case are one name."""
    alike = (p for p in target.parent.glob("*") if p.name.casefold() == target.name.casefold())
    return any(not filecmp.cmp(source, other, shallow=False) for other in alike)
