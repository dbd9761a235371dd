"""The app's temporary files. They may hold personal data, so they do not outlive it."""

import os
import re
import secrets
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from atalaia.core.errors import StorageError

_PREFIX, _LOCK = ".atalaia-app-", "lock"


class Scratch:
    """Beside the projects: the system's temporary folder may be in memory, or on a smaller disk."""

    def __init__(self, root: Path) -> None:
        for left in root.glob(f"{_PREFIX}*/{_LOCK}"):
            with suppress(OSError):  # the lock is held while that app runs
                with FileLock(left, timeout=0):
                    pass
                remove(left.parent)
        try:
            root.mkdir(parents=True, exist_ok=True)
            self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=root))  # for its owner alone
            self._lock = FileLock(self.folder / _LOCK, thread_local=False)
            self._lock.acquire()
        except OSError as error:
            raise StorageError("core.cannot_write", path=root, cause=error.strerror) from error

    def new_folder(self) -> Path:
        """Its name can serve as an identifier."""
        (folder := self.folder / secrets.token_hex(6)).mkdir()
        return folder

    def close(self) -> None:
        self._lock.release()
        remove(self.folder)


def without_folders(text: str, scratch: Path) -> str:
    """An upload goes by its own name, without the folder that `new_folder` gave it."""
    folder, separator = re.escape(str(scratch)), re.escape(os.sep)
    return re.sub(rf"{folder}{separator}[0-9a-f]+{separator}", "", text)


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
