"""The `bulletins/` folder: each day's files, and the index of them all."""

import datetime as dt
import hashlib
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from atalaia.bulletin import summary as summaries
from atalaia.bulletin.assemble import PAGE, Bulletin
from atalaia.bulletin.summary import Summary
from atalaia.core.errors import FileInUse, InputError
from atalaia.core.files import (
    drafting,
    is_too_long,
    portable_name,
    put_in_place,
    replacing,
    when_free,
    write_text,
)
from atalaia.core.notes import warn
from atalaia.display.pages import render
from atalaia.display.words import Words
from atalaia.project.record import FILE, Record, read_record

_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def publish(target: Path, bulletin: Bulletin, record: Record) -> None:
    """Replaces the files only once all are written. A superseded bulletin's record is kept.

    A table that another program has open stays as it is. The new one goes beside it under another
    name, which the page gives, until a later run can put it in its place.
    """
    try:
        in_use = _replace_bulletin(target, bulletin, record)
    except OSError as error:
        raise InputError("project.cannot_publish", target=target, cause=error.strerror) from error
    for name, spare in in_use.items():
        if spare is None:
            warn("project.old_table_in_use", path=target / name)
        else:
            warn("project.table_in_use", path=target / name, spare=spare)


def _replace_bulletin(target: Path, bulletin: Bulletin, record: Record) -> dict[str, str | None]:
    """Gives the files that were in use, each with any that stands in for it."""
    names = {n: portable_name(n) if is_too_long(target / n) else n for n in bulletin.files}
    files = {names[name]: content for name, content in bulletin.files.items()}
    tables = [name for name in files if name not in (summaries.FILE, PAGE)]
    superseded, earlier = _former_record(target, record)
    in_use: dict[str, str | None] = {}
    with _Swap(target) as swap:
        for name, content in (superseded | files).items():
            swap.draft(name, content)
        for name in superseded:
            swap.put(name, superseded[name])
        for name in tables:
            try:
                swap.put(name, files[name])
            except FileInUse:
                # By its content, since the last run's stand-in may be open too.
                stem, dot, ending = name.rpartition(".")
                spare = in_use[name] = portable_name(f"{stem}-{_mark(files[name])}{dot}{ending}")
                files[spare] = files[name]
                swap.put(spare, files[spare])
        for path in list(target.iterdir()):
            if path.name in earlier - set(files) and not swap.remove(path.name):
                in_use[path.name] = None
        stored = {name: in_use.get(own) or own for name, own in names.items()}
        if in_use or any(name != own for name, own in stored.items()):
            files[PAGE] = bulletin.page_with(stored, list(in_use))
        # Those in use are listed, so that a later run clears them away.
        files[FILE] = record.model_copy(update={"wrote": sorted({*files, *in_use})}).encode()
        for name in (FILE, summaries.FILE, PAGE):
            swap.put(name, files[name])
    return in_use


def _former_record(target: Path, record: Record) -> tuple[dict[str, bytes], set[str]]:
    """The file to keep it as, if it tells of another bulletin; and the files that it lists."""
    if (content := _content(target / FILE)) is None:
        return {}, set()
    superseded = {f"superseded-{_mark(content)}.json": content}
    try:
        wrote = read_record(target).wrote
    except InputError:
        return superseded, set()
    is_same = record.model_copy(update={"wrote": wrote}).encode() == content
    return {} if is_same else superseded, set(wrote)


class _Swap(ExitStack):
    """Changes to a folder's files. If one fails, those before it are undone."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._drafts: dict[tuple[str, bytes], Path | None] = {}
        self._before: dict[Path, bytes | None] = {}
        self.push(self._undo)

    def draft(self, name: str, content: bytes) -> Path | None:
        """None if the file has that content already."""
        if (name, content) not in self._drafts:
            draft = None
            if self._read(name) != content:
                draft = self.enter_context(drafting(self._folder / name))
                draft.write_bytes(content)
            self._drafts[name, content] = draft
        return self._drafts[name, content]

    def put(self, name: str, content: bytes) -> None:
        if draft := self.draft(name, content):
            put_in_place(draft, self._folder / name)

    def remove(self, name: str) -> bool:
        self._read(name)
        with suppress(PermissionError):
            when_free((self._folder / name).unlink)
            return True
        return False

    def _read(self, name: str) -> bytes | None:
        path = self._folder / name
        with suppress(PermissionError):  # Excel may deny even that
            if path not in self._before:
                self._before[path] = _content(path)
        return self._before.get(path)

    def _undo(self, kind: type[BaseException] | None, *_: object) -> None:
        for path, content in self._before.items() if kind else ():
            with suppress(OSError, InputError):
                if content is None:
                    path.unlink()
                elif _content(path) != content:
                    with replacing(path) as draft:
                        draft.write_bytes(content)


def _mark(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]


def past_summaries(bulletins: Path, before: dt.date = dt.date.max) -> Iterator[Summary]:
    """The newest first."""
    for path in sorted(bulletins.glob(f"*/{summaries.FILE}"), reverse=True):
        if _DAY.fullmatch(path.parent.name) and path.parent.name < str(before):
            try:
                yield Summary.model_validate_json(when_free(path.read_bytes))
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
    try:
        write_text(bulletins / PAGE, page)
    except FileInUse as error:  # the day's bulletin is made, and its mail must still go
        warn(error.message)


def _content(path: Path) -> bytes | None:
    with suppress(FileNotFoundError):
        return when_free(path.read_bytes)
    return None
