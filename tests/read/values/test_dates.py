import datetime as dt
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from atalaia import InputError
from atalaia.read.bytes.file_names import report_date_in_name, year_in_name
from atalaia.read.events.closed_days import read_closed_days
from atalaia.read.limits import YEARS
from atalaia.read.values.date_forms import possible_dates

DAYS = st.dates(dt.date(2015, 1, 1), dt.date(2023, 12, 31))
MONTHS = ("jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez")
FORMS = {
    "ISO": str,
    "compact": lambda day: f"{day:%Y%m%d}",
    "day first": lambda day: f"{day:%d/%m/%Y}",
    "month first": lambda day: f"{day.month}/{day.day}/{day:%y}",
    "compact time": lambda day: f"{day:%Y%m%d}235900",
    "dots": lambda day: f"{day:%d.%m.%Y}",
    "zero lost": lambda day: f"{day:%d%m%Y}".lstrip("0"),
    "Excel": lambda day: f"{(day - dt.date(1899, 12, 30)).days}.75",
    "timestamp": lambda day: f"{day}T23:59:00-03:00",
    "clock": lambda day: f"{day:%m/%d/%Y} 11:30 PM",
    "Portuguese": lambda day: f"{day.day} de {MONTHS[day.month - 1]} de {day.year}",
    "Unix": lambda day: str((day - dt.date(1970, 1, 1)).days * 86_400_000 + 5),
}


def column(name, cells):
    return "\n".join([name, *map(str, cells)])


@given(st.lists(DAYS, max_size=6), st.sampled_from(sorted(FORMS)))
def test_one_telling_cell_settles_the_whole_column(read, days, form):
    days = [*days, dt.date(2020, 3, 25)]
    frame = read(column("date", map(FORMS[form], days))).events.frame
    assert dict(frame.rows()) == Counter(days)


@given(st.text("0123456789-/. :TWSejanv٣²", max_size=24) | st.text(max_size=12))
def test_any_cell_has_only_readings_within_the_limits(cell):
    assert all(
        YEARS[0] - 1 <= moment.start.year <= YEARS[-1] for moment in possible_dates(cell).values()
    )


def test_an_ambiguous_order_is_asked_about(tally):
    text = column("date", ["01/02/2024", "03/02/2024"])
    with pytest.raises(InputError, match=r"'01/02/2024'.*--date-order dmy or --date-order mdy"):
        tally(text)
    assert tally(text, date_order="mdy") == {"2024-01-02": 1, "2024-03-02": 1}


def test_the_report_dates_can_settle_the_order(tally):
    assert tally("date,report_date\n01/02/2024,13/02/2024\n") == {"2024-02-01": 1}


def test_mixed_orders_are_refused(tally):
    with pytest.raises(InputError, match="mixes day-first and month-first"):
        tally(column("date", ["25/02/2024", "02/26/2024"]))


@given(DAYS)
def test_iso_weeks_start_on_their_monday(read, day):
    year, week, weekday = day.isocalendar()
    frame = read(f"year,week,count\n{year},{week},1\n", weeks="iso").events.frame
    assert frame["date"].item() == day - dt.timedelta(weekday - 1)


@pytest.mark.parametrize(
    ("cells", "starts"),
    [
        (["Jan-20", "Feb-20"], ["2020-01-01", "2020-02-01"]),
        (["2020-01", "2020-02"], ["2020-01-01", "2020-02-01"]),
        (["2020-01-15", "2020-02-15", "2020-03-15"], ["2020-01-01", "2020-02-01", "2020-03-01"]),
        (["2019-07-01", "2020-07-01", "2021-07-01"], ["2019-01-01", "2020-01-01", "2021-01-01"]),
        (["2020-01-05", "2020-01-12", "2020-01-19"], ["2019-12-30", "2020-01-06", "2020-01-13"]),
    ],
)
def test_periods_are_keyed_by_their_first_day(tally, cells, starts):
    assert list(tally(column("period_end,count", (f"{cell},5" for cell in cells)))) == starts


def weeks(first, number):
    return [
        f"{dt.date.fromisoformat(first) + dt.timedelta(7 * n)},{n % 3 + 1}" for n in range(number)
    ]


def test_a_week_split_by_new_year_is_joined(tally):
    found = tally(column("date,count", [*weeks("2019-11-04", 20), "2020-01-01,40"]))
    assert (len(found), found["2019-12-30"]) == (20, 43)


def test_series_in_both_kinds_of_week_share_the_nearest(tally):
    rows = [f"{row},A" for row in weeks("2020-01-06", 12)]
    rows += [f"{row},B" for row in weeks("2020-01-05", 10)]
    found = tally(column("date,count,country", rows), by="country")
    assert (len(found), found["B 2020-01-06"], found["B 2020-01-13"]) == (22, 1, 2)


def test_a_table_made_twice_a_week_stays_daily(tally):
    rows = [*weeks("2020-01-06", 12), *weeks("2020-01-09", 12)]
    assert len(tally(column("date,count", rows))) == 24


@pytest.mark.parametrize(
    ("name", "day", "year"),
    [
        ("deaths_2024-03-15.csv", dt.date(2024, 3, 15), None),
        ("obitos20240315.xml.gz", dt.date(2024, 3, 15), None),
        ("deaths_15-03-2024.csv", dt.date(2024, 3, 15), None),
        ("deaths_01-03-2024.csv", None, None),
        ("2023/deaths_2018.csv", None, 2018),
    ],
)
def test_dates_in_names(name, day, year):
    assert (report_date_in_name(name), year_in_name(name)) == (day, year)


@pytest.mark.parametrize(
    "text",
    [
        "2024-02-13\n\n2024-12-24 # half day\n",
        "# closed\ndate,reason\n2024-02-13,Carnival\n2024-12-24,Christmas Eve\n",
        "\ufeffmotivo;dia\r\nCarnaval;13/02/2024\r\nNatal;24/12/2024\r\n",
    ],
)
def test_closed_days(save, text):
    assert read_closed_days(save(text)) == {dt.date(2024, 2, 13), dt.date(2024, 12, 24)}


@pytest.mark.parametrize("text", ["2024-02-13\n2024-02-30\n", "2024-02-13\nnext Monday\n"])
def test_a_bad_closed_day_is_named(save, text):
    with pytest.raises(InputError, match="line 2"):
        read_closed_days(save(text))
