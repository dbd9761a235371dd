"""Public files, as their publishers give them, against answers counted by other means."""

import datetime as dt

import polars as pl
import pytest

import atalaia
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.sources import open_table
from atalaia.read.options import ReadOptions


@pytest.fixture
def counts(cli, shared):
    return lambda name, *options: cli("counts", shared / "raw" / name, *options).table


def on(table, day):
    return table.filter(date=dt.date.fromisoformat(day))["count"].item()


@pytest.mark.parametrize(
    ("name", "periods", "total"),
    [
        ("tabnet_tb_brazil_year_by_month.csv", 84, 623_995),
        ("tabnet_dengue_state_by_year.csv", 12, 16_411_709),
        ("tabnet_dengue_mg_2020_by_week.csv", 53, 148_092),
        ("tabnet_tb_2019_state_by_month.csv", 12, 76_988),
        ("DORR2009.dbf", 365, 1_536),
        ("DORRR79.DBC", 12, 346),
    ],
)
def test_totals(counts, name, periods, total):
    table = counts(name)
    assert (table.height, table["count"].sum()) == (periods, total)


@pytest.mark.parametrize(
    ("name", "day", "count"),
    [
        ("tabnet_tb_brazil_year_by_month.csv", "2015-01-01", 7_111),
        ("evm_daily_by_year_2022-07-05.csv", "2009-01-01", 423),
        ("evm_daily_by_year_2022-07-05.csv", "2017-01-02", 578),
        ("portugal_evm_wide_head.csv", "2014-01-01", 375),
        ("pordata_deaths_by_age.csv", "1980-01-01", 94_794),
        ("tabnet_population_state_by_year.csv", "2015-01-01", 203_475_683),
    ],
)
def test_single_periods(counts, name, day, count):
    assert on(counts(name), day) == count


@pytest.mark.parametrize(
    ("name", "months"),
    [
        ("DORR2009.dbf", [132, 106, 125, 122, 118, 126, 122, 152, 115, 154, 127, 137]),
        ("MALABR17.dbf", [299, 170, 219, 128, 133, 106, 115, 134, 175, 173, 136, 165]),
    ],
)
def test_datasus_by_month(counts, name, months):
    found = counts(name, "--per", "month")["count"]
    assert (found.head(12).to_list(), found.sum()) == (months, sum(months))


def test_old_sim_by_sex(counts):
    assert counts("DORRR79.DBC", "--by", "sex").filter(sex="male")["count"].sum() == 209


@pytest.mark.parametrize(
    ("name", "by"),
    [
        *(("DORR2009.dbf", by) for by in ("age_group", "sex", "state", "municipality")),
        *(("MALABR17.dbf", by) for by in ("age_group", "sex", "state")),
        *(("portugal_evm_wide_head.csv", by) for by in ("age_group", "region", "district")),
        ("tabnet_dengue_mg_2020_by_week.csv", "municipality"),
        ("tabnet_dengue_state_by_year.csv", "state"),
    ],
)
def test_strata_add_up_to_the_whole(counts, name, by):
    assert counts(name, "--by", by)["count"].sum() == counts(name)["count"].sum()


def test_sinan_export(counts):
    assert counts("sinan_dengue_rio_linelist_export.csv")["count"].sum() == 300


def test_a_table_that_does_not_state_its_year(cli, shared, save):
    path = save((shared / "raw" / "tabnet_tb_2019_state_by_month.csv").read_bytes())
    assert "--year" in cli("counts", path).err
    assert cli("counts", path, "--year", 2019).table["count"].sum() == 76_988


def test_infodengue_is_weekly_despite_one_wednesday(counts, shared):
    tidy = pl.read_csv(shared / "outbreak" / "foz_do_iguacu_dengue_weekly.csv")
    table = counts("infodengue_foz_do_iguacu.csv")
    assert table["count"].to_list() == tidy["cases"].to_list()
    assert on(table, "2018-04-08") == 98


@pytest.mark.parametrize(
    ("name", "tidy"),
    [
        ("evm_daily_by_age_2018.csv", "portugal_daily_by_age.csv"),
        ("pordata_population_by_age.xlsx", "portugal_population_by_age.csv"),
    ],
)
def test_ages_as_columns_equal_the_tidy_table(shared, name, tidy):
    ours = atalaia.counts(shared / "raw" / name, by="age_group")
    theirs = atalaia.counts(shared / "mortality" / tidy, by="age_group")
    both = ours.join(theirs, ["age_group", "date"])
    assert both.height > 0.9 * ours.height
    assert (both["count"] == both["count_right"]).mean() > 0.99  # a few days were revised since


def cells(path):
    return open_table(path, ReadOptions(), FileNotes(path.name)).whole(path.name)


def test_a_packed_file_equals_its_content(shared):
    packed = cells(shared / "raw" / "sids.dbc")
    assert packed.height == 100
    assert packed.equals(cells(shared / "raw" / "sids.dbf"))


def test_population_dbf_has_every_municipality(counts):
    assert counts("POPTBR01.DBF", "--by", "municipality").height == 5_561


def test_populations_join_as_denominators(counts, shared):
    people = shared / "raw" / "tabnet_population_state_by_year.csv"
    table = counts("tabnet_tb_brazil_year_by_month.csv", "--population-table", people)
    tidy = pl.read_csv(shared / "outbreak" / "brazil_tuberculosis_monthly.csv")
    assert table["population"].equals(tidy.filter(place="Brazil")["population"])


def test_a_country_given_in_both_kinds_of_week_counts_once(shared):
    table = atalaia.counts(shared / "mortality" / "world_weekly.csv", by="country")
    assert (table["date"].dt.weekday() == 1).all()
    assert table.filter(country="United States")["count"].max() < 100_000
