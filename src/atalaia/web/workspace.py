"""The projects that the app may touch: its own folder, and those directly inside it."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from atalaia.analyses.common.edition import DISEASES, INBOX, slug_of
from atalaia.analyses.heat import TEMPERATURES
from atalaia.core.files import portable_name
from atalaia.project.deliveries import SET_ASIDE
from atalaia.project.diseases import DISEASE_REGISTERS
from atalaia.project.folder import BULLETINS, HISTORY, REGISTER
from atalaia.project.settings import FILE, BulletinSection, salvage

_ITSELF = ".this"  # no folder that is listed has this name
_RESERVED = (
    INBOX,
    HISTORY,
    REGISTER,
    BULLETINS,
    TEMPERATURES,
    DISEASES,
    DISEASE_REGISTERS,
    SET_ASIDE,
)


@dataclass(frozen=True)
class Project:
    key: str
    folder: Path

    @property
    def address(self) -> str:
        return f"/projects/{quote(self.key, safe='')}"

    @property
    def page(self) -> BulletinSection:
        """Its title and language, whatever else is wrong with its settings."""
        return salvage(self.folder, "bulletin", BulletinSection) or BulletinSection()

    @property
    def title(self) -> str:
        return self.page.title or self.folder.name

    def holds(self, path: Path) -> bool:
        """A link or a setting could lead out of it."""
        return path.resolve().is_relative_to(self.folder.resolve())


@dataclass(frozen=True)
class Workspace:
    root: Path

    def projects(self) -> dict[str, Project]:
        folders = {_ITSELF: self.root}
        with suppress(OSError):
            folders |= {
                p.name: p for p in sorted(self.root.iterdir()) if not p.name.startswith(".")
            }
        return {
            key: Project(key, folder)
            for key, folder in folders.items()
            if os.path.isfile(folder / FILE) and folder.resolve().is_relative_to(self.root)  # noqa: PTH113
        }

    def free_folder(self, title: str) -> Path:
        taken = {*_RESERVED, *(path.name.casefold() for path in self.root.iterdir())}
        name = stem = portable_name(slug_of(title)[:40].strip("-") or "project")
        number = 1
        while name in taken:
            number += 1
            name = f"{stem}-{number}"
        return self.root / name
