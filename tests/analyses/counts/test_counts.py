import datetime as dt
from dataclasses import fields

import polars as pl
import pytest

import atalaia
from atalaia import InputError
from atalaia.analyses.common.options import ReadingOptions, options_in
from atalaia.read.options import ReadOptions

DEATHS = [7, 3, 9, 4, 8, 2, 6, 5, 9, 1, 4, 8]


def daily(counts, first=1, **labels):
    days = [dt.date(2024, 1, first + n) for n in range(len(counts))]
    return pl.DataFrame({"date": days, "count": counts, **labels})


def test_every_reading_option_is_declared():
    declared = set(options_in(ReadingOptions)) - {"language"}
    assert {field.name for field in fields(ReadOptions)} == declared


@pytest.mark.parametrize(
    ("per", "rows"),
    [
        ("week", [(dt.date(2024, 1, 1), 39), (dt.date(2024, 1, 8), 27)]),
        ("epiweek", [(dt.date(2023, 12, 31), 33), (dt.date(2024, 1, 7), 33)]),
        ("month", [(dt.date(2024, 1, 1), 66)]),
    ],
)
def test_periods(per, rows):
    assert atalaia.counts(daily(DEATHS), per=per).rows() == rows


def test_a_blank_or_unreadable_count_is_missing_and_an_absent_row_is_zero():
    table = daily(["4", None, "about 5", "0", "6"], sex="F").filter(pl.col("date").dt.day() != 4)
    assert atalaia.counts(table, by="sex")["count"].to_list() == [4, None, None, 0, 6]


def test_files_of_different_days_follow_each_other():
    parts = [daily(DEATHS[6:], first=7), daily(DEATHS[:6])]
    assert atalaia.counts(parts)["count"].to_list() == DEATHS


def test_a_copy_counts_once(tmp_path):
    daily(DEATHS).write_csv(tmp_path / "a.csv")
    daily(DEATHS).write_parquet(tmp_path / "b.parquet")
    assert atalaia.counts(sorted(tmp_path.iterdir()))["count"].to_list() == DEATHS


def test_an_export_that_repeats_another_is_refused():
    with pytest.raises(InputError, match="count events twice"):
        atalaia.counts([daily(DEATHS[:10]), daily([*DEATHS[:9], 3, 4, 8])])


def test_files_of_different_places_add_up_with_a_warning(caplog):
    assert atalaia.counts([daily(DEATHS), daily(DEATHS[::-1])])["count"].sum() == 2 * sum(DEATHS)
    assert "were added up" in caplog.text


def test_a_filter_may_leave_nothing_of_some_files():
    parts = [daily([1, 2], region="North"), daily([3, 4], region="South")]
    assert atalaia.counts(parts, where={"region": "south"})["count"].to_list() == [3, 4]
    with pytest.raises(InputError, match="no row is left by --where region=East"):
        atalaia.counts(parts, where="region=East")


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (daily([1], report_date=dt.date(2024, 1, 2)), "has report dates"),
        (pl.DataFrame({"month": ["2023-11", "2023-12"], "count": [90, 80]}), "per month"),
    ],
)
def test_files_of_different_kinds_are_refused(other, cause):
    with pytest.raises(InputError, match=cause):
        atalaia.counts([daily(DEATHS), other])


@pytest.fixture
def people(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text(
        "Ano;UF;Sexo;0-39;40-64;65+\n2023;12 Acre;Fem;1;1;1\n"
        "2024;12 Acre;Fem;100;200;40\n2024;12 Acre;Masc;110;190;30\n2024;15 Pará;Fem;900;800;70\n",
        "utf-8",
    )
    return path


@pytest.mark.parametrize(
    ("options", "population"),
    [
        ({}, 2440),
        ({"by": "state"}, 670),
        ({"by": "age_group"}, 2300),
        ({"by": "disease"}, 2440),
        ({"by": ["state", "age_group"], "where": "sex=F"}, 300),
    ],
)
def test_a_population_table_is_summed_to_match_the_series(people, options, population):
    cases = daily([5], state="AC", sex="F", age_group="0-64", disease="dengue")
    table = atalaia.counts(cases, population_table=people, **options)
    assert table["population"].to_list() == [population]


@pytest.mark.parametrize(
    ("by", "cause"),
    [("district", "not divided by district"), ("state", "no population"), ("age_group", "split")],
)
def test_a_population_table_that_does_not_fit_is_refused(people, by, cause):
    cases = daily([5], district="Faro", state="SP", age_group="0-14")
    with pytest.raises(InputError, match=cause):
        atalaia.counts(cases, by=by, population_table=people)


def test_places_divide_a_population_and_diseases_share_it():
    parts = [
        daily([1], region=region, disease=disease, people=people)
        for region, people in (("North", 100), ("South", 50))
        for disease in ("dengue", "zika")
    ]
    assert atalaia.counts(pl.concat(parts), population="people").row(0)[1:] == (4, 150)


@pytest.mark.parametrize("folder", ["nowcast", "mortality"])
def test_tidy_files_read_unaided(shared, folder):
    paths = sorted((shared / folder).glob("portugal_*daily*.csv"))
    assert paths
    for path in paths:
        stated = (
            pl.read_csv(path, infer_schema_length=None)
            .select(pl.col("^(count|deaths)$").sum())
            .item()
        )
        assert atalaia.counts(path)["count"].sum() == stated


def test_a_negative_finished_count_is_summed_with_a_warning(cli, tmp_path):
    (tmp_path / "a.csv").write_text(
        "date,region,count\n2024-01-01,a,150\n2024-01-01,b,-99\n", "utf-8"
    )
    outcome = cli("counts", tmp_path / "a.csv")
    assert outcome.table["count"].to_list() == [51]
    assert "1 negative count" in outcome.err
