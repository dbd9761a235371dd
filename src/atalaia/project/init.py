"""Starting a project from the files that its user has."""

import filecmp
import logging
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from atalaia.core.errors import InputError
from atalaia.core.files import replacing, write_text
from atalaia.core.series import View
from atalaia.project.folder import HISTORY, INBOX, data_files, reading_options
from atalaia.project.heat import TEMPERATURES
from atalaia.project.history import read_histories
from atalaia.project.inbox import held_events
from atalaia.project.settings import FILE, VERSION, Settings, settings_from
from atalaia.project.settings_text import settings_text
from atalaia.read.options import ReadOptions
from atalaia.read.sinan import project_defaults
from atalaia.register.intake import take_in

_log = logging.getLogger("atalaia")
_CASES = re.compile(r"case|caso|onset|sintoma|sin_pri|dt_notific|inise", re.IGNORECASE)
_EMPTY = (
    f"The project has no data yet. Put deaths or cases in {INBOX}/; or for heat warnings, name a "
    f"model under [heat] and put temperatures in {TEMPERATURES}/."
)


def init_project(
    folder: Path, files: list[Path], history: list[Path], sections: dict[str, Any]
) -> None:
    """Nothing is written unless the files can be read with these settings."""
    if (folder / FILE).exists():
        raise InputError(
            f"{folder} is a project already. Put new files in {folder / INBOX}, change its "
            f"settings in {FILE}, or name another folder."
        )
    if files and not _expanded(files):
        raise InputError(f"{files[0]} has no files. Name some, or leave out --from.")
    files, history = _expanded(files), _expanded(history)
    settings = settings_from({"version": VERSION} | sections, "Cannot start the project")
    if files and (defaults := project_defaults(files[0], ReadOptions.of(**settings.input))):
        settings.input.update(defaults)
        _tell_of(defaults)
    settings = settings.with_closed_days_listed(Path())
    view, are_cases = _rehearse(files, settings) if files else (None, False)
    by = reading_options(settings.input, Path()).by
    read_histories(history, reading_options(settings.history, Path()), by)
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
    _log.info(f"{found}\nThe settings are in {folder / FILE}. Next: atalaia run {folder}")


def _tell_of(defaults: dict[str, Any]) -> None:
    choices = {"date": "cases are dated by onset", "where": "discarded cases are left out"}
    said = " and ".join(f"{choices[key]} (`{key}`)" for key in defaults)
    _log.info(f"These are SINAN records, so {said}. [input] in {FILE} can change that.")


def _described(view: View, settings: Settings) -> str:
    dated = (
        "with report dates" if view.events.has_reports else "with no report dates, so no nowcast"
    )
    return (
        f"{len(view.strata):,} series per {view.period}, from {view.events.first('date')} to "
        f"{view.events.last('date')}, {dated}. The bulletin will call them "
        f"{settings.bulletin.events} (--events)."
    )


def _expanded(paths: list[Path]) -> list[Path]:
    return [file for path in paths for file in (data_files(path) if path.is_dir() else [path])]


def _rehearse(files: list[Path], settings: Settings) -> tuple[View, bool]:
    """The view, and whether the files' columns speak of cases."""
    reading = reading_options(settings.input, Path())
    with tempfile.TemporaryDirectory() as scratch:
        register = Path(scratch) / "register"
        batch = take_in(register, files, settings.terms())[0].batch
        events = held_events(register, reading)
    return View.of(events, per=settings.bulletin.per), any(
        map(_CASES.search, batch.read_from.values())
    )


def _copy(source: Path, folder: Path) -> Path:
    """Under its own name, which may hold its date; in a subfolder if another file has that name."""
    if source.resolve().is_relative_to(folder.resolve()):
        return folder / source.resolve().relative_to(folder.resolve())
    target, number = folder / source.name, 1
    while target.exists() and not filecmp.cmp(source, target, shallow=False):
        number += 1
        target = folder / str(number) / source.name
    with replacing(target) as draft:
        shutil.copyfile(source, draft)
    return target
