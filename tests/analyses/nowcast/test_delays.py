import numpy as np
import polars as pl
import pytest

import atalaia


def test_percentiles_are_those_of_the_complete_days(feed):
    reports = feed().filter(pl.col("report_date") <= pl.date(2024, 10, 15))
    table = atalaia.delays(reports, max_delay=20, calendar="PT")
    first = reports["report_date"].min()
    complete = reports.filter(pl.col("date").is_between(first, pl.date(2024, 9, 25)))
    days = (complete["report_date"] - complete["date"]).dt.total_days()
    every = np.repeat(days, complete["count"])
    in_time = every[every <= 20]
    overall = table.row(0, named=True)
    assert overall["events"] == len(in_time)
    assert overall["mean"] == pytest.approx(in_time.mean(), abs=0.005)
    assert overall["later"] == pytest.approx((every > 20).mean(), abs=1e-4)
    wanted = np.percentile(in_time, [50, 90, 99], method="inverted_cdf").tolist()
    assert [overall["p50"], overall["p90"], overall["p99"]] == wanted

    mean = dict(table.select("level", "mean").rows())
    assert mean["Saturday"] > mean["Tuesday"] + 0.5
    assert mean["holiday"] > mean["other day"]


def test_a_feed_younger_than_the_delay_is_refused(feed):
    with pytest.raises(atalaia.InputError, match="shorter --max-delay"):
        atalaia.delays(feed(days=10), as_of="2024-10-15")
