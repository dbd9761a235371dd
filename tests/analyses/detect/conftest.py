import numpy as np
import polars as pl
import pytest

from atalaia.analyses.detect.methods import Task
from atalaia.core.periods import Period
from atalaia.core.series import Timeline

FIRST_WEEK = 2400  # from 2015-12-28


@pytest.fixture
def rng():
    return np.random.default_rng(11)


@pytest.fixture(scope="session")
def task():
    def make(values, first, period=Period.WEEK, **more):
        values = np.atleast_2d(np.asarray(values, dtype=float))
        timeline = Timeline(period, FIRST_WEEK, FIRST_WEEK + values.shape[1] - 1)
        return Task(timeline, values, values, first, **more)

    return make


@pytest.fixture(scope="session")
def weekly():
    """A table with a `place` for each keyword. NaN has no row."""

    def make(**places):
        parts = [
            pl.DataFrame(
                {
                    "date": Period.WEEK.starts(FIRST_WEEK + np.arange(len(counts))),
                    "place": place,
                    "count": np.asarray(counts, dtype=float),
                }
            )
            for place, counts in places.items()
        ]
        return pl.concat(parts).drop_nans()

    return make
