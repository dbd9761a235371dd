import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from atalaia.core.events import Events
from atalaia.core.series import View


def view_of(rows, has_reports=True):
    rng = np.random.default_rng(0)
    days = np.datetime64("1969-12-20") + rng.integers(0, 30, rows).astype("timedelta64[D]")
    frame = pl.DataFrame(
        {
            "date": days,
            "report_date": days + rng.integers(0, 5, rows).astype("timedelta64[D]"),
            "place": rng.choice(["p10", "p9", "Évora", "unknown"], rows),
            "age": rng.choice(["5-14", "15-24"], rows),
            "count": rng.integers(-1, 3, rows).astype(float),
        }
    )
    frame = frame if has_reports else frame.drop("report_date")
    people = frame.select("date", "place", "age", population=100.0).unique()
    return View.of(Events(frame, ("place", "age"), population=people), dt.date(1970, 2, 1), "day")


@pytest.mark.parametrize("by", [(), ("place",), ("age", "place")])
@pytest.mark.parametrize("rows", [12, 500])
@pytest.mark.parametrize("has_reports", [True, False])
def test_a_summed_view_is_the_view_of_the_summed_events(by, rows, has_reports):
    view = view_of(rows, has_reports)
    found, expected = view.summed_to(by), View(view.events.summed_to(by), view.as_of, view.period)
    assert_frame_equal(found.events.frame, expected.events.frame)
    assert_frame_equal(found.events.population, expected.events.population)
    assert found.strata == expected.strata
    np.testing.assert_array_equal(found.counts(), expected.counts())


def test_each_caller_has_counts_of_its_own():
    view, untouched = view_of(500), view_of(500)
    view.counts()[:] = 0
    np.testing.assert_array_equal(view.counts(1), untouched.counts(1))
    np.testing.assert_array_equal(view.counts(), untouched.counts())
    assert view.counts(1).sum() < view.counts().sum()
