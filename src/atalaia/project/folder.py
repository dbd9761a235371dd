"""The layout of a project's folder."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from atalaia.read.options import ReadOptions

INBOX, HISTORY, REGISTER, BULLETINS = "inbox", "history", "register", "bulletins"
LOCK = ".lock"

_log = logging.getLogger("atalaia")
_CLUTTER = ("thumbs.db", "desktop.ini")
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".filepart")


def data_files(folder: Path) -> list[Path]:
    """Those in the folder and below it, without what Windows, Excel and downloads leave there."""
    found = []
    for path in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        if is_hidden or path.name.lower() in _CLUTTER or path.is_dir():
            continue
        if path.suffix.lower() in _UNFINISHED:
            _log.warning(f"{path} looks unfinished, and was not read. If it is whole, rename it.")
        else:
            found.append(path)
    return found


def reading_options(options: dict[str, Any], folder: Path) -> ReadOptions:
    reading = ReadOptions.of(**options)
    if reading.population_table is None:
        return reading
    return replace(reading, population_table=str(folder / reading.population_table))
