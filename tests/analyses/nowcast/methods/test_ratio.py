import datetime as dt
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

import atalaia

PUBLISHED = pl.read_csv(
    Path(__file__).parent / "published" / "vdm_nowcast_2012-06-18.csv", try_parse_dates=True
)
REPORTS = PUBLISHED.select(
    "reference_date", "report_date", count=pl.col("reported").diff().fill_null(43)
)
PRESET = {"method": "ratio", "preset": "vdm-2011", "calendar": "PT", "max_delay": 60}


def estimate_of_18_june(reports, as_of):
    table = atalaia.nowcast(reports, as_of=as_of, **PRESET)
    return table.filter(date=dt.date(2012, 6, 18))["q50"].item()


@pytest.mark.parametrize("row", PUBLISHED[1:].to_dicts(), ids=lambda row: str(row["delay"]))
def test_the_thesis_worked_example(row):
    assert estimate_of_18_june(REPORTS, row["report_date"]) == pytest.approx(
        row["nowcast"], abs=0.05
    )


def test_delay_1_follows_the_coefficients_and_not_the_thesis_table():
    assert 43 / estimate_of_18_june(REPORTS, "2012-06-19") == pytest.approx(0.1840, abs=5e-5)


def test_with_nothing_reported_it_is_the_odds_against_a_report():
    nothing = REPORTS.with_columns(count=pl.lit(0))
    assert estimate_of_18_june(nothing, "2012-06-19") == pytest.approx(1 / 0.1840 - 1, abs=0.01)


def test_the_fit_and_its_diagnostics_equal_statsmodels(feed):
    reports = feed(days=400)
    options = {"method": "ratio", "max_delay": 20, "as_of": "2024-10-15", "table": "diagnostics"}
    ours = atalaia.nowcast(reports, train_until="2024-08-31", **options).filter(delay=3)

    delay = (pl.col("report_date") - pl.col("date")).dt.total_days()
    groups = (
        reports.filter(pl.col("date") <= dt.date(2024, 8, 31), delay <= 20)
        .group_by(weekday=pl.col("date").dt.weekday())
        .agg(early=pl.col("count").filter(delay <= 3).sum(), all=pl.col("count").sum())
        .sort("weekday")
    )
    design = np.column_stack([np.ones(7), np.eye(7)[:, :6]])
    outcomes = groups.select("early", late=pl.col("all") - pl.col("early")).to_numpy()
    oracle = sm.GLM(outcomes, design, sm.families.Binomial())
    null = sm.GLM(outcomes, design[:, :1], sm.families.Binomial()).fit()
    with np.errstate(all="ignore"), pytest.warns(Warning, match="separation"):
        assert ours["estimate"].to_numpy() == pytest.approx(oracle.fit().params, abs=1e-5)
    assert ours["null_deviance"][0] == pytest.approx(null.deviance, rel=1e-6)


def test_it_has_no_formula_for_the_day_itself_and_gives_no_interval(feed):
    table = atalaia.nowcast(feed(), method="ratio", as_of="2024-10-15", calendar="PT")
    today = table.row(-1, named=True)
    assert (today["status"], today["q50"]) == ("not-covered", today["reported"])
    assert table["q97.5"].null_count() == table.height


def test_it_refuses_weeks(feed):
    with pytest.raises(atalaia.InputError, match="daily counts"):
        atalaia.nowcast(feed(), method="ratio", per="week")
