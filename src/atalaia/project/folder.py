"""The layout of a project's folder."""

import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from atalaia.read.options import ReadOptions

INBOX, HISTORY, REGISTER, BULLETINS = "inbox", "history", "register", "bulletins"
LOCK = ".lock"

_log = logging.getLogger("atalaia")
_CLUTTER = ("thumbs.db", "desktop.ini")
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".filepart")


def data_files(folder: Path, unfinished: list[Path] | None = None) -> list[Path]:
    """Those in the folder and below it, without what Windows, Excel and downloads leave there.

    The downloads are added to `unfinished`. A folder that cannot be listed counts as a file.
    """
    found = []
    for path in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        is_listed = path.is_dir() and os.access(path, os.R_OK)
        if is_hidden or path.name.lower() in _CLUTTER or is_listed:
            continue
        if path.suffix.lower() in _UNFINISHED:
            _log.warning(f"{path} looks unfinished, and was not read. If it is whole, rename it.")
            if unfinished is not None:
                unfinished.append(path)
        else:
            found.append(path)
    return found


def reading_options(options: dict[str, Any], folder: Path) -> ReadOptions:
    reading = ReadOptions.of(**options)
    if reading.population_table is None:
        return reading
    return replace(reading, population_table=str(folder / reading.population_table))
