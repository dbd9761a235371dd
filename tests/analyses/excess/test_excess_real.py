"""`excess` on the real deaths of Portugal (DGS) and of the World Mortality Dataset."""

import datetime as dt

import polars as pl
import pytest

import atalaia

REPORTS = "nowcast/portugal_allcause_deaths_daily_by_age.csv"
FINISHED = "mortality/portugal_daily.csv"


def test_july_2022_agrees_with_the_published_excess(shared):
    total = atalaia.excess(
        shared / FINISHED, train_until="2019-12-31", period="2022-07-07:2022-07-18"
    ).row(0, named=True)
    assert total["observed"] == 4570
    assert total["excess"] == pytest.approx(1063, rel=0.2)
    assert total["excess_lower"] < 1063 < total["excess_upper"]


@pytest.mark.parametrize("day", ["2018-08-05", "2022-07-14"])
def test_the_heat_waves_were_open_episodes_on_the_day(shared, day):
    last = atalaia.excess(shared / FINISHED, as_of=day, episodes=True).row(-1, named=True)
    assert (last["end"], last["open"]) == (dt.date.fromisoformat(day), True)


@pytest.mark.parametrize(("history", "status"), [(None, "short-history"), (FINISHED, "nowcast")])
def test_july_2022_shows_in_that_mornings_reports(shared, history, status):
    older = history and shared / history
    result = atalaia.excess(shared / REPORTS, as_of="2022-07-15", calendar="PT", history=older)
    day = result.row(-2, named=True)
    assert (day["episode"], day["status"]) == (True, status)
    assert day["p_excess"] > 0.95


def test_july_2022_shows_in_the_old(shared):
    found = atalaia.excess(shared / REPORTS, as_of="2022-07-15", by="age_group", episodes=True)
    assert {"75-84", "85+"} <= set(found.filter("open")["age_group"])


@pytest.mark.parametrize("frequency", ["weekly", "monthly"])
def test_every_country_has_a_baseline_near_the_economists(shared, frequency):
    path = shared / f"mortality/world_{frequency}.csv"
    theirs = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)
    ours = atalaia.excess(path, by="country", train_until="2019-12-31")
    assert ours["expected"].is_finite().all()
    assert ours["expected"].null_count() == 0
    both = ours.join(theirs, left_on=["country", "date"], right_on=["country", "start_date"])
    assert (both["expected"] / both["economist_expected"] - 1).abs().median() < 0.03
