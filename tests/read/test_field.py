"""Invented files in the shapes of real downloads, each of which once gave a wrong number."""

import datetime as dt
from pathlib import Path

import polars as pl
import pytest

FIELD = Path(__file__).parent / "field"


@pytest.fixture
def run(cli):
    def on_file(line):
        command, name, *options = line.split()
        return cli(command, FIELD / f"{name}.csv", *options)

    return on_file


@pytest.mark.parametrize(
    ("line", "total"),
    [
        ("two_totals --weeks iso", 14_688),
        ("two_totals --weeks iso --by sex", 14_688),
        ("two_totals --weeks iso --by age", 14_688),
        ("two_totals --weeks iso --by age --by sex", 14_688),
        ("two_totals --weeks iso --where sex=b", 14_688),
        ("two_totals --weeks iso --where sex!=b --where age=TOT", 14_688),
        ("nested_regions", 19_308),
        ("nested_regions --by geo", 19_308),
        ("nested_regions --where geo=PT", 19_308),
        ("season_and_week --weeks epi", 4_108),
        ("two_measures_by_year --count total_deaths", 6_045),
        ("split_week --weeks iso", 19_700),
        ("split_week_labels --weeks iso", 19_700),
        ("ages_are_not_counts", 110),
        ("sinan_with_discarded", 100),
        ("sinan_with_discarded --where CLASSI_FIN!=5", 75),
        ("near_labels", 3_000),
    ],
)
def test_totals(run, line, total):
    assert run(f"counts {line}").table["count"].sum() == total


def test_one_level_is_used_and_named(run):
    outcome = run("counts nested_regions --by geo")
    assert set(outcome.table["geo"]) == {"PT11", "PT17", "PT20"}
    assert "'PT', 'PT1', 'PT2'" in outcome.err


def test_blocks_from_new_year_are_weeks(run):
    assert run("counts blocks_from_new_year").table["count"].to_list() == [800] * 312
    judged = run("excess blocks_from_new_year").table
    assert judged["expected"].to_list() == pytest.approx([800] * 312, abs=1)


def test_a_season_starts_in_its_first_year(run):
    dates = run("counts season_and_week --weeks epi").table["date"]
    assert (dates[0], len(dates)) == (dt.date(2018, 9, 30), 33)


@pytest.mark.parametrize("name", ["triangle_wide", "triangle_delay_column"])
def test_triangles_are_nowcast(run, name):
    table = run(f"nowcast {name}").table
    assert table["reported"].tail(3).to_list() == [95, 80, 50]
    assert table["q50"].to_list() == pytest.approx([100] * table.height, abs=3)


@pytest.mark.parametrize("name", ["split_week", "split_week_labels"])
def test_new_years_week_is_joined(run, name):
    table = run(f"counts {name} --weeks iso").table
    assert table.filter(date=dt.date(2020, 12, 28))["count"].item() == 4_050


@pytest.mark.parametrize(("command", "flag"), [("excess", "episode"), ("detect", "alarm")])
@pytest.mark.parametrize("as_of", ["2022-11-06", "2023-02-08"])
def test_a_feed_that_turns_weekly_raises_nothing(run, command, flag, as_of):
    outcome = run(f"{command} turns_weekly --as-of {as_of}")
    assert not outcome.table.filter(pl.col("date") >= dt.date(2022, 11, 1))[flag].any()
    assert "rhythm changes on 2022-11-01" in outcome.err


def test_a_week_given_twice_is_refused_until_settled(run):
    refusal = run("counts week_twice --weeks epi")
    assert refusal.code == 2
    for part in ("rows 2 and 3", "2017 week 1", "--repeats"):
        assert part in refusal.err
    firsts = [
        run(f"counts week_twice --weeks epi --repeats {how}").table["count"][0]
        for how in ("first", "last", "add")
    ]
    assert firsts == [59_700, 59_950, 119_650]


def test_swapped_dates_are_refused_and_repaired(run):
    refusal = run("counts swapped_dates")
    assert (refusal.code, "swapped" in refusal.err) == (2, True)
    assert run("counts swapped_dates --date-order dmy").table["count"].to_list() == [3] * 120


def test_withheld_counts_are_neither_zero_nor_bad(run):
    parts, total = run("counts suppressed --by region"), run("counts suppressed")
    assert parts.table.filter(region="B").row(1)[2:] == (None, 0, 4)
    assert total.table.row(1)[1:] == (25, 25, 29)
    assert "lack withheld" in total.err
    assert "set aside" not in parts.err


def test_discarded_cases_are_counted(run):
    assert "25 discarded cases" in run("counts sinan_with_discarded").err


def test_near_labels_are_named_and_can_be_joined(run):
    apart = run("counts near_labels --by region")
    assert apart.table["region"].n_unique() == 4
    assert "'Evora' and 'Évora'; 'Norte' and 'Norte.'" in apart.err
    assert "may include" not in apart.err
    joined = run("counts near_labels --by region --join region").table
    assert joined.group_by("region").agg(pl.col("count").sum()).sort("region").rows() == [
        ("Norte", 1_500),
        ("Évora", 1_500),
    ]
    one = run("counts near_labels --by region --join Evora=Évora").table
    assert set(one["region"]) == {"Norte", "Norte.", "Évora"}
