"""A project's usual settings."""

import json
import threading
from dataclasses import replace
from typing import Any

from starlette.responses import Response

from atalaia.analyses.common.geography import Geography
from atalaia.analyses.common.options import Option
from atalaia.analyses.heat import load_model
from atalaia.core.bad_files import held_notes
from atalaia.core.errors import InputError
from atalaia.core.modules import methods_in
from atalaia.display.words import Words
from atalaia.project.deliveries import inboxes_of
from atalaia.project.folder import copy_in
from atalaia.project.settings import FILE, Settings, load_settings
from atalaia.project.settings_edit import change_settings
from atalaia.web.fields import Field, calendars, field, named, values_of
from atalaia.web.pages import LANGUAGE_NAMES, Visit, found, get, go_to, post
from atalaia.web.scratch import without_folders
from atalaia.web.workspace import Project

# By the name of its field: the table, the key, and the type.
_KEYS: dict[str, tuple[str, str, type]] = {
    "title": ("bulletin", "title", str),
    "language": ("bulletin", "language", str),
    "events": ("bulletin", "events", str),
    "disease": ("cases", "name", str),
    "by": ("input", "by", list),
    "per": ("bulletin", "per", str),
    "calendar": ("calendar", "holidays", str),
    "suppress_below": ("bulletin", "suppress_below", int),
    "max_delay": ("nowcast", "max_delay", int),
    "baseline_method": ("baseline", "method", str),
}
_FILES = {"places": ("places", "file"), "model": ("heat", "model")}
_OPTIONS = {
    name: Option("COL" if kind is list else "", "", kind) for name, (*_, kind) in _KEYS.items()
}
_FOLDER = "files"  # in the project, for those that are uploaded here
_saving = threading.Lock()


def breakdowns_of(project: Project, settings: Settings) -> list[str]:
    """The columns that its register has kept."""
    live = [b for b in inboxes_of(project.folder, settings)[0].batches() if not b.withdrawn]
    return list(live[-1].columns) if live else []


def _current(settings: Settings) -> dict[str, Any]:
    data = settings.as_data()
    return {
        name: data[table].get(key) or None for name, (table, key, *_) in (_KEYS | _FILES).items()
    }


def _fields(values: dict[str, Any], columns: list[str], words: Words) -> list[Field]:
    methods = [(name, name) for name in methods_in("atalaia.analyses.excess.methods")]
    choices = {
        "language": list(LANGUAGE_NAMES.items()),
        "events": named("events", words, ("deaths", "cases"), ""),
        "by": [
            (each, words.term(each)) for each in dict.fromkeys([*columns, *(values["by"] or ())])
        ],
        "per": named("per", words),
        "calendar": calendars(words),
        "baseline_method": methods,
    }
    fields = [
        field(name, "boxes" if kind is list else "select", words, values[name], choices[name])
        if name in choices
        else field(name, "number" if kind is int else "text", words, values[name])
        for name, (*_, kind) in _KEYS.items()
        if choices.get(name, True)
    ]
    for name in _FILES:
        own = field(name, "file", words)
        now = words("settings.now", name=values[name]) if values[name] else ""
        fields.append(replace(own, hint=f"{own.hint} {now}"))
        fields += [field(f"no_{name}", "flag", words)] * bool(values[name])
    return fields


def _form(visit: Visit, was: dict[str, Any], values: dict[str, Any], error: str = "") -> Response:
    project = visit.project
    columns = breakdowns_of(project, load_settings(project.folder))
    return visit.page(
        "settings",
        400 if error else 200,
        tab="settings",
        fields=_fields(values, columns, visit.words),
        was=json.dumps(was),
        error=error,
        is_saved=bool(visit.text("saved")),
        file=project.folder / FILE,
    )


def show(visit: Visit) -> Response:
    current = _current(load_settings(visit.project.folder))
    return _form(visit, current, current)


def save(visit: Visit) -> Response:
    """Only what the user changed is written, so an edit made meanwhile by hand stays."""
    folder = visit.project.folder
    try:
        was = dict(json.loads(visit.text("was")))
    except (ValueError, TypeError):
        was = _current(load_settings(folder))
    values = dict.fromkeys(_KEYS | _FILES) | was
    try:
        values |= dict.fromkeys(_KEYS) | values_of(visit, _OPTIONS)
        if sorted(values["by"] or ()) == sorted(was.get("by") or ()):
            values["by"] = was.get("by")
        changes = {_KEYS[n][:2]: values[n] for n in _KEYS if values[n] != was.get(n)}
        with _saving:
            for name, key in _FILES.items():
                if visit.text(name):
                    changes[key] = _copied_in(visit, name)
                elif visit.text(f"no_{name}"):
                    changes[key] = None
            change_settings(folder, changes)
    except InputError as error:
        told = error.message.sentence(visit.language)
        return _form(visit, was, values, without_folders(told, visit.app.scratch.folder))
    return go_to(f"{visit.project.address}/settings?saved=1")


def _copied_in(visit: Visit, name: str) -> str:
    """Only if it can be read, or it would spoil every later bulletin."""
    folder, upload = visit.project.folder, visit.upload(visit.text(name))
    with held_notes():
        Geography.read(upload.path, None) if name == "places" else load_model(upload.path)
    found(visit.project.holds(folder / _FOLDER) or None)
    return copy_in(upload.path, folder / _FOLDER, upload.name)[0].relative_to(folder).as_posix()


ROUTES = [get("/projects/{project}/settings", show), post("/projects/{project}/settings", save)]
