"""Adding one file to a project, listing those taken in, and taking one back."""

from dataclasses import dataclass
from pathlib import Path

from atalaia.analyses.common.edition import INBOX
from atalaia.analyses.heat import TEMPERATURES
from atalaia.core.files import when_free
from atalaia.project.diseases import disease_register, disease_terms
from atalaia.project.folder import HISTORY, REGISTER, copy_in, only_run
from atalaia.project.settings import Settings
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


def add_file(folder: Path, inbox: Inbox, source: Path, name: str) -> FileStatus:
    """A file that its register refuses is not left there, to spoil every later run."""
    with only_run(folder):
        target, is_new = copy_in(source, folder / inbox.name, name)
        if inbox.register is None or inbox.terms is None:
            return "added" if is_new else "known"
        try:
            outcomes = take_in(inbox.register, [target], inbox.terms)
        except BaseException:
            if is_new:
                target.unlink()
            raise
    return outcomes[0].status


def set_aside(folder: Path, path: Path) -> None:
    """Moves a file out of what the runs read. It is not deleted, as it may be the only copy."""
    with only_run(folder):
        if path.exists():
            copy_in(path, folder / SET_ASIDE, path.name)
            when_free(path.unlink)
