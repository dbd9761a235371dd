"""Files that come again, and the options that they come with."""

import shutil

import pandas as pd
import polars as pl
import pytest

from atalaia import InputError
from atalaia.register import sources
from atalaia.register.revision import withdraw
from atalaia.register.view import list_batches


def test_repeating_an_ingest_parses_nothing_and_changes_no_byte(desk, monkeypatch):
    files = [desk.line_list(f"{day}.csv", desk.deaths(day, day)) for day in (1, 2)]
    assert desk.ingest(*files).rows() == [
        ("1.csv", 1, "added", 30, 30, 0, 0),
        ("2.csv", 2, "added", 30, 30, 0, 0),
    ]
    before = desk.contents()
    monkeypatch.delattr(sources, "read_source")
    renamed = shutil.copy(files[0], desk.inbox / "renamed.csv")
    assert desk.ingest(*files, renamed, by="Sex")["status"].to_list() == ["known", "known", "copy"]
    assert desk.contents() == before


@pytest.mark.parametrize("daily", [1, 30])
@pytest.mark.parametrize("together", [True, False])
def test_the_same_data_saved_again_count_once(desk, monkeypatch, daily, together):
    first = desk.line_list("a.csv", desk.deaths(20, 20, daily=daily))
    table = pl.read_csv(first, try_parse_dates=True).reverse()
    second = desk.inbox / "b.csv"
    second.write_bytes(table.write_csv(separator=";", date_format="%d/%m/%Y").encode("utf-16"))
    if not together:
        desk.ingest(first)
    assert desk.ingest(second, first)["status"][0] == "copy"
    monkeypatch.delattr(sources, "read_source")
    assert desk.ingest(second)["status"][0] == "known"
    assert desk.total() == daily


def test_tables_in_memory_are_known_again(desk):
    table = pl.read_csv(desk.line_list("a.csv", desk.deaths(1, 2)))
    tables = table, table.lazy(), pd.DataFrame(table.to_dict(as_series=False))
    assert [desk.ingest(source)["kept"][0] for source in tables] == [60, 0, 0]
    assert desk.total() == 60


def test_a_withdrawn_file_comes_back_only_when_asked_for_alone(desk):
    right, wrong = (desk.line_list(f"{day}.csv", desk.deaths(day, day)) for day in (1, 2))
    desk.ingest(right, wrong)
    withdraw(desk.register, ["2.csv"])
    resaved = desk.line_list("resaved.csv", desk.deaths(2, 2)[::-1])
    assert desk.ingest(right, wrong, resaved)["status"].to_list() == ["known", *["withdrawn"] * 2]
    assert desk.ingest(right, wrong, again=True)["status"].to_list() == ["added", "withdrawn"]
    assert desk.total() == 30
    assert desk.total(batches=[1, 2]) == 60
    desk.ingest(wrong, again=True)
    assert desk.ingest(right, wrong, resaved)["kept"].sum() == 0
    assert desk.total() == 60


def test_options_that_change_what_is_stored_are_refused_until_asked_again(desk):
    file = desk.file("a.csv", "date,onset_date,report_date", [(5, 2, 6), (6, 3, 6)])
    desk.ingest(file, date="date")
    with pytest.raises(InputError, match=r"a\.csv .* other options \(--date\).*--again"):
        desk.ingest(file, date="onset_date")
    desk.ingest(file, date="onset_date", again=True)
    assert desk.known() == {2: 1, 3: 1}
    assert [batch.status for batch in list_batches(desk.register)] == ["replaced", "live"]


def test_options_that_come_to_the_same_are_accepted(desk):
    file = desk.line_list("a.csv", desk.deaths(1, 1))
    desk.ingest(file)
    assert desk.ingest(file, date="date")["status"][0] == "known"


def test_a_column_that_was_not_stored_has_a_remedy_that_works(desk):
    file = desk.file("a.csv", "date,report_date,notes", [(1, 2, "x"), (1, 2, "y")])
    desk.ingest(file)
    with pytest.raises(InputError, match=r"did not store a column 'notes'.*--again --by notes"):
        desk.events(by="notes")
    with pytest.raises(InputError, match=r"\(--by\)"):
        desk.ingest(file, by="notes")
    desk.ingest(file, by="notes", again=True)
    assert desk.known(by="notes") == {(1, "x"): 1, (1, "y"): 1}


def test_another_received_day_does_not_move_or_double_a_file(desk):
    file = desk.file("a.csv", "date,count", [(1, 4), (2, 5)])
    desk.ingest(file, received=desk.day(3))
    with pytest.raises(InputError, match=r"reported on 2024-01-03.*--again"):
        desk.ingest(file, received=desk.day(4))
    desk.ingest(file, received=desk.day(4), again=True)
    assert desk.events().frame["report_date"].to_list() == [desk.day(4)] * 2


def test_a_copy_under_another_days_name_is_not_counted_and_says_so(desk, caplog):
    files = [desk.file(f"d_2024-01-0{day}.csv", "date,count", [(1, 4)]) for day in (3, 2)]
    assert desk.ingest(*files)["status"].to_list() == ["copy", "added"]
    assert "does not count again" in caplog.text
    assert desk.known(as_of=2) == desk.known() == {1: 4}


def test_two_offices_identical_files_count_twice_only_when_all_is_said_to_be_new(desk, caplog):
    caplog.set_level("INFO")
    files = [desk.file(f"{office}/a.csv", "date,report_date", [(1, 2)]) for office in "NS"]
    assert desk.ingest(*files)["status"].to_list() == ["added", "copy"]
    assert "add --all-new" in caplog.text
    assert desk.ingest(*files, all_new=True)["status"].to_list() == ["known", "added"]
    assert desk.ingest(*files)["status"].to_list() == ["known", "known"]
    assert desk.total() == 2


def test_one_refused_file_keeps_the_others_out(desk):
    desk.ingest(desk.line_list("1.csv", desk.deaths(1, 1)))
    before = desk.contents()
    good = desk.line_list("2.csv", desk.deaths(2, 2))
    unclear = desk.line_list("1.csv", desk.deaths(1, 3, office=1, daily=3))
    with pytest.raises(InputError, match="not clear"):
        desk.ingest(good, unclear)
    assert desk.contents() == before


def test_a_table_that_goes_on_after_the_day_in_its_name_loses_no_day(desk, caplog):
    counts = {1: 5, 2: 3, 3: 6, 4: 2, 5: 4}
    file = desk.file("deaths_2024-01-02.csv", "date,count", counts.items())
    assert [desk.ingest(file)["status"][0] for _ in range(2)] == ["added", "known"]
    assert "is not taken as its report date" in caplog.text
    assert desk.known() == counts
