"""Real processes that race, die, or run out of room; and files damaged afterwards."""

import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet
import pytest

from atalaia import InputError
from atalaia.register.revision import withdraw

# Runs the command line, but waits for a line of input before each change to the register, which
# is the last argument.
PAUSING = """
import sys
from atalaia.cli.app import main

def pause(event, arguments):
    if event == "os.rename" and str(arguments[1]).startswith(sys.argv[-1]):
        print("paused", file=sys.stderr, flush=True)
        sys.stdin.readline()

sys.addaudithook(pause)
main(sys.argv[1:])
"""
FULL_DISK = """
import resource, sys
from atalaia.cli.app import main

resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
main(sys.argv[2:])
"""


def start(*arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # No bytecode is written, because a limit on file size would cut it short.
    return subprocess.Popen(
        [sys.executable, "-B", *map(str, arguments)], text=True, **pipes, encoding="utf-8"
    )


def pauses(process):
    for line in process.stderr:
        if line == "paused\n":
            yield
            print(file=process.stdin, flush=True)


def days(desk, *numbers):
    return [desk.line_list(f"{day}.csv", desk.deaths(day, day)) for day in numbers]


def arrow_total(desk):
    return sum(pyarrow.parquet.read_table(desk.register)["count"].to_pylist())


def test_ingests_at_once_each_count_once(desk):
    common, *own = days(desk, 1, 2, 3, 4)
    command = "-m", "atalaia", "ingest", "--register", desk.register, common
    processes = [start(*command, file) for file in own]
    summaries = "".join(process.communicate()[0] for process in processes)
    assert [process.returncode for process in processes] == [0, 0, 0]
    assert summaries.count("added") == 4
    assert desk.total() == arrow_total(desk) == 120


def test_a_second_ingest_waits_for_the_first(desk):
    first, second = days(desk, 1, 2)
    writer = start("-c", PAUSING, "ingest", first, "--register", desk.register)
    next(pauses(writer))
    waiter = start("-m", "atalaia", "ingest", second, "--register", desk.register)
    assert "Waiting for another process" in waiter.stderr.readline()
    for process in (writer, waiter):
        process.communicate()
    assert desk.total() == 60


def test_at_each_step_of_an_ingest_a_reader_sees_before_or_after(desk):
    desk.ingest(*days(desk, 1))
    writer = start("-c", PAUSING, "ingest", *days(desk, 2, 3), "--register", desk.register)
    seen = [(desk.total(), arrow_total(desk)) for _ in pauses(writer)]
    writer.communicate()
    assert [ours for ours, _ in seen] == [30, 30, 30, 90, 90]
    assert all(theirs <= ours for ours, theirs in seen)


@pytest.mark.parametrize(("step", "total"), list(enumerate([None] * 5 + [60])))
def test_a_kill_at_any_step_leaves_all_or_nothing_and_a_rerun_finishes(desk, step, total):
    files = days(desk, 1, 2)
    writer = start("-c", PAUSING, "ingest", *files, "--register", desk.register)
    next(itertools.islice(pauses(writer), step, None))
    writer.kill()
    writer.communicate()
    if total is None:
        with pytest.raises(InputError, match=r"holds no events|is not a register"):
            desk.total()
    else:
        assert desk.total() == total
    desk.ingest(*files)
    assert desk.total() == arrow_total(desk) == 60
    names = {str(path) for path in desk.contents()} - {"_lock"}
    assert names == {"000001.parquet", "000002.parquet", "_key", "_manifest.json"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a process's file size")
@pytest.mark.parametrize(("room", "victim"), [(100, "000005.parquet"), (3000, "_manifest.json")])
def test_a_full_disk_leaves_the_register_as_it_was(desk, room, victim):
    desk.ingest(*days(desk, 1, 2, 3, 4))
    before = desk.contents()
    writer = start("-c", FULL_DISK, room, "ingest", *days(desk, 5), "--register", desk.register)
    complaint = writer.communicate()[1]
    assert writer.returncode == 2
    assert victim in complaint
    assert "the disk has room" in complaint
    assert desk.contents() == before


def test_a_batch_that_windows_will_not_move_is_withdrawn_all_the_same(desk, monkeypatch):
    def refuse_batches(path, target, move=Path.replace):
        if path.suffix == ".parquet":
            raise PermissionError("in use by another process")
        return move(path, target)

    files = days(desk, 1, 2)
    desk.ingest(*files)
    with monkeypatch.context() as windows:
        windows.setattr(Path, "replace", refuse_batches)
        withdraw(desk.register, ["2"])
        assert desk.total() == 30
    desk.ingest(*files)
    assert arrow_total(desk) == 30


@pytest.mark.parametrize("method", ["replace", "read_bytes"])
def test_a_manifest_that_windows_denies_for_a_moment_is_waited_for(desk, monkeypatch, method):
    def deny_at_first(path, *others):
        if "_manifest" in path.name and denials:
            raise denials.pop()
        return usual(path, *others)

    desk.ingest(*days(desk, 1))
    usual, denials = getattr(Path, method), [PermissionError("in use by another process")] * 2
    monkeypatch.setattr(Path, method, deny_at_first)
    desk.ingest(*days(desk, 2))
    assert (desk.total(), denials) == (60, [])


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


HARMS = [flip_a_bit, lambda path: path.write_bytes(b""), lambda path: path.unlink()]


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("name", ["000002.parquet", "_manifest.json"])
def test_a_damaged_or_missing_file_is_named(desk, cli, name, harm):
    desk.ingest(*days(desk, 1, 2))
    harm(desk.register / name)
    for command in ("counts", "batches"):
        outcome = cli(command, desk.register)
        assert (outcome.code, outcome.out) == (2, "")
        assert name in outcome.err


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("name", ["_ids/000001.parquet", "_key", "_manifest.json"])
def test_an_ingest_does_not_build_on_damage(desk, name, harm):
    desk.ingest(*days(desk, 1), id="id")
    harm(desk.register / name)
    before = desk.contents()
    with pytest.raises(InputError, match=name.rpartition("/")[2]):
        desk.ingest(*days(desk, 2), id="id")
    assert desk.contents() == before


def test_an_old_manifest_put_back_does_not_hide_later_batches(desk, tmp_path):
    desk.ingest(*days(desk, 1))
    old = shutil.copy(desk.register / "_manifest.json", tmp_path)
    desk.ingest(*days(desk, 2))
    shutil.copy(old, desk.register)
    with pytest.raises(InputError, match=r"000002\.parquet is not in the register's manifest"):
        desk.total()


def test_a_newer_format_is_refused(desk):
    desk.ingest(*days(desk, 1))
    manifest = desk.register / "_manifest.json"
    manifest.write_text(
        json.dumps(json.loads(manifest.read_text("utf-8")) | {"version": 3}), "utf-8"
    )
    with pytest.raises(InputError, match=r"format version 3.*Upgrade"):
        desk.ingest(*days(desk, 2))


def test_a_folder_of_other_things_is_not_made_a_register(desk):
    files = days(desk, 1)
    desk.register = desk.inbox
    with pytest.raises(InputError, match="not a register, and it is not empty"):
        desk.ingest(*files)
    assert list(desk.inbox.iterdir()) == files
