"""Imports point down the layers, and analyses know each other only through their __init__.py."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import atalaia
from atalaia.analyses import ANALYSES

LAYERS = [
    "cli",
    "web",
    "project",
    "bulletin",
    "analyses",
    "display",
    "register",
    "read",
    "simulate",
    "core",
]
STAGES = ["bytes", "values", "grid", "presets", "layout", "events", "places", "inspection"]
SOURCE = Path(atalaia.__file__).parent


def imports_of(path):
    """The parts of each name that a file imports from the package."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        yield from (name.split(".")[1:] for name in names if name.split(".")[0] == "atalaia")


def is_module(parts):
    path = SOURCE.joinpath(*parts)
    return (
        path.with_suffix(".py").name in {each.name for each in path.parent.glob("*.py")}
        or path.is_dir()
    )


def stage(parts):
    """The place of a part of read/ among its stages. The files at its top come before them."""
    name = parts[1].removesuffix(".py")
    return STAGES.index(name) if name in STAGES else -1


def fault(source, target):
    """Why `source` may not import `target`, if it may not."""
    if not target or target[0] not in LAYERS:  # the public names
        return source[0] not in ("cli", "web") and "only a front end uses the public names"
    if LAYERS.index(target[0]) < LAYERS.index(source[0]):
        return "it points up"
    if source[0] == target[0] == "read" and stage(target) > stage(source):
        return "it points to a later stage of reading"
    own, other = (
        p[1] if p[0] == "analyses" and p[1] in ANALYSES else None for p in (source, target)
    )
    if own and source[2] == "methods" and target[0] != "core" and target[:3] != source[:3]:
        return "a method knows only its neighbours and core"
    if other and other != own:
        if source[0] == "analyses" and not (own and ANALYSES.index(other) < ANALYSES.index(own)):
            return "it goes against the order of ANALYSES"
        if source[0] == "bulletin":
            return "the bulletin knows only chapters"
        if len(target) != 3 or is_module(target):
            return "it goes round the __init__.py"
    return False


def test_imports_keep_the_rules():
    pairs = [
        (list(path.relative_to(SOURCE).parts), target)
        for path in SOURCE.glob("*/**/*.py")
        for target in imports_of(path)
    ]
    assert len(pairs) > 1000
    assert [("/".join(a), ".".join(b), why) for a, b in pairs if (why := fault(a, b))] == []


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("core/glm.py", "read.options.ReadOptions"),
        ("read/grid/workbook.py", "read.layout.columns.find"),
        ("read/options.py", "read.values.ages.band"),
        ("read/events/source.py", "read.inspection.inspect"),
        ("project/run.py", "nowcast"),
        ("analyses/nowcast/page.py", "analyses.excess.assess"),
        ("analyses/common/inputs.py", "analyses.counts.lengthen"),
        ("analyses/excess/page.py", "analyses.nowcast.estimate.SHOWN"),
        ("analyses/excess/page.py", "analyses.nowcast.estimate"),
        ("analyses/heat/methods/auto.py", "read.options.ReadOptions"),
        ("bulletin/assemble.py", "analyses.excess.Briefing"),
    ],
)
def test_each_rule_can_be_broken(source, target):
    assert fault(source.split("/"), target.split("."))


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_says_what_it_answers_and_gives_what_it_lists(name):
    package = import_module(f"atalaia.analyses.{name}")
    assert package.__doc__.partition("\n")[0].endswith("?")
    listed = [parts[-1] for parts in imports_of(Path(package.__file__)) if parts[0] == "analyses"]
    assert listed
    # A module of the same name would hide it.
    assert not [each for each in listed if is_module(["analyses", name, each])]
    assert all(getattr(package, each) is not None for each in listed)


def test_every_folder_of_analyses_is_registered():
    folders = {path.parent.name for path in SOURCE.glob("analyses/*/__init__.py")}
    assert folders == {*ANALYSES, "common"}


@pytest.mark.parametrize("command", [[], ["nowcast"], ["heat", "fit"]], ids=str)
def test_help_loads_no_numerics(command):
    command = [sys.executable, "-X", "importtime", "-m", "atalaia", *command, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, encoding="utf-8")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not {"numpy", "polars", "scipy"} & loaded
