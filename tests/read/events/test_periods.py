"""Time as agencies publish it, in simulated tables."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import InputError


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def days(first, number, step=1):
    return [dt.date.fromisoformat(first) + dt.timedelta(step * n) for n in range(number)]


@pytest.mark.parametrize("season", ["2011-12", "2011/2012"])
@pytest.mark.parametrize("start", [40, 27])
def test_a_whole_season_shows_its_start_by_its_order(tally, season, start):
    weeks = [*range(start, 53), *range(1, start)]
    found = tally(csv("Saison,Woche,Anzahl", [(season, w, 5) for w in weeks]), weeks="iso")
    assert list(found) == [
        str(d) for d in days(str(dt.date.fromisocalendar(2011, start, 1)), 52, 7)
    ]


def test_a_season_sorted_by_week_needs_its_start(tally):
    content = csv("season,week,cases", [("2018-19", week, 5) for week in range(1, 53)])
    with pytest.raises(InputError, match="--season-start"):
        tally(content, weeks="iso")
    assert min(tally(content, weeks="iso", season_start=40)) == "2018-10-01"


def test_seasons_as_columns_or_with_months(tally):
    wide = csv("week,2017/18,2018/19", [(52, 1, 3), (1, 2, 4)])
    expected = {"2017-12-25": 1, "2018-01-01": 2, "2018-12-24": 3, "2018-12-31": 4}
    assert tally(wide, weeks="iso") == expected
    months = csv("temporada,mes,casos", [("2018-19", "dic", 3), ("2018-19", "ene", 4)])
    assert tally(months) == {"2018-12-01": 3, "2019-01-01": 4}


@pytest.mark.parametrize(
    ("rows", "monday"),
    [
        ([(2019, 52, 700), (2019, 53, 200), (2020, 1, 500), (2020, 2, 700)], "2019-12-30"),
        ([(2020, 52, 700), (2020, 53, 400), (2021, 53, 300), (2021, 1, 700)], "2020-12-28"),
        ([(2021, 51, 700), (2021, 52, 500), (2022, 0, 200), (2022, 1, 700)], "2021-12-27"),
    ],
)
def test_the_pieces_of_new_years_week_are_joined(tally, rows, monday):
    found = tally(csv("year,week,deaths", rows), weeks="iso")
    assert (found[monday], list(found.values())) == (700, [700] * 3)


def test_weeks_counted_from_the_first_monday_are_refused(tally):
    with pytest.raises(InputError, match="first Monday"):
        tally(csv("year,week,deaths", [(2019, 0, 600), (2019, 1, 700)]), weeks="iso")


def blocks(last_is_long):
    rng = np.random.default_rng(0)
    for year in range(2014, 2021):
        for start in days(f"{year}-01-01", 52, 7):
            is_last = last_is_long and start.timetuple().tm_yday == 358
            end = dt.date(year, 12, 31) if is_last else start + dt.timedelta(6)
            yield start, end, rng.poisson(1000 * ((end - start).days + 1))


@pytest.mark.parametrize("header", ["date,_,deaths", "_,week_ending,deaths", "from,to,deaths"])
def test_blocks_go_by_their_first_or_last_day(save, header):
    frame = pl.read_csv(save(csv(header, blocks(False)))).drop("_", strict=False)
    found = atalaia.counts(frame)
    assert found.select("date", "count").rows() == [(a, n) for a, _, n in blocks(False)]
    assert atalaia.counts(frame, per="year").height == 7


def test_a_long_last_block_is_counted_whole_and_is_no_excess(save):
    path = save(csv("start,end,deaths", blocks(True)))
    assert atalaia.counts(path)["count"].to_list() == [n for *_, n in blocks(True)]
    assert atalaia.excess(path)["z"].max() < 4


def test_start_and_end_tell_weeks_from_their_sums_and_pieces(save):
    rows = [(day, day + dt.timedelta(6), 70) for day in days("2019-12-02", 4, 7)]
    rows += [("2019-12-30", "2019-12-31", 20), ("2020-01-01", "2020-01-05", 50)]
    rows += [("2020-01-06", "2020-01-08", 30), ("2019-12-01", "2019-12-31", 310)]
    path = save(csv("Start Date,End Date,deaths", rows))
    assert atalaia.counts(path)["count"].to_list() == [70] * 5 + [30]
    assert atalaia.excess(path)["observed"].len() == 6


def test_a_start_goes_with_the_end_of_its_own_name(tally):
    rows = [(d, *[d + dt.timedelta(6)] * 2, 70) for d in days("2019-12-02", 4, 7)]
    rows += [("2019-12-01", "2019-12-31", "", 310)]
    assert sum(tally(csv("Start Date,End Date,Week Ending Date,deaths", rows)).values()) == 280


@pytest.mark.parametrize("week", ["2021U{:02}", "2021SM{:02}", "2021V{:02}"])
def test_weeks_as_statistical_offices_code_them(tally, week):
    rows = [(week.format(number), 5) for number in (1, 2, 3)]
    assert min(tally(csv("periodo,Fallzahl", rows), weeks="iso")) == "2021-01-04"


def test_a_total_that_is_marked_in_a_column_of_notes(tally):
    rows = [("", f"{name} 2020", f"2020/0{n}", 7) for n, name in ((1, "Jan"), (2, "Feb"))]
    header = "Notes,Month,Month Code,Deaths"
    assert sum(tally(csv(header, [*rows, ("Total", "", "", 14)])).values()) == 14
    with pytest.raises(InputError, match="own total is 40"):
        tally(csv(header, [*rows, ("Total", "", "", 40)]))


@pytest.mark.parametrize("is_moving", [True, False])
def test_moving_sums_and_sums_to_date_are_refused(tally, is_moving):
    first = dt.date(2020, 1, 1)
    rows = [(d - dt.timedelta(6) if is_moving else first, d, 70) for d in days("2020-02-01", 20)]
    with pytest.raises(InputError, match="overlap"):
        tally(csv("start,end,deaths", rows))


def test_week_numbers_show_that_a_sunday_closes_its_week(tally):
    rows = [(2023, d.isocalendar().week, d, 5) for d in days("2023-01-08", 9, 7)]
    assert min(tally(csv("year,week,date,cases", rows))) == "2023-01-02"


@pytest.mark.parametrize("offset", range(7))
@pytest.mark.parametrize("lists_zeros", [True, False])
def test_a_weekly_rhythm_hides_no_real_excess_and_makes_no_false_one(offset, lists_zeros):
    rng = np.random.default_rng(offset)
    level = np.where(np.arange(1400) >= 1379, 160, 100)
    counts, change = rng.poisson(level), 1204 - offset
    weekly = counts[1197:].reshape(-1, 7).sum(axis=1)
    counts[change:] = 0
    counts[1203::7] = np.where(np.arange(1203, 1400, 7) >= change, weekly, counts[1203::7])
    frame = pl.DataFrame({"date": days("2019-01-07", 1400), "deaths": counts})
    episodes = atalaia.excess(frame.filter(pl.lit(lists_zeros) | (pl.col("deaths") > 0)))["episode"]
    assert (episodes[1198:1379].sum(), episodes[1380:].all()) == (0, True)


def test_a_feed_that_always_rests_at_weekends_keeps_its_rhythm(caplog):
    cases = np.random.default_rng(0).poisson(20, 700) * (np.arange(700) % 7 < 5)
    atalaia.counts(pl.DataFrame({"date": days("2020-01-06", 700), "cases": cases}))
    assert "rhythm" not in caplog.text


def test_an_outbreak_after_quiet_days_is_no_lump(caplog):
    cases = [0, 1, 0, 0, 2] * 40 + [0] * 6 + [45, 60, 30]
    atalaia.counts(pl.DataFrame({"date": days("2020-01-01", len(cases)), "cases": cases}))
    assert "rhythm" not in caplog.text


def swapped(day):
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


@pytest.mark.parametrize(("first", "number"), [("2021-03-01", 100), ("2019-01-01", 730)])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y"])
def test_swapped_days_are_caught_in_any_form_and_over_whole_years(tally, first, number, form):
    true = days(first, number)
    content = csv("date", [[swapped(d) if d.day <= 12 else f"{d:{form}}"] for d in true])
    with pytest.raises(InputError, match="swapped"):
        tally(content)
    assert list(tally(content, date_order="dmy")) == list(map(str, true))
    assert set(tally(content, date_order="ymd")) == {str(swapped(day)) for day in true}


def test_two_forms_of_right_dates_are_not_taken_for_a_swap(tally):
    true = days("2021-03-01", 31)
    content = csv("date", [[day if day.day <= 12 else f"{day:%d/%m/%Y}"] for day in true])
    assert list(tally(content)) == list(map(str, true))


@pytest.mark.parametrize("turn", [swapped, str])
def test_days_past_the_12th_that_were_lost_are_missed(tally, turn):
    content = csv("date", [[turn(day)] for day in days("2021-03-01", 120) if day.day <= 12])
    with pytest.raises(InputError, match="past the 12th"):
        tally(content)
    assert len(tally(content, date_order="ymd")) == 48
