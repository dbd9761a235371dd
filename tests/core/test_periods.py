import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atalaia import InputError
from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period

DAYS = st.dates(dt.date(1900, 1, 1), dt.date(2100, 1, 1))


@given(DAYS, st.sampled_from(Period))
def test_a_day_lies_in_its_period(day, period):
    number = period.number(day)
    assert period.start(number) <= day <= period.end(number) < period.start(number + 1)


@given(DAYS)
def test_iso_weeks_are_those_of_the_standard_library(day):
    year, week, _ = day.isocalendar()
    assert Period.WEEK.week_of(day) == (year, week)
    assert Period.WEEK.week_start(year, week) == dt.date.fromisocalendar(year, week, 1)


def test_brazilian_weeks_are_one_behind_iso_weeks_in_2026():
    wednesday = dt.date(2026, 6, 10)
    assert Period.WEEK.week_of(wednesday) == (2026, 24)
    assert Period.EPIWEEK.week_of(wednesday) == (2026, 23)
    assert Period.EPIWEEK.week_start(2025, 53) == dt.date(2025, 12, 28)


def test_a_month_end_moves_to_month_ends():
    assert Period.MONTH.moved(dt.date(2023, 2, 28), 1) == dt.date(2023, 3, 31)
    assert Period.MONTH.moved(dt.date(2023, 1, 30), 1) == dt.date(2023, 2, 28)


@pytest.mark.parametrize(
    ("code", "day", "closed"),
    [
        ("PT", "2024-04-25", True),
        ("PT", "2024-02-13", True),  # Carnival
        ("PT", "2024-06-13", False),  # Lisbon's alone
        ("BR", "2024-07-09", False),
        ("BR-SP", "2024-07-09", True),
        ("BR-SP", "2024-02-12", True),
    ],
)
def test_holidays(code, day, closed):
    assert Calendar(code).is_holiday(np.array([day], "datetime64[D]"))[0] == closed


def test_extra_closed_days_need_no_country():
    calendar = Calendar(closed=frozenset({dt.date(2024, 3, 5)}))
    days = np.array(["2024-03-05", "2024-12-25"], "datetime64[D]")
    assert calendar.is_holiday(days).tolist() == [True, False]


def test_an_unknown_calendar_is_refused():
    with pytest.raises(InputError, match="such as PT"):
        Calendar("Atlantis")
