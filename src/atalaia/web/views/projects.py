"""A project: its morning, its bulletins, and its files."""

import datetime as dt
import re
from pathlib import Path
from typing import Any

from starlette.responses import FileResponse, HTMLResponse, Response

from atalaia.analyses.common.files import data_files
from atalaia.analyses.common.options import Option
from atalaia.bulletin.assemble import PAGE
from atalaia.core.bad_files import held_notes
from atalaia.core.checks import parse_day
from atalaia.core.errors import InputError
from atalaia.project.deliveries import Inbox, inboxes_of, outdated
from atalaia.project.folder import BULLETINS
from atalaia.project.publish import past_summaries
from atalaia.project.settings import load_settings
from atalaia.web.fields import field_of, values_of
from atalaia.web.jobs import Order
from atalaia.web.pages import Visit, found, get, go_to, post
from atalaia.web.views.files import start_with_uploads

# A page's own policy lets only its one script run. This one also keeps any page off the app.
PAGE_POLICY = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; img-src data:; "
    "style-src 'unsafe-inline'; form-action 'none'; base-uri 'none'; frame-ancestors 'self'"
}
_BULLETINS_LISTED, _FILES_LISTED = 15, 100
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_OF_A_FILE = {
    "received": Option("DATE", ""),
    "year": Option("N", "", int),
    "all_new": Option("", "", bool),
    "again": Option("", "", bool),
}


def _inboxes(visit: Visit) -> list[Inbox]:
    project = visit.project
    every = inboxes_of(project.folder, load_settings(project.folder))
    return [
        each
        for each in every
        if project.holds(project.folder / each.name)
        and project.holds(each.register or project.folder)
    ]


def _inbox(visit: Visit) -> Inbox:
    return found(next((each for each in _inboxes(visit) if each.name == visit.text("inbox")), None))


def _order(visit: Visit, task: str, uploads: tuple[str, ...] = (), **arguments: Any) -> Order:
    folder, back = str(visit.project.folder), visit.project.address
    arguments["folder"] = folder
    return Order(
        f"projects:{task}", arguments, visit.language, back, folder, uploads, bool(uploads)
    )


def morning(visit: Visit) -> Response:
    project, before = visit.project, visit.text("before")
    earlier = past_summaries(
        project.folder / BULLETINS, parse_day("before", before) if before else dt.date.max
    )
    summaries = [each for each, _ in zip(earlier, range(_BULLETINS_LISTED + 1), strict=False)]
    inboxes, trouble, gone = [], "", set[dt.date]()
    try:
        inboxes = _inboxes(visit)
        gone = outdated(project.folder, inboxes, [each.as_of for each in summaries])
    except InputError as error:  # its bulletins can be read all the same
        trouble = error.message.sentence(visit.language)
    return visit.page(
        "project",
        tab="bulletins",
        summaries=summaries[:_BULLETINS_LISTED],
        has_more=len(summaries) > _BULLETINS_LISTED,
        is_latest=not before,
        inboxes=inboxes,
        trouble=trouble,
        outdated=gone,
        rare=[field_of(name, option, visit.words, None) for name, option in _OF_A_FILE.items()],
        today=dt.date.today(),
        active=visit.app.jobs.find(lambda j: j.is_active and j.order.queue == str(project.folder)),
    )


def run(visit: Visit) -> Response:
    order = _order(visit, "bulletin", as_of=visit.text("as_of") or None)
    return go_to(visit.app.jobs.start(order).address)


def add(visit: Visit) -> Response:
    uploads = tuple(filter(None, visit.given.getlist("upload")))
    if job := visit.app.jobs.find(
        lambda job: (
            job.order.uploads == uploads
            and job.status == "done"
            and job.order.task == "projects:add"
        )
    ):
        return go_to(job.address)
    paths = [str(visit.upload(each).path) for each in found(uploads or None)]
    options = values_of(visit, _OF_A_FILE)
    if "received" in options:
        options["received"] = str(parse_day("received", options["received"]))
    order = _order(visit, "add", uploads, inbox=_inbox(visit).name, paths=paths, options=options)
    return go_to(start_with_uploads(visit, order).address)


def bulletin(visit: Visit) -> Response:
    project, day, name = visit.project, visit.path["day"], visit.path["name"]
    listed = (project.folder / BULLETINS / day).glob("*") if _DAY.fullmatch(day) else ()
    path = found(
        next((p for p in listed if p.name == name and p.is_file() and project.holds(p)), None)
    )
    if name != PAGE or visit.text("download"):
        return FileResponse(path, filename=f"{day}.html" if name == PAGE else name)
    bar = visit.render("bar").encode()
    return HTMLResponse(
        path.read_bytes().replace(b"<body>", b"<body>" + bar, 1), headers=PAGE_POLICY
    )


def _loose_files(visit: Visit) -> dict[str, str]:
    """Those that no register holds, by their path in the project; and why, if they were refused."""
    project = visit.project
    latest = next(past_summaries(project.folder / BULLETINS), None)
    loose = {each.file: each.sentence(visit.words) for each in (latest.unread if latest else ())}
    inboxes = _inboxes(visit)
    with held_notes():
        for inbox in (each for each in inboxes if each.register is None):
            for path in data_files(project.folder / inbox.name):
                loose.setdefault(path.relative_to(project.folder).as_posix(), "")

    def is_movable(path: Path) -> bool:
        within = (
            path.resolve().is_relative_to((project.folder / e.name).resolve()) for e in inboxes
        )
        return path.is_file() and any(within)

    return {name: why for name, why in loose.items() if is_movable(project.folder / name)}


def files(visit: Visit) -> Response:
    skipped = int(visit.text("skip")) if visit.text("skip").isdecimal() else 0
    registers = []
    for inbox in _inboxes(visit):
        if batches := [each for each in reversed(inbox.batches()) if not each.replaced]:
            registers.append((inbox, batches[skipped:][:_FILES_LISTED], len(batches)))
    has_more = any(count > skipped + _FILES_LISTED for *_, count in registers)
    return visit.page(
        "files",
        tab="files",
        registers=registers,
        loose=_loose_files(visit),
        next_skip=has_more and skipped + _FILES_LISTED,
    )


def withdraw(visit: Visit) -> Response:
    """It asks first."""
    if name := visit.text("file"):
        found(_loose_files(visit).get(name))
        order, batch = _order(visit, "set_aside", name=name), None
    else:
        inbox = _inbox(visit)
        batch = found(
            next((b for b in inbox.batches() if str(b.number) == visit.text("batch")), None)
        )
        order, name = _order(visit, "withdraw", inbox=inbox.name, batch=batch.number), batch.name
    if visit.request.method == "POST":
        return go_to(visit.app.jobs.start(order).address)
    return visit.page("withdraw", tab="files", name=name, batch=batch, asked=visit.given.items())


ROUTES = [
    get("/projects/{project}", morning),
    post("/projects/{project}/run", run),
    post("/projects/{project}/add", add),
    get("/projects/{project}/bulletins/{day}/{name}", bulletin),
    get("/projects/{project}/files", files),
    get("/projects/{project}/withdraw", withdraw),
    post("/projects/{project}/withdraw", withdraw),
]
