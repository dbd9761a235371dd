"""Finding the package's own parts, and importing no more of them than a command needs."""

import ast
import pkgutil
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]


def folder_named(name: str) -> Path:
    """That of a layer, an analysis or a stage of reading. It holds its messages and templates."""
    folders = [PACKAGE / parent / name for parent in ("", "analyses", "read")]
    return next((folder for folder in folders if folder.is_dir()), folders[0])


def imported_on_use(package: str) -> Callable[[str], object]:
    """A package's `__getattr__`: it gives the names that it imports under `if TYPE_CHECKING`.

    So `atalaia --help` loads no numerics, and a nowcast no charts.
    """

    def attribute(name: str) -> object:
        if name not in (homes := _homes(package)):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    return attribute


@cache
def _homes(package: str) -> dict[str, str]:
    source = Path(str(sys.modules[package].__file__)).read_bytes()
    return {
        alias.name: str(line.module)
        for block in ast.parse(source).body
        if isinstance(block, ast.If)
        for line in block.body
        if isinstance(line, ast.ImportFrom)
        for alias in line.names
    }


@cache
def methods_in(package: str) -> dict[str, Any]:
    """The `METHODS` of each of its files, by the names that users give. `auto` is first."""
    files = [m.name for m in pkgutil.iter_modules(import_module(package).__path__) if not m.ispkg]
    found: dict[str, Any] = {}
    for name in sorted(files, key=lambda name: name != "auto"):
        found |= getattr(import_module(f"{package}.{name}"), "METHODS", {})
    return found
