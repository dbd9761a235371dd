import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atalaia import InputError
from atalaia.register.revision import withdraw


def table(desk, day, counts):
    rows = [
        (*cell, count) if isinstance(cell, tuple) else (cell, "North", count)
        for cell, count in counts.items()
    ]
    return desk.file(f"table_{desk.day(day)}.csv", "date,region,count", rows)


def test_a_table_published_again_is_stored_as_its_differences(desk):
    files = table(desk, 3, {1: 50, 2: 30}), table(desk, 4, {1: 49, 2: 30, 3: 20})
    assert desk.ingest(*files, snapshot=True)["changed"].to_list() == [0, 1]
    stored = pl.read_parquet(desk.register / "000002.parquet")
    assert stored.select("date", "count").rows() == [(desk.day(1), -1), (desk.day(3), 20)]
    assert desk.known(as_of=3) == {1: 50, 2: 30}


def test_an_unchanged_table_is_a_report_and_so_is_a_return_to_an_earlier_one(desk):
    for day, count in {2: 5, 3: 6, 4: 5, 5: 5}.items():
        desk.ingest(table(desk, day, {1: count}), snapshot=True)
    assert desk.events().frame["count"].to_list() == [5, 1, -1, 0]


def test_dates_that_leave_a_rolling_window_keep_their_counts(desk):
    desk.ingest(table(desk, 3, {1: 50, 2: 30}), table(desk, 4, {2: 45, 3: 20}), snapshot=True)
    assert desk.known() == {1: 50, 2: 45, 3: 20}


def test_a_small_stratum_that_vanishes_falls_to_zero_with_a_warning(desk, caplog):
    first = table(desk, 2, {1: 50, (1, "unknown"): 2})
    desk.ingest(first, table(desk, 3, {1: 52}), snapshot=True)
    assert desk.known(by="region") == {(1, "North"): 52}
    assert "no row for 2 of the 52 events" in caplog.text


def test_a_table_that_lacks_much_of_what_is_held_is_refused_unless_it_lists_zeros(desk):
    desk.ingest(table(desk, 2, {1: 50, (1, "South"): 40}), snapshot=True)
    with pytest.raises(InputError, match=r"South.*count of 0"):
        desk.ingest(table(desk, 3, {1: 52}), snapshot=True)
    desk.ingest(table(desk, 3, {1: 52, (1, "South"): 0}), snapshot=True)
    assert desk.total() == 52


def test_a_day_has_one_table_and_one_saved_over_it_corrects_it(desk):
    desk.ingest(table(desk, 2, {1: 500}), table(desk, 3, {1: 52}), snapshot=True)
    other = desk.file("other.csv", "date,region,count", [(1, "North", 7)])
    with pytest.raises(InputError, match="one whole table only"):
        desk.ingest(other, snapshot=True, received=desk.day(2))
    desk.ingest(table(desk, 2, {1: 50}), snapshot=True)
    assert desk.events().frame["count"].to_list() == [50, 2]


def test_snapshots_carry_on_from_increments_but_not_the_reverse(desk):
    desk.ingest(desk.file("past.csv", "date,report_date,count", [(1, 1, 30), (1, 2, 15)]))
    desk.ingest(table(desk, 3, {1: 50}), snapshot=True)
    assert desk.events().frame["count"].to_list() == [30, 15, 5]
    with pytest.raises(InputError, match="is taken with --snapshot"):
        desk.ingest(table(desk, 4, {1: 51}))
    withdraw(desk.register, ["past.csv"])
    assert desk.events().frame["count"].to_list() == [50]


def test_a_file_of_several_days_tables_is_differenced_day_by_day(desk):
    rows = [(1, 2, 10), (1, 3, 14), (2, 3, 9), (1, 4, 13), (2, 4, 12)]
    desk.ingest(desk.file("all.csv", "date,report_date,count", rows), snapshot=True)
    assert desk.events().frame["count"].to_list() == [10, 4, -1, 9, 3]


def test_a_snapshot_needs_a_day(desk):
    with pytest.raises(InputError, match="--received"):
        desk.ingest(desk.file("a.csv", "date,count", [(1, 5)]), snapshot=True)


CELLS = st.tuples(st.integers(1, 3), st.sampled_from(["North", "South"]))
TABLES = st.dictionaries(CELLS, st.integers(0, 2), min_size=1, max_size=5)


@settings(max_examples=10)
@given(st.dictionaries(st.integers(4, 9), TABLES, min_size=3, max_size=4))
def test_each_day_shows_its_table_whatever_came_late_or_was_withdrawn(new_desk, tables):
    def check():
        truth = {}
        for day in sorted(tables):
            start = min(date for date, _ in tables[day])
            truth = {cell: n for cell, n in truth.items() if cell[0] < start} | tables[day]
            assert desk.known(as_of=day, by="region") == {c: n for c, n in truth.items() if n}

    desk = new_desk()
    for day, counts in tables.items():
        desk.ingest(table(desk, day, counts), snapshot=True)
    check()
    wrong = next(iter(tables))
    withdraw(desk.register, [str(table(desk, wrong, tables.pop(wrong)))])
    check()


def test_a_blank_count_leaves_what_is_held(desk):
    for day, counts in ((3, (40, 50)), (4, (41, ""))):
        rows = list(enumerate(counts, start=1))
        desk.ingest(desk.file(f"{desk.day(day)}.csv", "date,count", rows), snapshot=True)
    assert desk.known() == {1: 41, 2: 50}
