import datetime as dt
import math
import sys
from pathlib import PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from atalaia import InputError
from atalaia.core import files
from atalaia.core.files import portable_name, write_text
from atalaia.read.bytes.file_names import days_in_name, year_in_name


@pytest.mark.parametrize(
    ("name", "portable"),
    [
        ("Óbitos 01-03-2024 (2).xlsx", "Óbitos 01-03-2024 (2).xlsx"),
        ("console.csv", "console.csv"),
        ("CON", "_CON"),
        ("nul.csv.gz", "_nul.csv.gz"),
        ("com¹ .csv", "_com¹ .csv"),
        ("deaths.csv. ", "deaths.csv"),
        ("2024/03/01 10:30?.csv", "2024_03_01 10_30_.csv"),
        ("C:\\a.csv", "C__a.csv"),
        (".a.csv", "_a.csv"),
        ("..", "_"),
        ("", "_"),
        ("caf\udce9.csv", "caf_.csv"),
    ],
)
def test_a_name_changes_only_as_much_as_it_must(name, portable):
    assert portable_name(name) == portable


@pytest.mark.parametrize("date", ["2024-03-21", "21.03.2024", "20240321", "202403211030"])
def test_a_long_name_keeps_its_ending_and_date_wherever_it_is_cut(date):
    for before in range(120):
        name = portable_name(f"{'x' * before}{date}{'ó' * 80}.csv.gz")
        assert name.endswith(".csv.gz")
        assert days_in_name(name) == {dt.date(2024, 3, 21)}


def test_long_names_keep_their_year_and_stay_apart():
    names = {portable_name(f"{'x' * 300}{letter} 2019.csv") for letter in "abc"}
    assert [year_in_name(name) for name in names] == [2019] * 3


@given(st.lists(st.text() | st.sampled_from(["aux", ".", " ", "2024", "é" * 70, ".csv"])))
def test_any_text_gives_one_short_part_of_a_path(parts):
    name = portable_name("".join(parts))
    assert PureWindowsPath(name).parts == (name,)
    assert not set(name) & set('<>:"/\\|?*\0\n')
    assert name == name.strip(". ")
    assert len(name.encode()) <= 100
    assert portable_name(name) == name


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, in_use):
    in_use[tmp_path / "a.csv"] = 2
    write_text(tmp_path / "a.csv", "é\n")
    assert (tmp_path / "a.csv").read_bytes() == b"\xc3\xa9\n"


def test_a_file_that_stays_in_use_is_untouched_and_leaves_no_draft(tmp_path, in_use):
    write_text(path := tmp_path / "a.csv", "old")
    in_use[path] = math.inf
    with pytest.raises(InputError, match=r"such as Excel.*Close it"):
        write_text(path, "new")
    in_use.clear()
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("name", ["nul.csv", "10:30.csv", "a.csv."])
def test_windows_is_not_asked_to_write_to_a_device_or_a_stream(tmp_path, monkeypatch, name):
    monkeypatch.setattr(files, "ON_WINDOWS", True)
    with pytest.raises(InputError, match=f"Use one like {portable_name(name)}"):
        write_text(tmp_path / name, "")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows limits the whole path")
def test_the_longest_name_can_be_written(tmp_path):
    write_text(tmp_path / ("a" * 255), "")
    assert [len(path.name) for path in tmp_path.iterdir()] == [255]


def test_a_path_that_is_too_long_is_called_so(tmp_path):
    with pytest.raises(InputError, match="the path is too long"):
        write_text(tmp_path / ("a" * 256), "")
