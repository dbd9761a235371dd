import errno
import math
import os
import sys
from types import SimpleNamespace

import polars as pl
import pytest
import typer.core

from atalaia.cli.app import main
from atalaia.cli.output import emit

COUNTS = "date,count\n2024-01-01,3\n2024-01-02,4\n"


def test_a_result_for_a_file_in_use_is_kept_beside_it_and_the_report_is_still_made(
    cli, save, tmp_path, in_use
):
    for name in ("out.csv", "out-2.csv"):
        (tmp_path / name).write_bytes(b"old")
    in_use[tmp_path / "out.csv"] = math.inf
    outcome = cli(
        "counts", save(COUNTS), "-o", tmp_path / "out.csv", "--report", tmp_path / "r.html"
    )
    in_use.clear()
    assert outcome.code == 2
    assert f"the new result is in {tmp_path / 'out-3.csv'}" in outcome.err
    found = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert b"<html" in found.pop("r.html")
    assert found == {"out.csv": b"old", "out-2.csv": b"old", "out-3.csv": COUNTS.encode()}


@pytest.mark.parametrize("command", ["counts", "ingest"])
def test_an_input_in_use_is_to_be_closed(cli, save, tmp_path, in_use, command):
    in_use[path := save(COUNTS)] = math.inf
    outcome = cli(command, path, *["--register", tmp_path] * (command == "ingest"))
    assert (outcome.code, "such as Excel, has it open" in outcome.err) == (2, True)


def test_wildcards_are_expanded_where_the_shell_does_not(tmp_path, monkeypatch, capsys):
    """Typer does so on Windows, but only if it is left to fetch the arguments itself."""
    for day in "12":
        (tmp_path / f"{day}.csv").write_text(f"date,count\n2024-01-0{day},{day}\n", "utf-8")
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["atalaia", "counts", str(tmp_path / "*.csv")])
    with pytest.raises(SystemExit):
        main()
    assert capsys.readouterr().out == "date,count\n2024-01-01,1\n2024-01-02,2\n"


def test_a_pipe_closed_on_windows_is_a_broken_pipe(monkeypatch):
    def write(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    closed = SimpleNamespace(isatty=lambda: False, buffer=SimpleNamespace(write=write))
    monkeypatch.setattr(sys, "stdout", closed)
    with pytest.raises(BrokenPipeError):
        emit(pl.DataFrame({"count": [1]}))
