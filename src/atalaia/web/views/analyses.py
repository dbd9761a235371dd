"""Any analysis, on a file or on a project. Its form is made from what its command declares."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from starlette.responses import Response

from atalaia.analyses import commands
from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import PLACES, Option, options_in
from atalaia.core.errors import InputError
from atalaia.core.language import LANGUAGES
from atalaia.display.words import Words
from atalaia.project.deliveries import inboxes_of
from atalaia.project.settings import load_settings
from atalaia.web.fields import (
    Field,
    arguments_of,
    command_line,
    field,
    field_of,
    is_file,
    offered,
    values_of,
)
from atalaia.web.jobs import Order
from atalaia.web.pages import Visit, found, get, go_to, post
from atalaia.web.scratch import without_folders
from atalaia.web.views.files import READING, pairs_of

_FIRST = (
    *(
        "by",
        "per",
        "model",
        "preset_model",
        "temperature",
        "activity",
        "places",
        "own_map",
        "ahead",
    ),
    *("baseline", "period", "each", "generation", "number", "target", "method"),
)
# The rest was settled when its files were taken in.
_OF_A_REGISTER = ("by", "where", "cause", "age_groups", "population", "population_table", "join")
_NEEDS_A_FILE = ("completeness ", "heat index", "heat thresholds", "heat regions")
_PRESETS = ("icaro-1999", "icaro-lisbon", "icaro-lisbon-65", "icaro-portugal")


@dataclass(frozen=True)
class _Source:
    """What is analysed, and the options that it brings."""

    name: str
    path: Path
    typed: str  # how a command would name it
    address: str
    query: list[tuple[str, str]]
    columns: list[str]
    breakdowns: list[str]
    defaults: dict[str, Any]
    uploads: tuple[str, ...] = ()

    @classmethod
    def of(cls, visit: Visit) -> "_Source":
        if "upload" not in visit.path:
            return cls._of_project(visit)
        upload, options = visit.upload(), values_of(visit, READING)
        read = visit.app.jobs.find(
            lambda job: job.order.uploads == (upload.id,) and "columns" in job.result
        )
        columns: list[str] = read.result["columns"] if read else []
        # Any other column of a line list might name people.
        known = read.result.get("breakdowns", ()) if read else ()
        address, query = f"/files/{upload.id}/analyses", pairs_of(options)
        own = upload.name, upload.path, upload.name, address, query
        return cls(*own, columns, list(known), options, (upload.id,))

    @classmethod
    def _of_project(cls, visit: Visit) -> "_Source":
        project, settings = visit.project, load_settings(visit.project.folder)
        held = [(each, each.batches()) for each in inboxes_of(project.folder, settings)]
        filled = [
            (e, batches)
            for e, batches in held
            if batches and e.register and project.holds(e.register)
        ]
        if not filled:
            raise InputError("web.nothing_taken_in")
        inbox, batches = next((p for p in filled if p[0].name == visit.text("inbox")), filled[0])
        data = settings.as_data()
        own = next((d for d in data["disease"] if d["name"] == inbox.disease), None)
        reading = own["input"] if own else data["input"]
        defaults = {name: reading[name] for name in _OF_A_REGISTER if reading.get(name)}
        defaults |= {
            "calendar": settings.calendar.holidays,
            "per": (own or data["bulletin"]).get("per"),
        }
        defaults |= {
            "places": data["places"].get("file"),
            "corrections": data["places"].get("corrections"),
        }
        for name in ("places", "corrections", "population_table"):
            path = project.folder / (defaults.pop(name, None) or "")
            if path.is_file() and project.holds(path):
                defaults[name] = str(path)
        register, columns = found(inbox.register), list(batches[-1].columns)
        where = f"{project.address}/analyses", [("inbox", inbox.name)]
        return cls(
            inbox.disease or project.title,
            register,
            str(register),
            *where,
            columns,
            columns,
            defaults,
        )


def slug(command: Command) -> str:
    return command.name.replace(" ", "_")


def _commands(source: _Source) -> list[Command]:
    return [
        c
        for c in commands()
        if c.function and (source.uploads or not c.name.startswith(_NEEDS_A_FILE))
    ]


def options_of(command: Command, is_register: bool = False) -> dict[str, Option]:
    shared = options_in(command.shared)
    if is_register:
        shared = {
            n: o for n, o in shared.items() if n in _OF_A_REGISTER or n not in (*READING, "place")
        }
    return offered({**command.options, **(PLACES if command.mapped else {}), **shared})


def choose(visit: Visit) -> Response:
    source = _Source.of(visit)
    inboxes = []
    if project := visit.any_project:
        inboxes = [
            e for e in inboxes_of(project.folder, load_settings(project.folder)) if e.batches()
        ]
    listed = [slug(each) for each in _commands(source)]
    shown = {"source": source, "query": urlencode(source.query), "uploads": source.uploads}
    return visit.page("analyses", tab="analyses", commands=listed, inboxes=inboxes, **shown)


def _command(visit: Visit, source: _Source) -> Command:
    return found(next((c for c in _commands(source) if slug(c) == visit.path["command"]), None))


def form(visit: Visit) -> Response:
    source = _Source.of(visit)
    command = _command(visit, source)
    options = options_of(command, not source.uploads)
    earlier = visit.app.jobs.get(visit.text("like"))
    values = earlier.order.arguments.get("options", {}) if earlier else source.defaults
    fields = [f for n, o in options.items() for f in _fields(n, o, source, values, visit.words)]
    first = sorted((f for f in fields if f.name in _FIRST), key=lambda f: _FIRST.index(f.name))
    return visit.page(
        "analysis",
        tab="analyses",
        source=source,
        query=urlencode(source.query),
        uploads=source.uploads,
        command=slug(command),
        first=first,
        rest=[each for each in fields if each.name not in _FIRST],
    )


def _fields(
    name: str, option: Option, source: _Source, values: dict[str, Any], words: Words
) -> list[Field]:
    value, automatic = values.get(name), ("", words("app.automatic"))
    if name == "method":
        return [
            field(name, "select", words, value, [automatic, *((m, m) for m in _methods(option))])
        ]
    if not is_file(name, option):
        is_of_labels = name in ("by", "add_up", "join") or not source.uploads
        columns = source.breakdowns if is_of_labels else source.columns
        if name == "by" and not columns:
            return []
        return [
            field_of(name, option, words, value, columns if name == "by" or source.uploads else ())
        ]
    own = field_of(name, option, words, None)
    if name == "places" and name in source.defaults and not option.is_required:
        return [field("own_map", "flag", words)]
    if name in source.defaults:
        now = words("settings.now", name=Path(source.defaults[name]).name)
        own = replace(own, hint=f"{own.hint} {now}", is_required=False)
    if name != "model":
        return [own]
    presets = [("", words("app.none")), *((each, each) for each in _PRESETS)]
    return [replace(own, is_required=False), field("preset_model", "select", words, None, presets)]


def _methods(option: Option) -> list[str]:
    """Its help lists them."""
    listed = re.split(r", (?:or )?| or ", re.sub(r" \(.*?\)| for the best.*", "", option.about))
    return [name.rstrip(".") for name in listed]


def start(visit: Visit) -> Response:
    source = _Source.of(visit)
    command = _command(visit, source)
    options = options_of(command, not source.uploads)
    given = values_of(visit, options)
    if visit.text("preset_model") in _PRESETS:
        given.setdefault("model", visit.text("preset_model"))
    files = [name for name, option in options.items() if is_file(name, option)]
    has_map = "places" not in given and ("places" in command.options or visit.text("own_map"))
    own = [name for name in files if name in source.defaults and (has_map or name not in PLACES)]
    given = {name: source.defaults[name] for name in own} | given
    if lacking := [
        name for name, option in options.items() if option.is_required and name not in given
    ]:
        raise InputError("web.required", label=visit.words(f"option.{lacking[0]}"))
    uploads = (
        *source.uploads,
        *(each for name in files for each in visit.given.getlist(name) if each),
    )
    back = f"{source.address}/{slug(command)}?{urlencode(source.query)}"
    arguments = {"name": command.name, "source": str(source.path), "options": given}
    typed = _typed(visit, command, source, given, options)
    order = Order("analysis:analyse", arguments, visit.language, back, "", uploads, command=typed)
    return go_to(visit.app.jobs.start(order).address)


def _typed(
    visit: Visit,
    command: Command,
    source: _Source,
    given: dict[str, Any],
    options: dict[str, Option],
) -> str:
    """The command that repeats it, in the folder that has the user's own files."""
    scratch = visit.app.scratch.folder
    arguments = [without_folders(each, scratch) for each in arguments_of(given, options)]
    arguments += ["-o", "model.json" if command.document else "result.xlsx"]
    arguments += ["--report", "report.html"] * bool(command.page and not given.get("evaluate"))
    arguments += ["--language", visit.language] * (visit.language != LANGUAGES[0])
    named = f"./{source.typed}" if source.typed.startswith("-") else source.typed
    return command_line(["atalaia", *command.name.split(), named, *arguments])


ROUTES = [
    route
    for parent in ("/files/{upload}", "/projects/{project}")
    for route in (
        get(f"{parent}/analyses", choose),
        get(f"{parent}/analyses/{{command}}", form),
        post(f"{parent}/analyses/{{command}}", start),
    )
]
