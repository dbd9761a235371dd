"""Imports point down the layers, and the public names are those that we mean to keep."""

import ast
import subprocess
import sys
from pathlib import Path

import atalaia

LAYERS = ["cli", "project", "report", "jobs", "methods", "register", "read", "simulate", "core"]
SOURCE = Path(atalaia.__file__).parent


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_down_and_methods_do_not_import_each_other():
    faults, seen = [], 0
    for path in SOURCE.glob("*/**/*.py"):
        layer, package = path.relative_to(SOURCE).parts[:2]
        for names in (names for names in imports_of(path) if names[0] == "atalaia"):
            seen += 1
            target = names[1] if len(names) > 1 and names[1] in LAYERS else "cli"
            crosses = layer == target == "methods" and names[2] != package
            does_input = layer == "methods" and target in ("register", "read")
            if LAYERS.index(target) < LAYERS.index(layer) or crosses or does_input:
                faults.append(f"{path.relative_to(SOURCE)} imports {'.'.join(names)}")
    assert seen > 500
    assert faults == []


def test_help_loads_no_numerics():
    command = [sys.executable, "-X", "importtime", "-m", "atalaia", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not {"numpy", "polars", "scipy", "pydantic"} & loaded


def test_every_public_function_is_documented():
    assert all(getattr(atalaia, name).__doc__ for name in atalaia.__all__)
