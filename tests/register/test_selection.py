"""A register gives the counts that its files give, whatever is asked of it."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import atalaia
from atalaia import InputError
from atalaia.analyses.common.inputs import load_events
from atalaia.read.options import ReadOptions


@pytest.fixture
def files(desk):
    causes, places = ("I21.9", "J18", "C50", ""), ("330455", "355030", "310620")
    return [
        desk.file(
            f"{day}.csv",
            "date,report_date,Sexo,idade,causa,municipio",
            [
                (date, report, sex[0].upper(), n * 7 % 100, causes[n % 4], places[n % 3])
                for n, (_, date, report, sex) in enumerate(desk.deaths(day, day))
            ],
        )
        for day in (1, 2, 4)
    ]


@pytest.mark.parametrize(
    "options",
    [
        {"by": ["sex", "age_group"], "as_of": "2024-01-03"},
        {"by": "state", "per": "week"},
        {"by": "age_group", "age_groups": "0,65"},
        {"where": "sex=female"},
        {"where": ["state=RJ", "state=São Paulo"], "by": "SEXO"},
        {"cause": "I00-J99"},
        {"report_date": "none", "as_of": "2023-12-25"},
    ],
    ids=str,
)
def test_options_mean_the_same_for_a_register(desk, files, options):
    desk.ingest(*files)
    assert_frame_equal(atalaia.counts(desk.register, **options), atalaia.counts(files, **options))


def test_age_groups_that_split_the_stored_ones_are_refused(desk, files):
    desk.ingest(*files)
    with pytest.raises(InputError, match="cannot be split"):
        desk.events(by="age_group", age_groups="0,70")


def test_another_column_of_dates_is_refused_and_not_ignored(desk):
    desk.ingest(desk.file("a.csv", "reference_date,onset_date,report_date", [(5, 2, 6)]))
    assert desk.known(date="reference_date") == desk.known(date="date") == {5: 1}
    with pytest.raises(InputError, match=r"made with 'reference_date'.*--again --date onset_date"):
        desk.known(date="onset_date")


def test_a_filter_of_the_ingest_is_recalled_when_it_is_not_asked_for(desk, files, caplog):
    desk.ingest(*files, cause="J18")
    assert desk.total(cause="J18") == 24
    assert "only the rows" not in caplog.text
    assert desk.total() == 24
    assert "has only the rows of --cause J18" in caplog.text


@pytest.mark.parametrize("id", [None, "id"])
def test_a_file_with_nothing_for_the_filter_is_a_report_of_no_events(desk, id):
    first = desk.line_list("a.csv", [("A", 1, 3, "male"), ("B", 1, 3, "female")])
    second = desk.line_list("b.csv", [("C", 2, 5, "female")])
    with pytest.raises(InputError, match="no row is left by --where sex=mael"):
        desk.ingest(first, second, where="sex=mael", id=id)
    for file in (first, second):
        desk.ingest(file, where="sex=male", id=id)
    assert desk.known(by="sex") == {(1, "male"): 1}
    assert desk.events().last("report_date") == desk.day(5)


@pytest.mark.parametrize("options", [{}, {"by": "region"}, {"where": "region=north"}], ids=str)
def test_populations_add_up_over_places_and_not_over_reports(desk, options):
    places = ("North", 1000), ("South", 1000), ("East", 500)
    files = [
        desk.file(
            f"{report}.csv",
            "date,report_date,region,count,people",
            [(day, report, place, day + 9 // report, n) for day in (1, 2) for place, n in places],
        )
        for report in (3, 4)
    ]
    desk.ingest(*files, population="people")
    reading = ReadOptions.of(population="people", **options)
    assert_frame_equal(*(load_events(one, reading).population for one in (desk.register, files)))


def test_a_line_list_with_a_count_of_one_on_each_row_stores_no_labels_of_people(desk):
    rows = [(1, 2, f"SECRET{n}", "North", 1) for n in range(5)]
    desk.ingest(desk.file("a.csv", "date,report_date,deceased,region,count", rows))
    stored = pl.read_parquet(desk.register / "000001.parquet")
    assert stored.rows() == [(desk.day(1), desk.day(2), "North", 5)]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("raw/DORR2009.dbf", {"by": ["age_group", "sex"], "per": "month"}),
        ("raw/DORRR79.DBC", {"by": "sex"}),
        ("raw/MALABR17.dbf", {"by": "state", "per": "month"}),
        ("raw/sinan_dengue_rio_linelist_export.csv", {"per": "epiweek"}),
        ("raw/tabnet_tb_brazil_year_by_month.csv", {}),
        ("raw/tabnet_dengue_state_by_year.csv", {"by": "state"}),
        ("raw/evm_daily_by_age_2018.csv", {"by": "age_group"}),
        ("raw/evm_daily_by_year_2022-07-05.csv", {}),
        ("nowcast/sweden_covid_deaths_daily.csv", {"as_of": "2020-05-01"}),
    ],
)
def test_real_files_count_the_same_from_a_register(desk, shared, name, options):
    desk.ingest(shared / name)
    direct = atalaia.counts(shared / name, **options)
    assert_frame_equal(atalaia.counts(desk.register, **options), direct)


def test_a_filter_that_the_first_release_turned_round_is_not_passed_over(desk, monkeypatch, caplog):
    file = desk.line_list("a.csv", desk.deaths(1, 2))
    with monkeypatch.context() as released:
        released.setattr(
            "atalaia.register.intake.stored_options", lambda _: {"where": ["sex!=male"]}
        )
        desk.ingest(file, where="sex=male")
    desk.events(where="sex!=male")
    assert "took != for =" in caplog.text
    with pytest.raises(InputError, match="--again"):
        desk.ingest(file, where="sex!=male")
    desk.ingest(file, where="sex!=male", again=True)
    assert {sex for _, sex in desk.known(by="sex", where="sex!=male")} == {"female"}
