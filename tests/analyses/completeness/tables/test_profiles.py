import numpy as np
import polars as pl
import pytest

from atalaia import InputError
from atalaia import completeness_estimate as estimate
from atalaia.simulate.population import simulate_censuses

CLEAN = simulate_censuses(0.8, growth=0.0, open_age=80).select(
    pl.col("age").cast(pl.String),
    population=pl.col("pop1").round(),
    deaths=pl.col("deaths_per_year").round(),
)


def share(table, **options):
    return estimate(table, ages="5:65", **options)["completeness"].item()


def with_row(table, age, population, deaths):
    return pl.concat([table, pl.DataFrame([(age, population, deaths)], table.schema, orient="row")])


def labelled(closed, open_group):
    ages = [closed.format(age, age + 4) for age in range(0, 80, 5)]
    return CLEAN.with_columns(age=pl.Series([*ages, open_group]))


def single_years():
    parts = [
        CLEAN.head(-1).with_columns(pl.col("age").cast(int) + n, pl.exclude("age") / 5)
        for n in range(5)
    ]
    return pl.concat([pl.concat(parts).cast({"age": pl.String}), CLEAN.tail(1)])


@pytest.mark.parametrize(
    "table",
    [
        CLEAN.sample(fraction=1, shuffle=True, seed=1),
        labelled("{}-{}", "80+"),
        labelled("{} a {} anos", "80 anos e mais"),
        CLEAN.with_columns(
            age=pl.Series([f"[{a},{a + 5})" for a in range(0, 80, 5)] + ["[80,Inf)"])
        ),
        single_years(),
        with_row(CLEAN, "(years)", None, None),
        with_row(CLEAN, "Total", CLEAN["population"].sum(), CLEAN["deaths"].sum()),
        with_row(CLEAN, None, CLEAN["population"].sum(), CLEAN["deaths"].sum()),
        CLEAN.rename({"age": "Faixa Etária", "population": "População", "deaths": "Óbitos"}),
        pl.concat(CLEAN.with_columns(sex=pl.lit(sex)) for sex in ("male", "female", "Total")),
    ],
)
def test_the_same_counts_however_written_give_the_same_share(table):
    assert share(table) == share(CLEAN) == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("label", ["Idade ignorada", "unknown", "999", None])
def test_deaths_of_unknown_age_are_shared_out(label, caplog):
    caplog.set_level("INFO", "atalaia")
    known = CLEAN.with_columns(pl.col("deaths") * 0.95)
    assert share(with_row(known, label, None, CLEAN["deaths"].sum() * 0.05)) == share(CLEAN)
    assert "1 row of unknown age" in caplog.text


def changed(column, value):
    cells = CLEAN[column].cast(pl.String).to_list()
    cells[8] = value
    return CLEAN.with_columns(pl.Series(column, cells))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (CLEAN.filter(pl.col("age") != "40"), "gap in the ages near this row: 40-44"),
        (labelled("{}-{}", "80+").filter(pl.col("age") != "40-44"), "40-44 is lacking"),
        (single_years().filter(pl.col("age") != "37"), "37 is lacking"),
        (single_years().filter(~pl.col("age").is_in(["36", "37", "38", "39"])), "36-39 is lacking"),
        (with_row(CLEAN.slice(1), None, 9.0, 1.0), "under 5 are lacking"),
        (labelled("{}-{}", "80-84"), "80-84, is not open"),
        (with_row(CLEAN, "40", 5.0, 1.0), "row 18: age 40 is in 2 rows"),
        (with_row(labelled("{}-{}", "80+"), "65+", 5.0, 1.0), "overlapping"),
        (changed("age", "40-49"), "does not fit into the five-year groups"),
        (changed("age", "Oct-14"), "row 9: 'Oct-14' is not an age"),
        (changed("deaths", "-3"), "row 9: '-3' in column 'deaths'"),
        (changed("deaths", None), "row 9: column 'deaths' is blank"),
        (changed("population", "0"), "population at age 40 is 0"),
        (CLEAN.head(6), "only from 0 to 25"),
        (CLEAN.with_columns(deaths=0), "No deaths"),
        (CLEAN.with_columns(pl.col("deaths") * 100), "No sensible line"),
        (CLEAN.drop("deaths"), "columns needed"),
        (simulate_censuses(0.8).rename({"deaths_per_year": "deaths"}), "which is meant"),
        (simulate_censuses(0.8).with_columns(year2=1990), "1 to 40 years apart"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(table, message):
    with pytest.raises(InputError, match=message):
        estimate(table)


def test_one_bad_region_does_not_stop_the_rest(cli, tmp_path):
    tables = {"a": CLEAN, "b": changed("deaths", "many"), "c": CLEAN.slice(0, 16), "d": CLEAN}
    tables["e"] = CLEAN.with_columns(deaths=pl.Series(np.r_[[9000.0] * 8, [0.0] * 9]))
    parts = [t.cast(pl.String).with_columns(region=pl.lit(name)) for name, t in tables.items()]
    pl.concat(parts).write_csv(path := tmp_path / "ages.csv")
    outcome = cli("completeness", "estimate", path, "--by", "region")
    assert outcome.table["status"].to_list() == ["ok", "failed", "doubtful", "ok", "failed"]
    assert "row 27: 'many'" in outcome.err
    assert "taken for an open group" in outcome.table["note"][2]
    summed = cli("completeness", "estimate", path)
    assert summed.code == 2
    assert "row 27" in summed.err


def test_places_that_one_census_lacks_are_not_summed():
    places = [(2000, "a"), (2010, "a"), (2010, "b")]
    table = pl.concat(CLEAN.with_columns(year=year, region=pl.lit(name)) for year, name in places)
    with pytest.raises(InputError, match="same places"):
        estimate(table)
    assert estimate(table, by="region")["status"].to_list() == ["ok", "failed"]
    assert estimate(table, as_of="2005-01-01").select("method", "year").rows() == [("brass", 2000)]


def test_a_file_as_a_portuguese_spreadsheet_saves_it(tmp_path):
    rows = [
        f"{a};{p:,.0f};{d:,.0f}".replace(",", ".")
        for a, p, d in labelled("{} a {} anos", "80+").rows()
    ]
    text = "\r\n".join(
        ["Óbitos e população", "", "Idade;População;Óbitos", *rows, "Fonte: simulada"]
    )
    (path := tmp_path / "idades.csv").write_bytes(text.encode("cp1252"))
    assert share(path) == share(CLEAN)
