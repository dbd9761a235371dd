"""A load of many files, which workers parse and one commit stores."""

import logging
import os
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from atalaia.core.language import speaking
from atalaia.read.options import ReadOptions
from atalaia.register import intake, read_ahead
from atalaia.register.delivery import IngestOptions
from atalaia.register.intake import take_in

# Waits, with its workers running, once the first file has come back from them.
STALLING = """
import pathlib, sys, atalaia
from atalaia.register import read_ahead

def stall(ahead, *arguments, take=read_ahead.ReadAhead.take):
    print(take(ahead, *arguments) is not None, flush=True)
    sys.stdin.readline()

read_ahead._FEWEST_FILES, read_ahead._workers, read_ahead.ReadAhead.take = 1, lambda: 2, stall
atalaia.ingest(sorted(pathlib.Path(sys.argv[1]).iterdir()), sys.argv[2])
"""


def days(desk, numbers):
    return [desk.line_list(f"{day:02}.csv", desk.deaths(day, day)) for day in numbers]


@pytest.fixture
def with_workers(monkeypatch):
    monkeypatch.setattr(read_ahead, "_FEWEST_FILES", 1)
    monkeypatch.setattr(read_ahead, "_workers", lambda: 2)


def test_workers_change_no_batch_note_or_refusal(desk, with_workers, monkeypatch, caplog):
    files = days(desk, range(1, 10))
    files += [
        desk.file(f"{day}.csv", f"date,report_date,sex,{ward},count", [(1, day, "male", "A", day)])
        for day, ward in ((10, "Ward"), (11, "WARD"))
    ]
    files += [desk.line_list("copy.csv", desk.deaths(2, 2)), desk.line_list("empty.csv", [])]
    files += [desk.line_list("slip.csv", [*desk.deaths(12, 12), ("late", 20, 12, "male")])]
    files += [desk.file("junk.csv", "this,that", [("a", "b")])]
    parsed_here, prepare = [], intake.prepare
    monkeypatch.setattr(intake, "prepare", lambda *a: parsed_here.append(a[0].name) or prepare(*a))
    monkeypatch.setattr(secrets, "token_bytes", bytes)  # the same key
    caplog.set_level(logging.INFO, "atalaia")

    def load():
        refused, terms = {}, IngestOptions(ReadOptions(), passes_empty=True)
        caplog.clear()
        with speaking("pt"):
            outcomes = take_in(desk.register, files, terms, refused)
        errors = {place: repr(error) for place, error in refused.items()}
        return outcomes, errors, caplog.record_tuples, desk.contents()

    ahead = load()
    assert parsed_here == ["11.csv", "empty.csv", "junk.csv"]
    assert any("slip.csv" in note for _, _, note in ahead[2])
    shutil.rmtree(desk.register)
    monkeypatch.setattr(read_ahead, "_workers", lambda: 1)
    assert load() == ahead


def test_a_load_goes_on_where_no_worker_can_start(desk, with_workers, monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError

    monkeypatch.setattr("loky.ProcessPoolExecutor", refuse)
    desk.ingest(*days(desk, (1, 2)))
    assert desk.total() == 60


def test_workers_end_with_a_load_that_is_killed(desk):
    desk.ingest(*days(desk, [1]))
    before, files = desk.contents(), days(desk, (2, 3))
    (desk.inbox / "01.csv").unlink()
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    load = subprocess.Popen([sys.executable, "-c", STALLING, desk.inbox, desk.register], **pipes)
    assert load.stdout.readline().strip() == b"True"
    load.kill()
    load.communicate(timeout=120)  # the workers hold these pipes for as long as they live
    assert desk.contents() == before
    desk.ingest(*files)
    assert desk.total() == 90


def test_the_register_is_whole_or_unchanged_at_every_moment(desk, tmp_path, monkeypatch):
    def copying(step):
        def copy_and_step(*arguments):
            copy, lock = tmp_path / str(len(moments)), shutil.ignore_patterns("_lock")
            moments.append(shutil.copytree(desk.register, copy, ignore=lock))
            return step(*arguments)

        return copy_and_step

    desk.ingest(*days(desk, [1]))
    files, moments = days(desk, range(2, 8)), []
    with monkeypatch.context() as watched:
        for name in ("write_bytes", "replace"):
            watched.setattr(Path, name, copying(getattr(Path, name)))
        desk.ingest(*files)
    whole, totals = desk.contents(), []
    for at, moment in enumerate(moments):
        desk.register = moment
        totals.append(desk.total())
        if at % 4 == 1:
            desk.ingest(*files)
            assert desk.contents() == whole
    assert totals == [30] * 14 + [210] * 6


def test_every_batch_is_on_the_disk_before_the_manifest_names_it(desk, monkeypatch):
    desk.ingest(*days(desk, [1]), id="id")
    flushed = []
    monkeypatch.setattr(os, "fsync", lambda handle: flushed.append(os.fstat(handle).st_ino))
    desk.ingest(*days(desk, (2, 3)), id="id")
    earlier = flushed[: flushed.index((desk.register / "_manifest.json").stat().st_ino)]
    written = [path.stat().st_ino for path in desk.register.rglob("00000[23].parquet")]
    assert len(written) == 4
    assert set(written) <= set(earlier)
