"""An ingest that takes the good files and names the others, as a project's run does."""

import datetime as dt
import errno
from pathlib import Path

import polars as pl
import pytest

import atalaia
from atalaia.core.errors import Clash, StorageError
from atalaia.read.options import ReadOptions
from atalaia.register import intake
from atalaia.register.delivery import IngestOptions
from atalaia.register.view import list_batches


def table(days, end=dt.date(2024, 3, 10), reported=True, seed=0):
    dates = [end - dt.timedelta(days=back) for back in range(days)]
    counts = [20 + (day.toordinal() ** 2 + seed * day.day) % 17 for day in dates]
    frame = pl.DataFrame({"date": dates, "count": counts})
    return frame.with_columns(report_date="date") if reported else frame


@pytest.fixture
def take(tmp_path):
    """Adds files to the inbox and takes it in. Gives the errors, and the files that count."""
    inbox, register = tmp_path / "inbox", tmp_path / "register"
    inbox.mkdir()

    def take_(files, **terms):
        for name, frame in files.items():
            frame.write_csv(inbox / name)
        paths, refused = sorted(inbox.iterdir()), {}
        intake.take_in(register, paths, IngestOptions(ReadOptions(), **terms), refused)
        exists = (register / "_manifest.json").exists()
        held = list_batches(register, verify=True) if exists else []
        return {paths[n].name: error for n, error in refused.items()}, {b.name for b in held}

    return take_


@pytest.mark.parametrize(
    ("feed", "stray"),
    [
        ({"z.csv": table(20)}, {"a.csv": table(900, reported=False)}),
        ({"z.csv": table(200, reported=False)}, {"a_2024-03-11.csv": table(3, reported=False)}),
        ({"z.csv": table(200, reported=False)}, {"a.csv": table(3)}),
        ({"z_2024-03-11.csv": table(40, reported=False)}, {"a.csv": table(20, reported=False)}),
    ],
)
def test_a_stray_does_not_win_an_empty_register(take, feed, stray):
    refused, held = take(feed | stray)
    assert (set(refused), held) == (set(stray), set(feed))
    assert all(isinstance(error, Clash) for error in refused.values())


def test_neither_is_taken_when_the_feed_cannot_be_told(take):
    files = {"a.csv": table(900, reported=False), "z_2024-03-11.csv": table(20, reported=False)}
    refused, held = take(files)
    assert (set(refused), held) == (set(files), set())


def test_an_overlap_and_its_copy_are_left_and_no_file_is_parsed_twice(take, tmp_path, monkeypatch):
    first, later = table(60), table(2, dt.date(2024, 3, 12))
    take({"first.csv": first})
    parsed, prepare = [], intake.prepare
    monkeypatch.setattr(intake, "prepare", lambda *a: parsed.append(a[0].name) or prepare(*a))
    unclear = first.with_columns(pl.col("count") + pl.Series([0, 3, -3] + [0] * 57))
    refused, held = take({"later.csv": later, "unclear.csv": unclear, "unclear2.csv": unclear})
    assert (set(refused), held) == ({"unclear.csv", "unclear2.csv"}, {"first.csv", "later.csv"})
    assert sorted(parsed) == ["later.csv", "unclear.csv"]
    total = atalaia.counts(tmp_path / "register")["count"].sum()
    assert total == first["count"].sum() + later["count"].sum()


def test_a_snapshot_cut_short_does_not_stop_the_next(take, tmp_path):
    whole = table(60, reported=False)
    files = {"s_2024-03-11.csv": whole, "s_2024-03-12.csv": whole.tail(9)}
    refused, held = take(files | {"s_2024-03-13.csv": table(61, reported=False)}, snapshot=True)
    assert "cut short" in str(refused.pop("s_2024-03-12.csv"))
    assert (refused, held) == ({}, {"s_2024-03-11.csv", "s_2024-03-13.csv"})
    assert atalaia.counts(tmp_path / "register")["count"].sum() == table(61)["count"].sum()


@pytest.mark.parametrize("damaged", ["000001.parquet", "_key"])
def test_a_damaged_register_is_no_file_s_fault(take, tmp_path, damaged):
    take({"first.csv": table(60)})
    (tmp_path / "register" / damaged).write_bytes(b"damaged")
    with pytest.raises(StorageError, match="damaged"):
        take({"again.csv": table(61, dt.date(2024, 3, 11))})


def test_a_full_disk_is_no_file_s_fault(take, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(StorageError, match="No space"):
        take({"first.csv": table(60)})
