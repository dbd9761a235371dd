import polars as pl

from atalaia.core.periods import Period
from atalaia.display.sections import grid
from atalaia.display.words import Words


def test_a_year_has_no_thousands_and_a_small_p_is_not_zero():
    table = pl.DataFrame({"year": 2024, "count": 2024, "p_value": [0.0004, 0.012]})
    rows = grid(table, Words(Period.DAY)).rows
    assert rows == [["2024", "2,024", "< 0.001"], ["2024", "2,024", "0.012"]]
