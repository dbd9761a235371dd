"""Faults that users of other surveillance tools have reported."""

import datetime as dt
import io
import zipfile

import polars as pl
import pytest

import atalaia
from atalaia import InputError


def test_an_empty_week_53_stays(save):
    table = atalaia.counts(save("week,count\n2020-W52,4\n2021-W01,5\n"))
    assert table.rows()[1] == (dt.date(2020, 12, 28), 0)


def test_2024_has_no_week_53(read):
    reading = read("year,week,count\n2024,52,4\n2024,53,1\n2025,1,5\n", weeks="iso")
    assert reading.events.frame["count"].to_list() == [4, 5]
    assert reading.rejects["reason"].to_list() == ["that year has no week 53"]


def test_iso_and_brazilian_weeks_are_never_mixed_up(tally):
    text = "year,week,count\n2026,10,4\n"
    with pytest.raises(InputError, match="--weeks"):
        tally(text)
    assert tally(text, weeks="iso") == {"2026-03-02": 4}
    assert tally(text, weeks="epi") == tally("SE,casos\n202610,4\n") == {"2026-03-08": 4}


def test_a_delay_across_new_year_counts_week_53(read):
    events = read("date,report_date\n2020-W52,2021-W01\n").events
    assert (events.last("report_date") - events.last("date")).days // 7 == 2


def test_the_last_days_stay_when_nothing_is_reported_for_them(save):
    table = atalaia.counts(save("date,report_date\n2024-01-01,2024-01-04\n"))
    assert table["count"].to_list() == [1, 0, 0, 0]


def test_a_stratum_of_zeros_stays(save):
    path = save("date,region,count\n2024-01-01,North,3\n2024-01-01,South,0\n")
    assert atalaia.counts(path, by="region")["region"].to_list() == ["North", "South"]


def test_a_downward_correction_counts_from_its_day(tally):
    text = "date,report_date,count\n2024-01-01,2024-01-02,5\n2024-01-01,2024-01-04,-2\n"
    assert (tally(text, as_of="2024-01-03"), tally(text)) == ({"2024-01-01": 5}, {"2024-01-01": 3})


def test_running_totals_over_dates_are_recognised_or_asked_about(tally):
    new = [3, 0, 5, 2, 8, 1, 4, 9, 2, 6, 3, 7]
    rows = "".join(f"2024-01-{n + 1:02},{sum(new[: n + 1])}\n" for n in range(len(new)))
    with pytest.raises(InputError, match="--cumulative"):
        tally("date,deaths\n" + rows)
    assert tally("date,deaths\n" + rows, cumulative=True, per="year") == {"2024-01-01": sum(new)}
    assert tally("date,cumulative_deaths\n" + rows, per="year") == {"2024-01-01": sum(new)}


def test_rare_events_that_happen_never_to_fall_are_no_running_total(tally):
    rows = [(day, day + delay, 1) for day in range(1, 20, 2) for delay in (0, 3)]
    rows += [(day, day + 6, 2) for day in (1, 7, 13)]
    text = "".join(f"2024-01-{day:02},2024-01-{report:02},{n}\n" for day, report, n in rows)
    assert sum(tally("date,report_date,count\n" + text).values()) == 26


def test_running_totals_over_reports_are_asked_about(tally):
    text = "date,report_date,count\n" + "".join(
        f"2024-01-0{day},2024-01-0{day + delay},{known}\n"
        for day in (1, 2)
        for delay, known in enumerate((4, 9, 10))
    )
    with pytest.raises(InputError, match="--cumulative"):
        tally(text)
    assert tally(text, cumulative=True) == {"2024-01-01": 10, "2024-01-02": 10}


def test_daily_events_reported_on_tuesdays_stay_daily(save):
    days = pl.date_range(dt.date(2024, 1, 3), dt.date(2024, 3, 26), eager=True)
    reports = days.dt.offset_by("5d").dt.truncate("1w").dt.offset_by("1d")
    table = atalaia.counts(pl.DataFrame({"date": days, "report_date": reports, "count": 1}))
    assert table["date"].equals(days)


def test_a_blank_age_stays_in_the_total(tally):
    found = tally("date,age\n2024-01-01,70\n2024-01-01,\n2024-01-01,999\n", by="age_group")
    assert found == {"65-74 2024-01-01": 1, "unknown 2024-01-01": 2}


def test_all_and_unknown_are_not_one_label(tally):
    text = "date,sex,count\n2024-01-01,all,10\n2024-01-01,F,4\n2024-01-01,M,5\n2024-01-01,,1\n"
    assert tally(text) == {"2024-01-01": 10}
    assert tally(text, by="sex") == {"F 2024-01-01": 4, "M 2024-01-01": 5, "unknown 2024-01-01": 1}


def test_a_bad_cell_or_a_latin_byte_deep_in_a_file_spoils_nothing_else(read):
    rows = "2024-01-01,Évora\n".encode() * 30_000
    reading = read(b"date,place\n" + rows + b"2024-01-01,\xc9vora\nsoon,Faro\n" + rows, by="place")
    assert reading.events.frame.rows() == [(dt.date(2024, 1, 1), "Évora", 60_001)]
    assert reading.rejects["row"].to_list() == [30_003]


def test_a_label_like_a_formula_stays_text_in_excel(cli, save):
    result = save("", "counts.xlsx")
    assert (
        cli("counts", save("date,place\n2024-01-01,=1+1\n"), "--by", "place", "-o", result).code
        == 0
    )
    sheet = zipfile.ZipFile(io.BytesIO(result.read_bytes())).read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in sheet
    assert pl.read_excel(result)["place"].to_list() == ["=1+1"]
