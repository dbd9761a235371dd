"""A dropped file: taking it, showing what was understood, and making a project of it."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from atalaia.analyses.common.options import PLACES, Option, Options, ReadingOptions, options_in
from atalaia.core.periods import Period
from atalaia.display.words import Words
from atalaia.web.fields import Field, calendars, field, field_of, named, values_of
from atalaia.web.jobs import Job, Order
from atalaia.web.pages import LANGUAGE_NAMES, Visit, get, go_to, post
from atalaia.web.uploads import Upload

_USUAL = (
    "date",
    "report_date",
    "count",
    "where",
    "cause",
    "age_groups",
    "population",
    "date_order",
)
_RARE = ("weeks", "year", "season_start", "decimal", "cumulative", "repeats", "sheet", "encoding")
READING = {
    name: options_in(ReadingOptions)[name]
    for name in (*_USUAL, *_RARE, "max_bad_share", "delay", "by", "add_up")
}
_OF_PROJECT = {
    **{name: options_in(Options)[name] for name in ("per", "calendar")},
    **{name: Option("", "") for name in ("events", "language", "id")},
    "places": PLACES["places"],
}
_HOME_CALENDARS = {"pt": "PT", "pt-BR": "BR"}


async def receive(request: Request) -> Response:
    size, name = request.headers.get("content-length", ""), request.query_params.get("name", "")
    try:
        upload = await request.app.state.app.uploads.receive(
            name, int(size) if size.isdecimal() else 0, request.stream()
        )
    except ClientDisconnect:
        return Response(status_code=400)
    return JSONResponse({"id": upload.id, "name": upload.name})


def reading_of(visit: Visit, upload: Upload, options: dict[str, Any]) -> Job:
    """One that was cancelled, or that failed, is done again only when asked."""
    arguments = {"path": str(upload.path), "options": options}
    order = Order("reading:preview", arguments, visit.language, "/", "", (upload.id,), lasts=True)
    known = None if visit.text("again") else visit.app.jobs.find(lambda job: job.order == order)
    return known or visit.app.jobs.start(order)


def pairs_of(options: dict[str, Any]) -> list[tuple[str, str]]:
    """As a form would give them."""
    return [
        (name, str(each).lower() if isinstance(each, bool) else str(each))
        for name, value in options.items()
        for each in (value if isinstance(value, list | tuple) else [value])
    ]


def understood(visit: Visit) -> Response:
    upload, options, words = visit.upload(), values_of(visit, READING), visit.words
    job, address = reading_of(visit, upload, options), f"/files/{upload.id}"
    if visit.text("again"):
        return go_to(f"{address}?{urlencode(pairs_of(options))}")
    shown = {"upload": upload, "uploads": [upload.id], "job": job, "address": address}
    if job.status != "done":
        return visit.page(
            "reading", again=f"{address}?{urlencode([*pairs_of(options), ('again', 1)])}", **shown
        )
    found = job.result
    in_force = options | found.get("defaults", {})
    reading = [
        field_of(name, option, words, in_force.get(name), found["columns"])
        for name, option in READING.items()
        if name not in ("by", "add_up") or name in options
    ]
    return visit.page(
        "file",
        found=found,
        day=dt.date.fromisoformat,
        reading=reading,
        answers=pairs_of(options),
        in_force=[pair for pair in pairs_of(in_force) if pair[0] != "by"],
        query=urlencode(pairs_of(in_force)),
        fields=[] if "refusal" in found else _project_fields(visit, upload, found, options),
        period=words(f"named.per_{Period(found.get('period', 'day')).name.lower()}"),
        **shown,
    )


def _project_fields(
    visit: Visit, upload: Upload, found: dict[str, Any], options: dict[str, Any]
) -> list[Field]:
    words = visit.words
    breakdowns = [
        (name, f"{words.term(name)} ({words.number(own['count'])})")
        for name, own in found["breakdowns"].items()
    ]
    events = named("events", words, ("deaths", "cases"), "")
    later = named(
        "later",
        words,
        ("new", "snapshot", "id") if found["is_line_list"] else ("new", "snapshot"),
        "",
    )
    fields = [
        replace(field("title", "text", words, Path(upload.name).stem[:60]), is_required=True),
        field("events", "select", words, "cases" if found["are_cases"] else "deaths", events),
        field("by", "boxes", words, options.get("by"), breakdowns),
        field("calendar", "select", words, _HOME_CALENDARS.get(visit.language), calendars(words)),
        field("language", "select", words, visit.language, list(LANGUAGE_NAMES.items())),
        field("places", "file", words),
        field("per", "select", words, None, _longer_periods(found, words)),
        field("later", "select", words, "new", later),
        field("id", "text", words),
    ]
    is_idle = {"by": not breakdowns, "places": not breakdowns, "id": not found["is_line_list"]}
    return [each for each in fields if not is_idle.get(each.name)]


def _longer_periods(found: dict[str, Any], words: Words) -> list[tuple[str, str]]:
    """Weeks make no months, and neither makes days."""
    own = Period(found["period"])
    return [pair for pair in named("per", words) if own is Period.DAY or pair[0] in ("", own.value)]


def create(visit: Visit) -> Response:
    identifier, jobs = visit.path["upload"], visit.app.jobs
    # The first click may have used the upload up already.
    if job := jobs.find(
        lambda job: (
            job.order.task == "projects:create"
            and job.order.uploads[0] == identifier
            and (job.is_active or "project" in job.result)
        )
    ):
        return go_to(job.address)
    upload, options = visit.upload(), values_of(visit, READING | _OF_PROJECT)
    if visit.text("later") == "snapshot":
        options["snapshot"] = True
    if visit.text("later") != "id":
        options.pop("id", None)
    root, used = str(visit.app.workspace.root), (upload.id, *filter(None, [visit.text("places")]))
    arguments = {"root": root, "title": visit.text("title"), "path": str(upload.path)}
    back = f"/files/{upload.id}?{urlencode(pairs_of(values_of(visit, READING)))}"
    order = Order(
        "projects:create", arguments | {"options": options}, visit.language, back, root, used
    )
    return go_to(start_with_uploads(visit, order).address)


def start_with_uploads(visit: Visit, order: Order) -> Job:
    """They are deleted once the work is done."""
    return visit.app.jobs.start(order, lambda: list(map(visit.app.uploads.discard, order.uploads)))


def discard(visit: Visit) -> Response:
    identifier, jobs = visit.path["upload"], visit.app.jobs
    while job := jobs.find(
        lambda job: identifier in job.order.uploads and job.is_active and not job.is_cancelled
    ):
        jobs.cancel(job)
    visit.app.uploads.discard(identifier)
    return go_to("/")


def keep(visit: Visit) -> Response:
    """A page that shows some uploads says so each minute."""
    for identifier in visit.given.getlist("upload"):
        visit.app.uploads.get(identifier)
    return Response(status_code=204)


ROUTES = [
    Route("/files", receive, methods=["PUT"]),
    post("/files/keep", keep),
    get("/files/{upload}", understood),
    post("/files/{upload}/project", create),
    post("/files/{upload}/discard", discard),
]
