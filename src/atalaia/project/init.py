"""Starting a project from the files that its user has."""

import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from atalaia.analyses.common.edition import INBOX
from atalaia.analyses.common.files import data_files
from atalaia.analyses.common.geography import Geography, tell_unmatched, unmatched_table
from atalaia.analyses.common.inputs import held_events
from atalaia.analyses.common.options import PLACES
from atalaia.analyses.growth import parse_generation
from atalaia.analyses.heat import TEMPERATURES
from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.core.notes import Message, tell, warn
from atalaia.core.series import View
from atalaia.project.folder import HISTORY, copy_in, reading_options
from atalaia.project.history import read_histories
from atalaia.project.settings import FILE, VERSION, Settings, settings_from
from atalaia.project.settings_text import settings_text
from atalaia.read.options import ReadOptions
from atalaia.read.presets.sinan import project_defaults
from atalaia.register.intake import take_in

_CASES = re.compile(r"case|caso|onset|sintoma|sin_pri|dt_notific|inise", re.IGNORECASE)
# The section and key of each option that is not one of [input].
_KEPT_AS = {
    **{name: ("register", name) for name in ("id", "snapshot")},
    **{name: ("bulletin", name) for name in ("per", "events", "language")},
    "calendar": ("calendar", "holidays"),
    "closed": ("calendar", "closed_file"),
    "max_delay": ("nowcast", "max_delay"),
    "places": ("places", "file"),
    "corrections": ("places", "corrections"),
    **{name: ("cases", name) for name in ("name", "generation")},
}
_EMPTY = Message("project.empty", inbox=INBOX, temperatures=TEMPERATURES)


def init_project(
    folder: Path, files: list[Path], history: list[Path], options: dict[str, Any]
) -> None:
    """Nothing is written unless the files can be read with these settings."""
    if (folder / FILE).exists():
        raise InputError("project.exists", folder=folder, inbox=folder / INBOX, file=FILE)
    if files and not _expanded(files):
        raise InputError("project.empty_folder", folder=files[0])
    files, history = _expanded(files), _expanded(history)
    settings = settings_from(_as_settings(options), Message("project.cannot_start"))
    if files and (defaults := project_defaults(files[0], ReadOptions.of(**settings.input))):
        settings.input.update(defaults)
        _tell_of(defaults)
    settings = settings.with_closed_days_listed(Path())
    view, are_cases = _rehearse(files, settings) if files else (None, False)
    by = reading_options(settings.input, Path()).by
    read_histories(history, reading_options(settings.history, Path()), by)
    settings = _with_places(settings, options, view, folder)
    if are_cases and "events" not in settings.bulletin.model_fields_set:
        settings = settings.model_copy(
            update={"bulletin": settings.bulletin.model_copy(update={"events": "cases"})}
        )
    if table := settings.input.get("population_table"):
        settings.input["population_table"] = (
            _copy(Path(table), folder).relative_to(folder).as_posix()
        )
    for name, paths in ((INBOX, files), (HISTORY, history)):
        for path in paths:
            _copy(path, folder / name)
    write_text(folder / FILE, settings_text(settings))
    for name in (INBOX, HISTORY) if files else (INBOX, HISTORY, TEMPERATURES):
        (folder / name).mkdir(exist_ok=True)
    found = _EMPTY if view is None else _described(view, settings)
    tell("project.started", found=found, file=folder / FILE, folder=folder)


def _with_places(
    settings: Settings, options: dict[str, Any], view: View | None, folder: Path
) -> Settings:
    """Checks their files against the data, and only then copies them in."""
    if "places" not in options:
        if "corrections" in options:
            raise InputError("common.corrections_alone")
        return settings
    geography = Geography.read(options["places"], options.get("corrections"))
    if view is not None:
        tell_unmatched(
            unmatched_table(geography.require(view.strata), view.strata, view.counts().sum(axis=1))
        )
    copies = {
        _KEPT_AS[name][1]: _copy(Path(options[name]), folder).relative_to(folder).as_posix()
        for name in PLACES
        if name in options
    }
    return settings.model_copy(
        update={"places": vars(settings)["places"].model_copy(update=copies)}
    )


def _as_settings(options: dict[str, Any]) -> dict[str, Any]:
    data: dict[str, Any] = {"version": VERSION}
    if options.keys() & {"name", "generation"} and options.setdefault("events", "cases") != "cases":
        raise InputError("project.only_for_cases")
    if generation := parse_generation(options.get("generation")):
        options["generation"] = [generation.mean, generation.deviation]
    if "season_start" in options:  # it also says how to read 2018-19
        data["cases"] = {"season_start": min(options["season_start"], 52)}
    for name, value in options.items():
        if name == "as_of":
            warn("project.no_fixed_day")
        else:
            section, key = _KEPT_AS.get(name, ("input", name))
            data.setdefault(section, {})[key] = str(value) if isinstance(value, Path) else value
    return data


def _tell_of(defaults: dict[str, Any]) -> None:
    said = [
        Message("project.sinan_default", choice=Message(f"project.sinan_{key}"), key=key)
        for key in defaults
    ]
    tell("project.sinan", said=said, file=FILE)


def _described(view: View, settings: Settings) -> Message:
    dated = (
        Message("project.with_report_dates")
        if view.events.has_reports
        else Message("project.without_report_dates")
    )
    return Message(
        "project.described",
        series=len(view.strata),
        period=view.period,
        first=view.events.first("date"),
        last=view.events.last("date"),
        dated=dated,
        events=settings.bulletin.events,
    )


def _expanded(paths: list[Path]) -> list[Path]:
    return [file for path in paths for file in (data_files(path) if path.is_dir() else [path])]


def _rehearse(files: list[Path], settings: Settings) -> tuple[View, bool]:
    """The view, and whether the files' columns speak of cases."""
    reading = reading_options(settings.input, Path())
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        register = Path(scratch) / "register"
        batch = take_in(register, files, settings.terms())[0].batch
        events = held_events(register, reading)
    return View.of(events, per=settings.bulletin.per), speaks_of_cases(batch.read_from.values())


def speaks_of_cases(names: Iterable[str]) -> bool:
    return any(map(_CASES.search, names))


def _copy(source: Path, folder: Path) -> Path:
    if source.resolve().is_relative_to(folder.resolve()):
        return folder / source.resolve().relative_to(folder.resolve())
    return copy_in(source, folder, source.name)[0]
