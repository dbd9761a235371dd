"""What `help()` shows of each public function is complete, and its example is true."""

import doctest
import inspect
import re
import tempfile

import polars as pl
import pytest

import atalaia
from atalaia.analyses import commands
from atalaia.analyses.common.commands import resolved
from atalaia.analyses.common.options import options_in
from atalaia.core.modules import methods_in

FUNCTIONS = [name for name in atalaia.__all__ if name not in ("InputError", "__version__")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_every_keyword_and_short_types(name):
    function = getattr(atalaia, name)
    signature, arguments = (
        inspect.signature(function),
        inspect.getdoc(function).split("Returns:")[0],
    )
    assert re.findall(r"(?m)^    (\w+): ", arguments) == list(signature.parameters)
    assert not re.search(r"\w\.\w+\.\w", str(signature))


@pytest.mark.parametrize("name", ["__doc__", *FUNCTIONS])
def test_the_example_runs_and_the_columns_are_described(name, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    text, results = atalaia.__doc__, []
    if name != "__doc__":
        function = getattr(atalaia, name)
        text = inspect.getdoc(function)

        def watched(*arguments, **keywords):
            results.append(function(*arguments, **keywords))
            return results[-1]

        monkeypatch.setitem(vars(atalaia), name, watched)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert (outcome.attempted > 1, outcome.failed) == (True, 0)
    columns = {c for table in results if isinstance(table, pl.DataFrame) for c in table.columns}
    assert columns - {"region", "town"} <= set(re.findall(r"`([\w.]+)`", text))


@pytest.mark.parametrize(
    "command", [each for each in commands() if each.function], ids=lambda c: c.name
)
def test_a_command_and_its_function_have_the_same_options(command):
    function = resolved(command.function)
    assert function is getattr(atalaia, command.name.replace(" ", "_"))
    own = set(inspect.signature(function).parameters) - {"source", *options_in(command.shared)}
    assert own - {"table"} == set(command.options) - {"output", "evaluate"}


@pytest.mark.parametrize(
    ("name", "example", "keyword"),
    [
        ("nowcast", "cases", "method"),
        ("nowcast", "cases", "seed"),
        ("completeness_estimate", "censuses", "method"),
        ("completeness_interpolate", "registration", "method"),
        ("completeness_project", "coverage", "select"),
    ],
)
def test_none_is_refused_where_it_is_not_the_default(name, example, keyword):
    with pytest.raises(atalaia.InputError, match=f"--{keyword} (cannot be|is) None"):
        getattr(atalaia, name)(atalaia.example(example), **{keyword: None})


@pytest.mark.parametrize(
    "name",
    [
        "nowcast",
        "excess",
        "attribute",
        "detect",
        "season",
        "growth",
        "clusters",
        "heat fit",
        "completeness estimate",
    ],
)
def test_every_method_is_named_in_the_help_and_the_docstring(name):
    (command,) = (each for each in commands() if each.name == name)
    methods = set(methods_in(f"atalaia.analyses.{name.split()[0]}.methods"))
    assert len(methods) > 1
    for text in (command.options["method"].about, resolved(command.function).__doc__):
        assert methods <= set(re.findall(r"[\w-]+", text))


def test_the_examples_replace_no_file(cli, tmp_path):
    assert [cli("examples", tmp_path).code for _ in range(2)] == [0, 0]
    (tmp_path / "deaths.csv").write_text("mine", "utf-8")
    assert "is not the example" in cli("examples", tmp_path).err
    assert (tmp_path / "deaths.csv").read_text("utf-8") == "mine"
