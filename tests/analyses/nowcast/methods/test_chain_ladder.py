import datetime as dt

import polars as pl
import pytest

import atalaia

TODAY = dt.date(2024, 3, 31)


def test_an_exact_triangle_is_completed_by_its_factors():
    rows = [
        (day, day + dt.timedelta(days=delay), count)
        for day in pl.date_range(dt.date(2024, 2, 1), TODAY, eager=True)
        for delay, count in enumerate((200, 500, 200, 100))
    ]
    reports = pl.DataFrame(rows, ["date", "report_date", "count"], orient="row")
    table = atalaia.nowcast(reports, method="chain-ladder", max_delay=3, as_of=TODAY).tail(3)
    assert table["reported"].to_list() == [900, 700, 200]
    # (m + 1 - F) / F, less the part of the 1 - F that belongs to what is reported already.
    assert table["mean"].to_list() == pytest.approx([1000.0, 1000.1, 1003.2], abs=3)


def test_delays_at_which_nothing_ever_comes_get_a_status_and_no_infinity(feed):
    reports = feed(hazards=[0, 0, 0.6, 0.6, 0.6, 1])
    table = atalaia.nowcast(reports, method="chain-ladder", as_of="2024-10-15").tail(3)
    assert table["status"].to_list() == ["ok", "not-covered", "not-covered"]
    assert table["mean"].to_list() == pytest.approx([200, 0, 0], abs=50)
