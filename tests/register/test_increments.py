"""Files that overlap: growing exports, corrections, and other offices."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atalaia import InputError
from atalaia.register.revision import withdraw
from atalaia.register.view import list_batches


def cells(desk):
    rows = desk.events(by="sex").frame.rows()
    return {(date, report, sex): count for date, report, sex, count in rows if count}


def expected(desk, rows):
    return Counter((desk.day(date), desk.day(report), sex) for _, date, report, sex in set(rows))


@pytest.mark.parametrize("name", ["export.csv", "export-{}.csv"])
@pytest.mark.parametrize("daily", [1, 30])
def test_a_growing_export_is_not_doubled(desk, name, daily):
    for last in (1, 2, 4):
        desk.ingest(desk.line_list(name.format(last), desk.deaths(1, last, daily=daily)))
    assert cells(desk) == expected(desk, desk.deaths(1, 4, daily=daily))


def test_an_export_made_in_the_middle_of_a_day_is_completed(desk):
    rows = desk.deaths(1, 2)
    for size in (10, 20, 45, 60):
        desk.ingest(desk.line_list(f"{size}.csv", rows[:size]))
    assert cells(desk) == expected(desk, rows)


def test_a_growing_export_with_nothing_but_dates_is_not_doubled(desk):
    for last in (2, 3):
        rows = [row[1:3] for row in desk.deaths(1, last)]
        desk.ingest(desk.file(f"{last}.csv", "date,report_date", rows))
    assert desk.total() == 90


def test_a_month_of_two_offices_daily_files_put_together_adds_only_the_rest(desk):
    days = [desk.deaths(day, day, office) for day in (1, 2) for office in (0, 1)]
    desk.ingest(
        *(
            desk.file(f"{n}.csv", "date,report_date", [r[1:3] for r in rows])
            for n, rows in enumerate(days)
        )
    )
    month = [row[1:3] for office in (0, 1) for row in desk.deaths(1, 3, office)]
    desk.ingest(desk.file("month.csv", "date,report_date", month))
    assert desk.total() == 180


def test_a_correction_saved_over_its_file_takes_its_place(desk, caplog):
    desk.ingest(desk.line_list("a.csv", [("A", 1, 5, "male"), ("B", 2, 5, "male")]))
    summary = desk.ingest(desk.line_list("a.csv", [("A", 1, 5, "male"), ("B", 3, 5, "male")]))
    assert summary["changed"][0] == 2
    assert "corrects 2 counts" in caplog.text
    assert desk.known() == {1: 1, 3: 1}
    assert desk.known(batches=[1]) == {1: 1, 2: 1}
    withdraw(desk.register, [str(desk.inbox / "a.csv")])
    assert desk.known() == {1: 1, 2: 1}


def test_an_export_cut_short_does_not_take_away_what_is_held(desk):
    desk.ingest(desk.line_list("a.csv", desk.deaths(1, 3)))
    with pytest.raises(InputError, match="withdraw"):
        desk.ingest(desk.line_list("a.csv", desk.deaths(1, 3)[:50]))
    assert desk.total() == 90


def test_a_correction_under_a_new_name_is_asked_about(desk):
    rows = desk.deaths(1, 1)
    desk.ingest(desk.line_list("a.csv", rows))
    corrected = desk.line_list("a_v2.csv", [("R0-1-0", -40, 1, "male"), *rows[1:]])
    with pytest.raises(InputError, match=r"If it replaces a\.csv, withdraw that first"):
        desk.ingest(corrected)
    withdraw(desk.register, ["a.csv"])
    desk.ingest(corrected)
    assert desk.total() == 30


def test_one_name_used_for_each_days_new_reports(desk):
    for day in (1, 2, 3):
        desk.ingest(desk.line_list("today.csv", desk.deaths(day, day)))
    assert desk.total() == 90


@pytest.mark.parametrize("names", [("north.csv", "south.csv"), ("north/a.csv", "south/a.csv")])
def test_two_offices_both_count_even_when_tiny_and_alike(desk, names):
    for name, record in zip(names, ("N1", "S1"), strict=True):
        desk.ingest(desk.line_list(name, [(record, 1, 2, "male")]))
    desk.ingest(desk.file("east.csv", "date,report_date,sex", [(1, 2, "male"), (2, 2, "male")]))
    desk.ingest(desk.file("west.csv", "date,report_date,sex", [(1, 2, "male")]))
    assert desk.known() == {1: 4, 2: 1}


def test_two_large_offices_with_nothing_but_dates_both_count(desk):
    for office in (0, 1):
        rows = [row[1:3] for row in desk.deaths(1, 5, office, daily=200)]
        desk.ingest(desk.file(f"{office}.csv", "date,report_date", rows))
    assert desk.total() == 2000


@pytest.mark.parametrize("header", ["id,date", "date"])
def test_a_growing_export_dated_by_its_name_is_refused_with_the_remedy(desk, header):
    rows = [row[:2] if "id" in header else row[1:2] for row in desk.deaths(1, 1, daily=5)]
    desk.ingest(desk.file("all_2024-01-01.csv", header, rows[:4]))
    with pytest.raises(InputError, match=r"count twice. Use --snapshot .* --id .* --all-new"):
        desk.ingest(desk.file("all_2024-01-02.csv", header, rows))


def test_finished_counts_sent_again_with_more_days_are_not_doubled(desk):
    counts = [(day, 100 + day * 7 % 13) for day in range(1, 31)]
    desk.ingest(desk.file("a.csv", "date,count", [*counts[:19], (20, 50)]))
    desk.ingest(desk.file("b.csv", "date,count", counts))
    assert desk.known() == dict(counts)
    assert not desk.events().has_reports


def test_finished_counts_that_disagree_are_refused_unless_of_other_strata(desk):
    header = "date,region,count"
    desk.ingest(desk.file("a.csv", header, [(1, "North", 5), (2, "North", 6)]))
    desk.ingest(desk.file("b.csv", header, [(1, "South", 5), (2, "South", 6)]))
    with pytest.raises(InputError, match=r"c\.csv overlaps batch 1 \(a\.csv\) on the dates"):
        desk.ingest(desk.file("c.csv", header, [(2, "North", 9), (3, "North", 7)]))
    assert desk.known() == {1: 10, 2: 12}


def test_files_with_and_without_report_dates_do_not_mix(desk):
    files = desk.line_list("a.csv", desk.deaths(1, 1)), desk.file("b.csv", "date,count", [(1, 5)])
    with pytest.raises(InputError, match=r"has no report date.*--received"):
        desk.ingest(*files)


def test_the_order_of_files_changes_no_batch(new_desk):
    checksums = []
    for step in (1, -1):
        desk = new_desk()
        spans = [(1, 2, 0), (1, 4, 0), (3, 3, 1), (3, 5, 0)]
        desk.ingest(*[desk.line_list(f"{span}.csv", desk.deaths(*span)) for span in spans][::step])
        checksums.append([(batch.name, batch.sha256) for batch in list_batches(desk.register)])
    assert checksums[0] == checksums[1]


EXPORTS = st.tuples(st.integers(1, 5), st.integers(0, 3), st.integers(0, 1))


@settings(max_examples=12)
@given(st.lists(EXPORTS, min_size=3, max_size=6, unique=True), st.data())
def test_any_overlapping_exports_give_each_record_once_whatever_is_withdrawn(new_desk, spans, data):
    desk = new_desk()
    held = {f"{span}.csv": desk.deaths(span[0], span[0] + span[1], span[2]) for span in spans}
    for name, rows in held.items():
        desk.ingest(desk.line_list(name, rows))
    for name in data.draw(st.permutations(list(held))):
        assert cells(desk) == expected(desk, [row for rows in held.values() for row in rows])
        withdraw(desk.register, [name])
        del held[name]


def test_an_overlap_in_doubt_is_settled_by_saying_that_all_is_new(desk):
    rows = desk.deaths(1, 1)
    first = desk.line_list("a.csv", rows)
    second = desk.line_list("b.csv", [("R0-1-0", -40, 1, "male"), *rows[1:]])
    desk.ingest(first)
    with pytest.raises(InputError, match="If both count, ingest it with --all-new"):
        desk.ingest(second)
    for all_new in (True, True, False):
        desk.ingest(first, second, all_new=all_new)
        assert desk.total() == 60


def test_one_name_used_for_two_deliveries_of_a_day_is_asked_about(desk):
    desk.ingest(desk.line_list("today.csv", [(record, 1, 2, "male") for record in "ABC"]))
    file = desk.line_list("today.csv", [(record, 1, 2, "male") for record in "DEFG"])
    with pytest.raises(InputError, match="--all-new"):
        desk.ingest(file)
    desk.ingest(file, all_new=True)
    assert desk.total() == 7


def test_one_export_is_not_taken_to_continue_two_files_that_look_alike(desk):
    rows = [row[1:3] for row in desk.deaths(1, 2)]
    twins = [desk.file(name, "date,report_date", rows[:30]) for name in ("a.csv", "b.csv")]
    desk.ingest(*twins, all_new=True)
    with pytest.raises(InputError, match="not clear"):
        desk.ingest(desk.file("c.csv", "date,report_date", rows))
    assert desk.total() == 60


def test_an_export_that_gains_and_then_loses_a_column_is_not_doubled(desk):
    for last, header in enumerate(["", ",sex", "", ""], start=1):
        rows = [row[1 : 4 if header else 3] for row in desk.deaths(1, last)]
        desk.ingest(desk.file(f"{last}.csv", f"date,report_date{header}", rows))
        assert desk.total() == 30 * last


def test_a_tiny_first_export_is_continued_by_its_namesake_but_not_by_another_office(desk):
    header, rows = "date,report_date,count", [(1, 2, 5), (1, 3, 2), (2, 3, 4)]
    desk.ingest(desk.file("office1_2024-01-02.csv", header, rows[:1]))
    with pytest.raises(InputError, match="not clear"):
        desk.ingest(desk.file("office2_2024-01-03.csv", header, rows))
    desk.ingest(desk.file("office1_2024-01-03.csv", header, rows))
    assert desk.total() == 11
