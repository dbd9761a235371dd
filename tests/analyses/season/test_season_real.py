"""Against R's mem, and the seasons that Minas Gerais and Germany are known to have had."""

import datetime as dt

import polars as pl
import pytest

import atalaia

YEAR, MONTH = pl.col("date").dt.year(), pl.col("date").dt.month()
RAISED = pl.col("level").is_in(["medium", "high", "very-high"])


@pytest.mark.parametrize("season_start", [None, 40])
def test_mem_equals_r(shared, season_start):
    source = shared / "season" / "castile_leon_influenza_rates.csv"
    options = {"rate": "rate", "weeks": "iso", "as_of": "2009-12-01", "season_start": season_start}
    weeks = atalaia.season(source, method="mem", **options)
    for row in pl.read_csv(shared / "reference" / "mem_thresholds.csv").to_dicts():
        ours = weeks.filter(int(row.pop("last_season")[-4:]) == YEAR, MONTH == 11).row(
            0, named=True
        )
        assert {name: ours[name] for name in row} == pytest.approx(row, abs=0.001)


def test_dengue_warns_of_its_large_years_and_not_of_its_quiet_ones(shared):
    weeks = atalaia.season(shared / "outbreak" / "minas_gerais_dengue_weekly.csv")
    for year in (2013, 2016, 2019, 2023):
        peak = weeks.filter(year == YEAR).top_k(1, by="observed")["date"][0]
        assert weeks.filter(RAISED, date=peak - dt.timedelta(weeks=6)).height == 1
    quiet = weeks.filter(YEAR.is_in([2012, 2017, 2018, 2021]), MONTH <= 6)
    assert set(quiet["level"]) <= {"baseline", "low"}


def test_influenza_is_at_its_baseline_in_july_but_for_the_pandemic(shared):
    weeks = atalaia.season(shared / "season" / "germany_influenza_2001_on.csv")
    raised = weeks.filter(MONTH == 7, YEAR > 2003, pl.col("level").ne_missing("baseline"))
    assert set(raised["date"].dt.year()) == {2009}
    assert "high" in weeks.filter(YEAR == 2018, MONTH == 2)["level"]
