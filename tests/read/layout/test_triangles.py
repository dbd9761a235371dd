"""Simulated reporting triangles, against the same reports as a plain table."""

import datetime as dt
import re

import polars as pl
import pytest

import atalaia
from atalaia import InputError

SHARES, ROWS = (50, 30, 15, 5), 12
FIRST = dt.date(2023, 1, 2)


def wide(headings, step=7, future="", shares=SHARES):
    lines = [f"date,{headings}"]
    for row in range(ROWS):
        cells = [n + row if row + delay < ROWS else future for delay, n in enumerate(shares)]
        lines.append(",".join(map(str, [FIRST + dt.timedelta(step * row), *cells])))
    return "\n".join(lines)


def reports(step=7):
    day = [FIRST + dt.timedelta(step * row) for row in range(ROWS)]
    return [
        (day[row], day[row + delay], n + row)
        for row in range(ROWS)
        for delay, n in enumerate(SHARES[: ROWS - row])
    ]


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("future", ["", "NA", "0"])
@pytest.mark.parametrize(
    "headings",
    [
        "delay0,delay1,delay2,delay3",
        "d_0,d_1,d_2,d_3+",
        "Delay 0,Delay 1,Delay 2,Delay >2",
        "atraso-0,atraso-1,atraso-2,atraso-3",
        "d0,d1,d2,d3plus",
    ],
)
def test_a_column_for_each_delay(read, headings, future, step):
    assert read(wide(headings, step, future)).events.frame.rows() == reports(step)


@pytest.mark.parametrize(
    "headings",
    [
        "value_0w,value_1w,value_2w,value_>2w",
        "value_0w,value_1w,value_2w,value_.2w",
        "0,1,2,3",
        "X0,X1,X2,X3",
        "cases_0,cases_1,cases_2,cases_3",
    ],
)
def test_units_or_the_staircase_show_a_triangle(read, headings):
    assert read(wide(headings)).events.frame.rows() == reports()


def test_a_negative_first_delay_loses_nothing(read):
    headings = "value_-1w,value_0w,value_1w,value_2w"
    assert read(wide(headings)).events.frame.rows() == reports()
    lines = wide("d0,d1,d2,d3").splitlines()
    early = "\n".join([f"{lines[0]},d-1", *(f"{line},7" for line in lines[1:])])
    expected = [(day, then, n + 7 * (day == then)) for day, then, n in reports()]
    assert read(early).events.frame.rows() == expected


def test_a_delay_column_that_cannot_be_read_is_not_dropped(read, caplog):
    with pytest.raises(InputError, match="'value_later'"):
        read(wide("value_0w,value_1w,value_2w,value_later"))
    read(wide("d0,d1,d2,d3"), count="d0")
    assert "not read as delays" in caplog.text


def test_a_triangle_with_strata_totals_and_a_sum(save):
    frame = pl.read_csv(save(wide("d0,d1,d2,d3"))).with_columns(total=pl.sum_horizontal("^d.$"))
    parts = [frame.with_columns(sex=pl.lit(sex)) for sex in "mf"]
    both = frame.with_columns(pl.exclude("date") * 2, sex=pl.lit("all"))
    found = atalaia.counts(pl.concat([both, *parts]), as_of="2023-01-09")
    assert found["count"].to_list() == [160, 102]


def test_a_triangle_of_running_totals_is_asked_about(read):
    content = wide("d0,d1,d2,d3", shares=(50, 80, 95, 100))
    with pytest.raises(InputError, match="--cumulative"):
        read(content)
    assert read(content, cumulative=True).events.frame["count"].head(4).to_list() == [*SHARES]


@pytest.mark.parametrize(("name", "unit"), [("wait", 7), ("delay_days", 1)])
def test_a_column_of_delays_counts_periods_unless_it_names_a_unit(read, name, unit):
    rows = [f"{day},{(then - day).days // unit},{n}" for day, then, n in reports()]
    content = "\n".join([f"date,{name},count", *rows])
    assert read(content, delay=name).events.frame.rows() == reports()


def test_a_line_list_with_delays_and_a_bad_one(read):
    reading = read("date,late\n2024-01-30,2\n2024-01-30,2\n2024-01-31,soon", delay="late")
    assert reading.events.frame.rows() == [(dt.date(2024, 1, 30), dt.date(2024, 2, 1), 2)]
    assert reading.rejects["reason"].to_list() == ["not a delay"]


def test_a_months_delay_is_a_month(read):
    frame = read("month,delay,count\n2024-01,0,5\n2024-01,1,3\n2024-02,0,6").events.frame
    assert frame["report_date"].dt.month().to_list() == [1, 2, 2]


def test_weeks_given_by_number_and_by_their_sunday(read):
    header, rows = "value_0w,value_1w", ("2023,{},{},5,3", "2023,{},{},6,")
    lines = [row.format(n, f"2023-01-{1 + 7 * n:02}") for n, row in enumerate(rows, start=1)]
    for names in ("year,week,date", "year,week,x"):
        content = "\n".join([f"{names},{header}", *lines])
        content = content if "date" in names else re.sub(r"2023-01-..", "a", content)
        events = read(content, weeks="iso").events
        assert (events.spacing.value, events.frame["count"].to_list()) == ("week", [5, 3, 6])


def test_next_weeks_triangle_adds_only_what_is_new(save, tmp_path):
    content = wide("d0,d1,d2,d3")
    earlier = atalaia.counts(save(content), as_of="2023-03-13")
    frame = pl.read_csv(save(content)).head(ROWS - 1)
    cut = (pl.when(pl.int_range(ROWS - 1) + d < ROWS - 1).then(f"d{d}") for d in range(1, 4))
    atalaia.ingest(save(frame.with_columns(cut).write_csv(), "a.csv"), tmp_path / "register")
    assert atalaia.counts(tmp_path / "register").equals(earlier)
    atalaia.ingest(save(content, "b.csv"), tmp_path / "register")
    assert atalaia.counts(tmp_path / "register").equals(atalaia.counts(save(content)))
