import numpy as np
import polars as pl
import pytest

from atalaia.core.periods import Period


@pytest.fixture(scope="session")
def seasonal():
    """Weekly counts from the start of 2012, with one wave a year that peaks in week `peak`."""

    def make(heights, peak=26, background=20.0, found=1.0, weeks=None, seed=0, width=4):
        number = np.arange(weeks or round(52.18 * len(heights)))
        peaks = 52.18 * np.arange(len(heights))[:, None] + peak
        due = background + np.array(heights) @ np.exp(-0.5 * ((number - peaks) / width) ** 2)
        counts = np.random.default_rng(seed).poisson(due * found)
        return pl.DataFrame({"date": Period.WEEK.starts(2192 + number), "count": counts})

    return make
