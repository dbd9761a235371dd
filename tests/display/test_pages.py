import datetime as dt

import polars as pl
import pytest

from atalaia.core.periods import Period
from atalaia.display.charts import counts_chart
from atalaia.display.tables import spreadsheet_safe_csv
from atalaia.display.words import Words


def test_an_axis_is_cut_only_for_crowded_counts_and_says_so():
    def axis(counts):
        days = pl.date_range(dt.date(2024, 1, 1), dt.date(2024, 1, 3), eager=True)
        table = pl.DataFrame(
            {"date": days, "reported": counts, "observed": counts, "estimated": False}
        )
        return counts_chart(table, Words(Period.DAY))["layer"][0]["encoding"]["y"]

    assert "scale" not in axis([20, 30, 25])
    crowded = axis([8000, 8200, 8100])
    assert (crowded["scale"]["domainMin"], crowded["title"]) == (
        7900,
        "Events per day (not from 0)",
    )


def test_numbers_follow_the_language():
    assert Words(Period.DAY).number(-12345.67, 1) == "\N{MINUS SIGN}12,345.7"
    assert Words(Period.DAY, "pt").number(12345.67, 1) == "12\N{NO-BREAK SPACE}345,7"
    assert [Words(Period.DAY).chance(share) for share in (0, 0.5, 1)] == ["<1%", "50%", ">99%"]


@pytest.mark.parametrize(
    ("command", "reading"),
    [
        (["nowcast", "--by", "region"], "reported so far"),
        (["nowcast", "--window", 7, "--method", "chain-ladder"], "trailing sums of 7 days"),
        (["nowcast", "--method", "ratio"], "Wald tests"),
        (["counts", "--by", "region"], "events in all"),
        (["delays", "--by", "region"], "half come within 2 days"),
        (["backtest", "--method", "all", "--every", 20, "--by", "region"], "has a WIS of"),
        (["nowcast", "--ahead", 7, "--by", "region"], "Forecast for Tue 22 Oct: about"),
        (["backtest", "--ahead", 3, "--every", 20], "The forecast from “auto” beats it"),
    ],
)
def test_a_report_has_its_reading_and_charts(cli, feed, open_page, tmp_path, command, reading):
    reports = feed(days=200).with_columns(region=pl.lit("<b>north</b>"))
    reports.write_csv(tmp_path / "reports.csv")
    options = ["--as-of", "2024-10-15", "--report", tmp_path / "report.html"]
    assert cli(*command, tmp_path / "reports.csv", *options).code == 0
    page = open_page(tmp_path / "report.html")
    assert reading in page.locator("main").inner_text()
    assert page.locator(".live svg").count() >= 1
    assert page.locator("main b").count() == 0


def test_a_table_with_no_columns_can_be_written():
    assert spreadsheet_safe_csv(pl.DataFrame()).strip() == b""
