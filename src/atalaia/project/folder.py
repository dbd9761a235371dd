"""The layout of a project's folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from atalaia.core.errors import InputError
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
