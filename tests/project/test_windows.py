"""A project whose files are in use, or have names that Windows refuses."""

import json
import math
import os
import re
import sys

import polars as pl
import pytest

import atalaia
from atalaia.analyses.common.edition import DiseaseSection
from atalaia.analyses.common.files import data_files
from atalaia.bulletin import files as bulletin_files
from atalaia.core import files


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def links(page):
    return re.findall(r'href="([^"]+)" download=', page.read_text("utf-8"))


@pytest.fixture
def recent(feed, monkeypatch):
    monkeypatch.setattr(bulletin_files, "_LARGEST_EMBEDDED", 0)  # so the page links to each table
    return feed(days=60).filter(pl.col("report_date") <= pl.date(2024, 10, 15))


@pytest.fixture
def morning(project, recent):
    """The folder of a bulletin, after which a late file has come."""
    folder = project(table=recent)
    target = atalaia.run(folder).parent
    late = "date,report_date,count\n2024-10-14,2024-10-15,77\n"
    (folder / "inbox" / "late.csv").write_text(late, "utf-8")
    return target


def test_tables_in_use_do_not_stop_the_page_and_the_next_run_mends_them(cli, morning, in_use):
    folder, old, held = morning.parents[1], contents(morning), ("bulletin.xlsx", "nowcast.csv")
    in_use |= {morning / name: math.inf for name in held}
    outcome = cli("run", folder)
    assert (outcome.code, outcome.err.count("is open in another program")) == (0, 2)
    in_use.clear()
    during, linked = contents(morning), links(morning / "index.html")
    assert b"in its folder: bulletin.xlsx, nowcast.csv." in during["index.html"]
    assert all(during[name] == old[name] and name not in linked for name in held)

    atalaia.run(folder)
    after, mended = contents(morning), links(morning / "index.html")
    assert [during[name] for name in linked] == [after[name] for name in mended]
    assert after["nowcast.csv"] != old["nowcast.csv"]
    assert b"another program" not in after["index.html"]
    assert [after[name] for name in after.keys() - old.keys()] == [old["record.json"]]


def test_a_stand_in_that_is_in_use_is_removed_once_it_is_closed(cli, morning, in_use):
    in_use[morning / "nowcast.csv"] = math.inf
    atalaia.run(morning.parents[1])
    (spare,) = morning.glob("nowcast-*.csv")
    in_use |= {morning / "nowcast.csv": 0, spare: math.inf}
    assert "no longer part of this bulletin" in cli("run", morning.parents[1]).err
    in_use.clear()
    atalaia.run(morning.parents[1])
    assert not spare.exists()


def test_if_the_page_is_in_use_the_old_bulletin_stays_whole(cli, morning, in_use):
    old = contents(morning)
    in_use[morning / "index.html"] = math.inf
    outcome = cli("run", morning.parents[1])
    in_use.clear()
    assert (outcome.code, "index.html: another program" in outcome.err) == (2, True)
    assert contents(morning) == old


def test_yesterday_s_tables_and_the_index_may_be_in_use(cli, morning, in_use):
    held = morning / "bulletin.xlsx", morning / "nowcast.csv", morning.parent / "index.html"
    in_use |= dict.fromkeys(held, math.inf) | {morning / "summary.json": 2}
    outcome = cli("run", morning.parents[1], "--as-of", "2024-10-16")
    assert (outcome.code, outcome.err.count("another program")) == (0, 1)
    record = json.loads((morning.with_name("2024-10-16") / "record.json").read_bytes())
    assert record["previous"]["as_of"] == morning.name


def test_a_batch_in_use_is_not_called_damaged(cli, morning, in_use):
    register = morning.parents[1] / "register"
    in_use[register / "000001.parquet"] = 2
    assert cli("counts", register).code == 0
    in_use[register / "000001.parquet"] = math.inf
    assert "has it open" in cli("counts", register).err


def test_a_table_whose_path_is_too_long_gets_a_shorter_name(project, recent, monkeypatch):
    monkeypatch.setattr(files, "ON_WINDOWS", True)
    column = "região: " + "州" * 80
    folder = project("--by", column, table=recent.with_columns(pl.lit("a").alias(column)))
    monkeypatch.setattr(files, "_LONGEST_WINDOWS_PATH", len(str(folder)) + 100)
    page = atalaia.run(folder)
    assert any(name.startswith("nowcast_by_região") for name in links(page))
    assert all(len(name.encode()) <= 100 and page.with_name(name).exists() for name in links(page))


@pytest.mark.parametrize(("on_windows", "slug"), [(True, "_aux"), (False, "aux")])
def test_a_disease_named_as_a_device_keeps_its_folder_where_it_could_have_one(
    monkeypatch, on_windows, slug
):
    monkeypatch.setattr(files, "ON_WINDOWS", on_windows)
    assert DiseaseSection(name="AUX.").slug == slug
    assert DiseaseSection(name="Ж" * 70).slug == "ж" * 60


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot hold the files to copy")
def test_init_copies_files_under_names_that_any_system_can_hold(cli, tmp_path):
    sources = [tmp_path / name for name in ("a/aux.csv", "b/x?.csv", "c/X*.csv")]
    for day, path in enumerate(sources, start=1):
        files.write_text(path, f"date,report_date,count\n2024-01-0{day},2024-01-0{day},{day}\n")
    assert cli("init", tmp_path / "p", "--from", *sources).code == 0
    inbox = tmp_path / "p" / "inbox"
    names = {path.relative_to(inbox).as_posix() for path in data_files(inbox)}
    assert names == {"_aux.csv", "x_.csv", "2/X_.csv"}


def test_a_folder_that_cannot_be_listed_is_not_passed_over(tmp_path, monkeypatch):
    def deny(path, usual=os.scandir):
        if os.fspath(path).rstrip(os.sep).endswith("closed"):
            raise PermissionError
        return usual(path)

    (tmp_path / "closed").mkdir()
    monkeypatch.setattr(os, "scandir", deny)
    assert data_files(tmp_path) == [tmp_path / "closed"]
