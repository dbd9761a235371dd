"""Running totals that go on from file to file."""

import pytest

from atalaia import InputError
from atalaia.register.revision import withdraw

LEVELS = {1: 10, 2: 14, 3: 21, 4: 22, 5: 30, 6: 33, 7: 41, 8: 47, 9: 49, 10: 60}


def feed(desk, days, column="cumulative_deaths"):
    """A file a day, with the total of the day before."""
    return [
        desk.file(f"feed_{desk.day(day + 1)}.csv", f"date,{column}", [(day, LEVELS[day])])
        for day in days
    ]


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_a_total_in_each_days_file_is_refused_with_a_remedy_that_works(desk, order):
    first, second = feed(desk, order)
    desk.ingest(first)
    with pytest.raises(InputError, match=r"has running totals.*--snapshot, and --again"):
        desk.ingest(second)
    desk.ingest(first, second, snapshot=True, again=True)
    assert desk.known() == {1: 10, 2: 4}


def test_totals_stay_right_when_a_file_comes_late_or_is_withdrawn(desk):
    desk.ingest(*feed(desk, (1, 3, 4)), snapshot=True)
    assert desk.known() == {1: 10, 3: 11, 4: 1}
    desk.ingest(*feed(desk, (2,)), snapshot=True)
    assert desk.known() == {1: 10, 2: 4, 3: 7, 4: 1}
    withdraw(desk.register, [str(feed(desk, (1,))[0])])
    assert desk.known() == {2: 14, 3: 7, 4: 1}


def test_a_rolling_window_of_totals_by_region(desk):
    for last in (3, 4, 6):
        rows = [
            (day, region, LEVELS[day] * size)
            for day in range(last - 2, last + 1)
            for region, size in (("North", 1), ("South", 2))
        ]
        file = desk.file(f"{desk.day(last)}.csv", "date,region,cum_deaths", rows)
        desk.ingest(file, snapshot=True)
        assert desk.total(where="region=South") == 2 * LEVELS[last]
    assert desk.known(where="region=North") == {1: 10, 2: 4, 3: 7, 4: 1, 5: 8, 6: 3}


def test_totals_with_a_plain_name_are_asked_about_once_the_files_show_them(desk):
    files = feed(desk, LEVELS, "deaths")
    desk.ingest(*files[:4])
    with pytest.raises(InputError, match="--again --snapshot --cumulative"):
        desk.ingest(*files)
    desk.ingest(*files, again=True, snapshot=True, cumulative=True)
    assert desk.total() == LEVELS[10]


def test_rising_counts_are_added_when_said_to_be_new_events(desk):
    desk.ingest(*feed(desk, LEVELS, "deaths"), cumulative=False)
    assert desk.known() == LEVELS


def test_a_growing_table_of_totals_needs_no_option(desk):
    for last in (8, 10):
        desk.ingest(desk.file(f"{last}.csv", "date,cum_deaths", list(LEVELS.items())[:last]))
    assert desk.total() == LEVELS[10]


def test_totals_of_other_regions_may_start_on_other_days(desk):
    for first, region in enumerate(("North", "South"), start=1):
        rows = [(day, region, LEVELS[day]) for day in range(first, 5)]
        desk.ingest(desk.file(f"{region}.csv", "date,region,cum_deaths", rows))
    assert desk.total() == 2 * LEVELS[4]


def test_a_total_that_starts_again_is_not_taken_for_a_huge_correction(desk):
    desk.ingest(*feed(desk, (9,)), snapshot=True)
    with pytest.raises(InputError, match="starts at 2, but 49 events"):
        desk.ingest(desk.file("2024-01-20.csv", "date,cum_deaths", [(19, 2)]), snapshot=True)


@pytest.mark.parametrize("column", ["count", "cumulative_count"])
def test_totals_over_report_days_carry_on_between_files_as_snapshots(desk, column):
    files = [
        desk.file(
            f"{first}.csv",
            f"date,report_date,{column}",
            [(date, day, LEVELS[day] + date) for date in (0, 1) for day in range(first, first + 5)],
        )
        for first in (1, 6)
    ]
    with pytest.raises(InputError, match="running total"):
        desk.ingest(*files)
    desk.ingest(*files, snapshot=True)
    assert (desk.known(as_of=3), desk.known()) == ({0: 21, 1: 22}, {0: 60, 1: 61})


def test_a_days_reports_rise_towards_that_day_and_are_no_running_total(desk):
    reports = dict(enumerate((1, 1, 2, 2, 3, 5, 8, 12, 45, 230), start=1))
    with pytest.raises(InputError, match="--cumulative"):
        desk.ingest(desk.file("levels_2024-01-11.csv", "date,count", LEVELS.items()))
    desk.ingest(desk.file("new_2024-01-11.csv", "date,count", reports.items()))
    assert desk.known() == reports
