import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from atalaia.read.events.ordering import summed


@pytest.mark.parametrize("columns", [1, 3, 16])  # sixteen overflow one whole number
def test_sums_are_those_of_polars(columns):
    rng = np.random.default_rng(columns)
    labels = pl.Series([None, *(f"é{n}" for n in range(40))])
    table = pl.DataFrame({f"c{n}": labels.gather(rng.integers(0, 41, 300)) for n in range(columns)})
    table = pl.concat([table, table.head(50)]).with_columns(count=rng.integers(-3, 9, 350) * 1.0)
    names = table.columns[:-1]
    assert_frame_equal(summed(table, names), table.group_by(names).sum().sort(names))
