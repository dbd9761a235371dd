"""Files that the browser has sent, until they are used or abandoned."""

import shutil
import time
from collections.abc import AsyncIterator, Collection
from dataclasses import dataclass, field
from pathlib import Path

from anyio import to_thread

from atalaia.core.errors import StorageError
from atalaia.core.files import portable_name
from atalaia.read import limits
from atalaia.web.scratch import Scratch, remove

ABANDONED_SECONDS = 600  # with no page open that shows it
_SPARE_BYTES = 100 * limits.MIB  # of the disk, for the register and the bulletin


@dataclass
class Upload:
    path: Path
    seen: float = field(default_factory=time.monotonic)

    @property
    def id(self) -> str:
        return self.path.parent.name

    @property
    def name(self) -> str:
        return self.path.name


class Uploads:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._held: dict[str, Upload] = {}

    async def receive(self, name: str, size: int, chunks: AsyncIterator[bytes]) -> Upload:
        """`size` is what the browser says. Nothing stays of a file that does not arrive whole."""
        # A project's run would pass over a name like a hidden file's.
        name = portable_name(name.replace("\\", "/").rpartition("/")[2].lstrip(".~$ "))
        limits.require_at_most(name, size, limits.FILE_BYTES, "read.too_large")
        if size + _SPARE_BYTES > shutil.disk_usage(self._scratch.folder).free:
            raise StorageError("web.disk_full", name=name)
        path, written = self._scratch.new_folder() / name, 0
        try:
            with path.open("xb") as file:
                async for chunk in chunks:
                    written += len(chunk)
                    limits.require_at_most(name, written, limits.FILE_BYTES, "read.too_large")
                    await to_thread.run_sync(file.write, chunk)
        except BaseException as error:
            remove(path.parent)
            if isinstance(error, OSError):
                raise StorageError("core.cannot_write", path=name, cause=error.strerror) from error
            raise
        self._held[path.parent.name] = upload = Upload(path)
        return upload

    def get(self, identifier: str) -> Upload | None:
        if upload := self._held.get(identifier):
            upload.seen = time.monotonic()
        return upload

    def discard(self, identifier: str) -> None:
        if upload := self._held.pop(identifier, None):
            remove(upload.path.parent)
            if upload.path.exists():  # Windows has it open: the next sweep tries again
                self._held[identifier] = Upload(upload.path, -ABANDONED_SECONDS)

    def sweep(self, in_use: Collection[str]) -> None:
        for identifier, upload in list(self._held.items()):
            if identifier in in_use:
                upload.seen = time.monotonic()
            elif time.monotonic() - upload.seen > ABANDONED_SECONDS:
                self.discard(identifier)
