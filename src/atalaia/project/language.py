"""The language that a project has chosen, even where its settings are otherwise faulty."""

import re
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from atalaia.core.language import known_language
from atalaia.project.diseases import DISEASE_REGISTERS
from atalaia.project.settings import FILE, decoded, salvage

_LINE = re.compile(r"""(?m)^[ \t]*language[ \t]*=[ \t]*["']?([\w-]+)""")


class _Choice(BaseModel):
    language: str


def project_language(folder: Path) -> str | None:
    if choice := salvage(folder, "bulletin", _Choice):
        return known_language(choice.language)
    with suppress(OSError):
        if line := _LINE.search(decoded((folder / FILE).read_bytes())):
            return known_language(line[1])
    return None


def register_language(register: Path) -> str | None:
    """That of the project which holds the register, if one does."""
    parent = register.absolute().parent
    return project_language(parent.parent if parent.name == DISEASE_REGISTERS else parent)
