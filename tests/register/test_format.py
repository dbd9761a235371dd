"""Format version 1 is a promise. The simulated registers in samples/v1 are never written again."""

import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from atalaia.register.cells import ordered
from atalaia.register.revision import withdraw
from atalaia.register.view import list_batches

SAMPLES = Path(__file__).parent / "samples" / "v1"


@pytest.fixture
def sample(desk):
    def lay_out(name):
        shutil.copytree(SAMPLES / name, desk.inbox.parent, dirs_exist_ok=True)
        list_batches(desk.register, verify=True)
        return sorted(desk.inbox.glob("*"))

    return lay_out


def test_increments(desk, sample):
    files = sample("increments")
    statuses = [batch.status for batch in list_batches(desk.register)]
    assert statuses == ["live", "live", "withdrawn"]
    assert desk.known(by="sex") == {(1, "female"): 2, (2, "male"): 1, (3, "male"): 1}
    assert (desk.total(as_of=3), desk.total(batches=[1, 2, 3])) == (3, 5)
    assert desk.events().set_aside == 1
    assert desk.ingest(*files)["status"].to_list() == ["known", "known", "withdrawn"]

    resaved = desk.inbox / "resaved.csv"
    resaved.write_bytes(files[1].read_bytes().replace(b",", b";"))
    assert desk.ingest(resaved)["status"][0] == "copy"
    withdraw(desk.register, ["1"])
    assert desk.total() == 4


def test_records(desk, sample):
    sample("records")
    assert (desk.known(as_of=3), desk.known()) == ({1: 2}, {1: 1, 2: 1})
    desk.ingest(desk.line_list("new.csv", [("A", 1, 6, "male"), ("007", 4, 6, "male")]), id="id")
    assert desk.known() == {1: 1, 4: 1}


def test_snapshots(desk, sample):
    sample("snapshots")
    assert (desk.known(as_of=3), desk.known()) == ({1: 5, 2: 3}, {1: 4, 2: 6, 3: 2})
    assert desk.events(population="people").population["population"].to_list() == [900] * 3
    withdraw(desk.register, ["1"])
    assert desk.known() == {1: 4, 2: 6, 3: 2}


def test_finished_counts(desk, sample):
    sample("finished")
    events = desk.events()
    assert (events.has_reports, events.spacing.value, desk.total()) == (False, "month", 21)


def test_large_and_small_batches_have_one_order():
    draw = np.random.default_rng(1)
    labels = pl.Series(["b", "Á", "a", None, "B", ""]).gather(draw.integers(0, 6, 90_000))
    days = pl.Series(draw.integers(-50_000, 50_000, 90_000)).cast(pl.Date)
    table = pl.DataFrame({"place": labels, "date": days, "age": None, "count": 1.0})
    table = table.cast({"age": pl.String})
    assert ordered(table).equals(table.select("date", "age", "place", "count").sort(pl.all()))
