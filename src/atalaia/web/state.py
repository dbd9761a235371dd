"""What one running app holds."""

import threading
from dataclasses import dataclass, field
from pathlib import Path

from atalaia.web.jobs import Jobs
from atalaia.web.scratch import Scratch
from atalaia.web.uploads import Uploads
from atalaia.web.workspace import Workspace

_SWEEP_SECONDS = 20


@dataclass
class App:
    workspace: Workspace
    language: str | None  # as the command line chose
    scratch: Scratch
    uploads: Uploads
    jobs: Jobs
    _closing: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def open(cls, folder: Path, language: str | None) -> "App":
        scratch = Scratch(folder.resolve())
        app = cls(Workspace(folder.resolve()), language, scratch, Uploads(scratch), Jobs(scratch))
        threading.Thread(target=app._keep_sweeping, daemon=True).start()
        return app

    def close(self) -> None:
        self._closing.set()
        self.jobs.close()
        self.scratch.close()

    def _keep_sweeping(self) -> None:
        while not self._closing.wait(_SWEEP_SECONDS):
            self.uploads.sweep(self.jobs.uploads_in_use())
