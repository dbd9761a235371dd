"""Numbers, ages and causes."""

import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from atalaia import InputError
from atalaia.read.values.ages import OLDEST, band, band_label, years
from atalaia.read.values.causes import cause_filter
from atalaia.read.values.numbers import number


@given(st.integers(-(10**10), 10**10), st.sampled_from(["", ".", " ", "\xa0", "'"]))
def test_any_thousands_mark(cents, group):
    text = f"{cents / 100:_.2f}".replace(".", ",").replace("_", group)
    assert number(text, "comma") == cents / 100


@given(st.text("0123456789.,-+eE ²٣", max_size=14) | st.text(max_size=8))
def test_any_cell_is_a_value_within_bounds_or_none(cell):
    assert abs(number(cell) or 0) < 1e12
    assert (years(cell) or 0) >= 0
    first, last = band(cell) or (0, 0)
    assert 0 <= first <= last <= OLDEST


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "2"], [1234.5, 2]),
        (["1,234.5", "2"], [1234.5, 2]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1.234", "987"], [1234, 987]),
        (["-", "-3"], [0, -3]),
    ],
)
def test_the_column_decides_the_decimal_mark(read, cells, values):
    rows = "".join(f"2024-01-0{day}\t{cell}\n" for day, cell in enumerate(cells, start=1))
    assert read("date\tcount\n" + rows).events.frame["count"].to_list() == values


def test_an_ambiguous_mark_is_asked_about(tally):
    text = "date,count\n2024-01-01,298.333\n2024-01-02,312\n"
    with pytest.raises(InputError, match=r"'298\.333'.*--decimal"):
        tally(text)
    assert tally(text, decimal="point")["2024-01-01"] == 298.333


@given(st.integers(0, OLDEST), st.integers(0, OLDEST))
def test_an_age_band_reads_back(one, other):
    ages = min(one, other), max(one, other)
    assert band(band_label(ages)) == ages


@given(st.dates(dt.date(1925, 1, 1), dt.date(2020, 2, 29)))
def test_age_is_in_completed_years(tally, born):
    age = 2020 - born.year - ((born.month, born.day) > (2, 29))
    found = tally(f"date,birth_date\n2020-02-29,{born}\n", by="age_group", age_groups=range(120))
    assert found == {f"{age} 2020-02-29": 1}


def test_bands_are_joined_but_never_split(tally):
    text = "date,age_group,count\n2024-01-01,0-4,1\n2024-01-01,5-64,2\n2024-01-01,65+,4\n"
    found = tally(text, by="age_group", age_groups="0,65")
    assert found == {"0-64 2024-01-01": 3, "65+ 2024-01-01": 4}
    with pytest.raises(InputError, match="'5-64' cannot be split"):
        tally(text, by="age_group", age_groups="0,15")


@given(st.lists(st.integers(0, 99), min_size=3, max_size=3), st.sampled_from(["", "9", ".0", "X"]))
def test_a_range_of_causes_holds_its_ends_with_their_subcodes(numbers, ending):
    first, last = sorted(numbers[:2])
    holds = cause_filter([f"I{first:02}-I{last:02}"])
    assert holds(f"I{numbers[2]:02}{ending}") == (first <= numbers[2] <= last)
    assert not holds(f"J{numbers[2]:02}{ending}")


def test_labels_that_differ_only_in_case_are_one_series(tally):
    text = "date,region\n2024-01-01,NORTE\n2024-01-01,Norte\n2024-01-01, Norte\n"
    assert tally(text, by="region") == {"Norte 2024-01-01": 3}
