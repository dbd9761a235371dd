"""The work that changes a project. Each piece ends with a fresh bulletin."""

import datetime as dt
import logging
import shutil
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from atalaia.core.bad_files import held_notes
from atalaia.core.errors import Incomplete, InputError
from atalaia.core.notes import Message
from atalaia.project import deliveries
from atalaia.project.demo import run_demo
from atalaia.project.folder import only_run
from atalaia.project.init import init_project
from atalaia.project.run import run
from atalaia.project.settings import load_settings
from atalaia.project.settings_edit import change_settings
from atalaia.read.bytes.file_names import days_in_name, year_in_name
from atalaia.read.events.source import read_source
from atalaia.read.options import ReadOptions
from atalaia.register import revision
from atalaia.web.work.news import News
from atalaia.web.workspace import Workspace

_CHANGES_THE_PAST = ("register.counts_corrected", "register.both_count")
_TOLD_ALREADY = ("register.was_withdrawn",)


def create(news: News, root: str, title: str, path: str, options: dict[str, Any]) -> dict[str, Any]:
    """It is made aside and then moved in, so that a failure leaves no half of a project."""
    news.step("creating")
    draft, source = news.folder / "temporary" / "project", Path(path)
    if options.get("snapshot") and (name := _dated(source.name, None)) != source.name:
        source = Path(shutil.copyfile(source, draft.with_name(name)))
    with held_notes():  # the page of the file has told them, and the run does again
        if "year" in options:
            source, options = _with_year_in_name(source, options, draft.parent)
        init_project(draft, [source], [], dict(options))
    change_settings(draft, {("bulletin", "title"): title or None})
    folder = draft.rename(Workspace(Path(root)).free_folder(title))
    news.send(project=str(folder))  # it stays, even if its bulletin is cancelled
    return _then_run(news, folder)


def _with_year_in_name(
    source: Path, options: dict[str, Any], scratch: Path
) -> tuple[Path, dict[str, Any]]:
    """As a setting, the year would also be that of every later file."""
    year = (rest := dict(options)).pop("year")
    copy = Path(shutil.copyfile(source, scratch / _of_year(source.name, year)))
    with suppress(InputError):
        reading = {each.name: rest[each.name] for each in fields(ReadOptions) if each.name in rest}
        first = read_source(copy, ReadOptions.of(**reading)).events.first("date")
        # A year in its title would come before the one in its name.
        if first == read_source(source, ReadOptions.of(**reading, year=year)).events.first("date"):
            return copy, rest
    return source, options


def demo(news: News, folder: str) -> dict[str, Any]:
    news.step("running")
    return _shown(run_demo(Path(folder), news.language))


def bulletin(news: News, folder: str, as_of: str | None) -> dict[str, Any]:
    news.step("running")
    news.project = Path(folder)
    try:
        return _shown(run(folder, as_of=as_of))
    except Incomplete as error:  # the bulletin itself says what it lacks
        if error.page is None:
            raise
        return _shown(error.page)


def add(
    news: News, folder: str, inbox: str, paths: list[str], options: dict[str, Any]
) -> dict[str, Any]:
    news.step("adding")
    news.project = Path(folder)
    target, outcomes = _inbox(folder, inbox), []
    terms = {name: True for name in ("again", "all_new") if options.get(name)}
    for path in map(Path, paths):
        name = _of_year(path.name, options["year"]) if "year" in options else path.name
        if "received" in options or (target.terms is not None and target.terms.snapshot):
            name = _dated(name, options.get("received"))
        try:
            status = deliveries.add_file(Path(folder), target, path, name, **terms)
        except InputError as error:
            if len(paths) == 1:
                raise
            outcomes.append(Message("web.not_added", name=name, error=error))
        else:
            outcomes += [Message(f"web.file_{status}", name=name)] if status != "added" else []
    for said in news.said:
        if isinstance(note := said.msg, Message) and note.code not in _TOLD_ALREADY:
            if note.code == "register.adds_nothing":
                outcomes.append(Message("web.adds_nothing", **note.fields))
            elif said.levelno >= logging.WARNING or note.code in _CHANGES_THE_PAST:
                outcomes.append(note)
    return _then_run(news, Path(folder), *outcomes)


def withdraw(news: News, folder: str, inbox: str, batch: int) -> dict[str, Any]:
    news.step("withdrawing")
    with only_run(Path(folder)):
        (gone,) = revision.withdraw(_inbox(folder, inbox).register or Path(), [str(batch)])
    return _then_run(news, Path(folder), Message("web.withdrawn", name=gone.name))


def set_aside(news: News, folder: str, name: str) -> dict[str, Any]:
    news.step("withdrawing")
    deliveries.set_aside(Path(folder), Path(folder, name))
    moved = Message("web.set_aside", name=name, folder=deliveries.SET_ASIDE)
    return _then_run(news, Path(folder), moved)


def _inbox(folder: str, name: str) -> deliveries.Inbox:
    inboxes = deliveries.inboxes_of(Path(folder), load_settings(Path(folder)))
    return next(each for each in inboxes if each.name == name)


def _dated(name: str, day: str | None) -> str:
    """A snapshot's day is read from its name."""
    return name if days_in_name(name) else f"{day or dt.date.today()}_{name}"


def _of_year(name: str, year: int) -> str:
    """A table with no year of its own takes the one in its name."""
    names = name, f"{year}_{name}", f"{year}{Path(name).suffix}"
    return next((each for each in names if year_in_name(each) == year), name)


def _then_run(news: News, folder: Path, *outcomes: Message) -> dict[str, Any]:
    """The change stands, even if no bulletin can follow. `outcomes` are shown before it."""
    try:
        found = bulletin(news, str(folder), None)
    except InputError as error:
        found, outcomes = (
            {"project": str(folder)},
            (*outcomes, Message("web.no_bulletin", error=error)),
        )
    return found | {"outcomes": list(map(news.sentence, outcomes))}


def _shown(page: Path) -> dict[str, Any]:
    return {"project": str(page.parents[2]), "day": page.parent.name}
