"""Adding one file to a project, listing those taken in, and taking one back."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from atalaia.analyses.common.edition import INBOX
from atalaia.analyses.heat import TEMPERATURES, holds_temperatures
from atalaia.core.errors import InputError
from atalaia.core.files import when_free
from atalaia.project import record
from atalaia.project.diseases import disease_register, disease_terms
from atalaia.project.folder import BULLETINS, HISTORY, REGISTER, copy_in, only_run, reading_options
from atalaia.project.history import read_histories
from atalaia.project.settings import Settings, load_settings
from atalaia.register.delivery import IngestOptions
from atalaia.register.folder import is_unused
from atalaia.register.intake import FileStatus, take_in
from atalaia.register.manifest import Batch
from atalaia.register.view import list_batches

SET_ASIDE = "set-aside"


@dataclass(frozen=True)
class Inbox:
    """A folder that takes files. Those of history and temperatures have no register."""

    name: str  # its path in the project
    disease: str | None = None
    register: Path | None = None
    terms: IngestOptions | None = None

    def batches(self) -> list[Batch]:
        return (
            [] if self.register is None or is_unused(self.register) else list_batches(self.register)
        )


def inboxes_of(folder: Path, settings: Settings) -> list[Inbox]:
    diseases = (
        Inbox(each.inbox_path, each.name, disease_register(folder, each), disease_terms(each))
        for each in settings.disease
    )
    own = Inbox(INBOX, None, folder / REGISTER, settings.terms())
    return [own, *diseases, Inbox(HISTORY), Inbox(TEMPERATURES)]


def add_file(folder: Path, inbox: Inbox, source: Path, name: str, **terms: Any) -> FileStatus:
    """A file that is refused is not left there, to spoil every later run."""
    if inbox.register is None:
        _check_loose(folder, inbox, source)
    with only_run(folder):
        target, is_new = copy_in(source, folder / inbox.name, name)
        if inbox.register is None or inbox.terms is None:
            return "added" if is_new else "known"
        try:
            outcomes = take_in(inbox.register, [target], replace(inbox.terms, **terms))
        except BaseException:
            if is_new:
                target.unlink()
            raise
    return outcomes[0].status


def _check_loose(folder: Path, inbox: Inbox, source: Path) -> None:
    settings = load_settings(folder)
    if inbox.name == HISTORY:
        by = reading_options(settings.input, folder).by
        read_histories([source], reading_options(settings.history, folder), by)
    elif not holds_temperatures(source, {}):
        raise InputError("project.not_temperatures", name=source.name)


def outdated(folder: Path, inboxes: Sequence[Inbox], days: Sequence[dt.date]) -> set[dt.date]:
    """The bulletins that counted a file which has been withdrawn since."""
    gone = {}
    for inbox in (each for each in inboxes if each.register):
        batches = inbox.batches()
        origins = {b.origin for b in batches if b.withdrawn and not b.replaced}
        gone[inbox.disease or ""] = {b.number for b in batches if b.origin in origins}
    found = set()
    for day in days if any(gone.values()) else ():
        with suppress(InputError, OSError):
            made = record.read_record(folder / BULLETINS / str(day) / record.FILE)
            counted = {"": made.batches, **made.disease_batches}
            if any(gone.get(name, set()) & set(numbers) for name, numbers in counted.items()):
                found.add(day)
    return found


def set_aside(folder: Path, path: Path) -> None:
    """Moves a file out of what the runs read. It is not deleted, as it may be the only copy."""
    with only_run(folder):
        if path.exists():
            copy_in(path, folder / SET_ASIDE, path.name)
            when_free(path.unlink)
