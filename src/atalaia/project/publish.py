"""The `bulletins/` folder: each day's files, and the index of them all."""

import datetime as dt
import hashlib
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from atalaia.bulletin import summary as summaries
from atalaia.bulletin.assemble import PAGE
from atalaia.bulletin.summary import Summary
from atalaia.core.errors import InputError
from atalaia.core.files import replacing, write_text
from atalaia.core.notes import warn
from atalaia.display.pages import render
from atalaia.display.words import Words
from atalaia.project.record import FILE, Record, read_record

_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def publish(target: Path, files: dict[str, bytes], record: Record) -> None:
    """Replaces the files only once all are written. A superseded bulletin's record is kept."""
    record = record.model_copy(update={"wrote": sorted(files)})
    files = {FILE: record.encode()} | files
    try:
        stale = set()
        former = _content(target / FILE)
        if former is not None and former != files[FILE]:
            files[f"superseded-{hashlib.sha256(former).hexdigest()[:8]}.json"] = former
            with suppress(InputError):
                stale = set(read_record(target).wrote) - set(files)
        with ExitStack() as drafts:
            for name, content in reversed(files.items()):
                if _content(target / name) != content:
                    drafts.enter_context(replacing(target / name)).write_bytes(content)
        for path in target.iterdir():
            if path.name in stale:
                path.unlink()
    except OSError as error:
        raise InputError("project.cannot_publish", target=target, cause=error.strerror) from error


def past_summaries(bulletins: Path, before: dt.date = dt.date.max) -> Iterator[Summary]:
    """The newest first."""
    for path in sorted(bulletins.glob(f"*/{summaries.FILE}"), reverse=True):
        if _DAY.fullmatch(path.parent.name) and path.parent.name < str(before):
            try:
                yield Summary.model_validate_json(path.read_bytes())
            except (OSError, ValueError):
                warn("project.bad_summary", path=path)


def write_index(bulletins: Path, words: Words) -> None:
    listed = list(past_summaries(bulletins))
    title = f"{listed[0].title} ({words('index.title')})"
    page = render(
        "bulletin/index.html",
        words,
        has_charts=False,
        title=title,
        as_of=listed[0].as_of,
        summaries=listed,
    )
    write_text(bulletins / PAGE, page)


def _content(path: Path) -> bytes | None:
    with suppress(FileNotFoundError):
        return path.read_bytes()
    return None
