"""Withheld counts, filters, like labels, and columns that may be ages."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import InputError

DAYS = [dt.date(2021, 1, 4) + dt.timedelta(weeks=n) for n in range(200)]


@pytest.mark.parametrize(
    ("cell", "bounds"),
    [
        ("<5", (20, 24)),
        ("≤ 10", (20, 30)),
        ("1-4", (21, 24)),
        ("Suppressed", (20, None)),
        ("*", (20, None)),
        ("..", (20, None)),
        ("[c]", (20, None)),
    ],
)
def test_a_withheld_count_is_unknown_within_its_bounds(read, save, cell, bounds):
    content = f"date,place,cases\n2024-01-10,a,20\n2024-01-10,b,{cell}\n2024-01-11,b,<3\n"
    assert read(content).rejects.is_empty()
    first, last = atalaia.counts(save(content)).drop("date").rows()
    assert (first, last) == ((20, *bounds), (None, 0, 2))


def test_a_column_that_is_mostly_withheld_is_still_the_counts(save):
    rows = [f"{day},{7 if n == 9 else '<5' if n % 2 else '*'}" for n, day in enumerate(DAYS[:10])]
    found = atalaia.counts(save("\n".join(["date,deaths", *rows])))
    assert found["count"].to_list() == [None] * 9 + [7]


def test_a_sum_is_not_judged_when_it_lacks_much():
    rng = np.random.default_rng(0)
    places = {"large": rng.poisson(900, 200), "other": rng.poisson(500, 200), "small": ["<5"] * 200}
    wide = pl.DataFrame({"date": DAYS, **places}).cast({pl.Int64: pl.String})
    wide[150, "other"] = ".."
    statuses = atalaia.excess(wide.unpivot(index="date", variable_name="place", value_name="n"))
    assert statuses["status"][149:152].to_list() == ["ok", "partial", "ok"]


LIST = "date,code,sex\n" + "".join(
    f"2024-01-10,{c}\n" for c in ("5,F", "5.0,M", "10,F", ",M", "8,F")
)


@pytest.mark.parametrize(
    ("where", "count"),
    [
        ("code!=5", 3),
        ("code != 5", 3),
        (["code!=5", "code!=8"], 2),
        (["code!=5", "sex=female"], 2),
        ("code!=7", 5),
        ("code!=", 4),
    ],
)
def test_where_leaves_rows_out(tally, where, count):
    assert tally(LIST, where=where) == {"2024-01-10": count}


@pytest.mark.parametrize("operator", [">=", "<=", "<", ">", "==", "<>", "~=", "=~", "!==", "=!"])
def test_other_operators_are_refused(tally, operator):
    with pytest.raises(InputError, match="knows only = and !="):
        tally(LIST, where=f"code{operator}5")


def test_a_register_and_a_table_of_populations_leave_out_the_same(save, tmp_path):
    deaths = save("year,sex,deaths\n2020,F,4\n2020,M,6\n")
    people = save("year,sex,population\n2020,F,900\n2020,M,800\n", "people.csv")
    atalaia.ingest(deaths, tmp_path / "register")
    for source in (deaths, tmp_path / "register"):
        found = atalaia.counts(source, where="sex!=M", population_table=people)
        assert found.row(0)[1:] == (4, 900)


def test_two_places_spelt_alike_are_not_one_in_a_filter(tally, caplog):
    content = "date,town,cases\n2024-01-10,Marau,3\n2024-01-10,Maraú,8\n"
    assert tally(content, where="town=Marau") == {"2024-01-10": 3}
    assert "'Marau', 'Maraú'" in caplog.text
    assert tally(content, where="town=Marau", join="town") == {"2024-01-10": 11}


def test_signs_and_ranges_are_not_punctuation(tally, caplog):
    labels = ("<1", "1", "1-4", "14")
    tally("date,kind\n" + "".join(f"2024-01-10,{x}\n" for x in labels), by="kind")
    assert "differ only" not in caplog.text


@pytest.mark.parametrize("mean", [6, 74])
def test_a_column_that_may_be_ages_is_asked_about(tally, mean):
    rng = np.random.default_rng(0)
    rows = [f"{day},{rng.choice(['k', 'n'])},{int(rng.gamma(20, mean / 20))}" for day in DAYS[:60]]
    content = "\n".join(["date,sukupuoli,ika", *rows])
    with pytest.raises(InputError, match="counts, or ages"):
        tally(content)
    assert sum(tally(content, count="none").values()) == 60


def test_two_columns_about_one_age_are_not_age_groups(tally):
    rows = [f"{day},1,{50 + at * 7 % 40}" for at, day in enumerate(DAYS[:60])]
    with pytest.raises(InputError, match="--count none"):
        tally("\n".join(["fecha,edad_tipo,edad_cant", *rows]))


def test_values_in_a_list_are_refused_when_they_match_nothing(tally):
    with pytest.raises(InputError, match="once for each value"):
        tally("date,verdict\n2020-01-01,5\n2020-01-01,8\n2020-01-02,1", where="verdict!=5,8")


def test_steady_counts_under_an_unknown_heading_are_not_ages(tally):
    counts = np.random.default_rng(0).poisson(74, 60)
    content = "\n".join(
        ["date,kuolleet", *(f"{d},{n}" for d, n in zip(DAYS, counts, strict=False))]
    )
    assert sum(tally(content).values()) == counts.sum()


def test_spanish_headings(read, tally):
    people = "Fecha de nacimiento;Fecha de defunción;Fecha de registro;Edad;Sexo\n"
    people += "01/02/1950;13/01/2024;15/01/2024;73;Mujer\n"
    assert read(people, by="age_group", where="sex=female").events.frame.rows() == [
        (dt.date(2024, 1, 13), dt.date(2024, 1, 15), "65-74", 1)
    ]
    table = "Año;Semana epidemiológica;Provincia;Población;Defunciones\n2024;2;Salta;900;7\n"
    assert tally(table, by="province") == {"Salta 2024-01-07": 7}


@pytest.mark.parametrize(
    ("header", "row"), [("ID_AGRAVO", "A279"), ("ID_AGRAVO,TP_IDADE", "J11,3")]
)
def test_five_is_a_discard_only_on_the_dengue_form(read, header, row):
    reading = read(f"DT_NOTIFIC,CLASSI_FIN,{header}\n2024-01-10,5,{row}\n")
    assert "Discarded cases" not in reading.understood


def test_only_the_first_labels_that_are_spelt_alike_are_named(tally, caplog):
    rows = [f"2024-01-05,{e}{letter},3\n" for letter in "abcdefghijk" for e in "EÉ"]
    tally("date,place,count\n" + "".join(rows), by="place")
    assert "'Eg' and 'Ég'; 'Eh' and 'Éh'; and 3 more. They" in caplog.text
