"""Baselines that follow each age's population, standardised rates, and totals that add up."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import InputError
from atalaia.analyses.excess.methods.support.standards import STANDARDS, gamma_interval

YEAR = {"train_until": "2017-12-31", "period": "2019-01-01:2019-12-31"}
RATES = {"0-64": 0.002, "65-84": 0.03, "85+": 0.15}
EUROPEAN = np.array([80_500, 17_000, 2_500]) / 100_000


@pytest.fixture(scope="module")
def ageing():
    """Rates never change. From 2018 the oldest grow by 8% a year, and the whole stays the same."""
    rng, weeks = np.random.default_rng(0), np.arange("2012-01-02", "2020-01-06", 7, "datetime64[D]")
    oldest = 300_000 * 1.08 ** np.maximum(
        (weeks - np.datetime64("2018-01-01")).astype(int) / 365, 0
    )
    people = {"0-64": 8_300_000 - oldest, "65-84": oldest * 0 + 1_700_000, "85+": oldest}
    return pl.concat(
        pl.DataFrame(
            {
                "date": weeks,
                "age_group": age,
                "deaths": rng.poisson(people[age] * rate * 7 / 365.2425),
                "population": people[age].round(),
            }
        )
        for age, rate in RATES.items()
    )


def test_ageing_is_not_excess(ageing):
    blind = atalaia.excess(ageing.drop("population"), **YEAR).row(0, named=True)
    aware = atalaia.excess(ageing, population="population", **YEAR).row(0, named=True)
    assert blind["excess_lower"] > 3000
    assert aware["excess_lower"] < 0 < aware["excess_upper"] < 2000
    assert aware["excess_per_100k"] == pytest.approx(aware["excess"] / 100, abs=1e-3)
    assert aware["excess_percent"] == pytest.approx(100 * (aware["ratio"] - 1), abs=0.01)


def test_a_bulletin_follows_the_ages_too(ageing, tmp_path):
    (tmp_path / "inbox").mkdir()
    ageing.write_csv(tmp_path / "inbox/deaths.csv")
    (tmp_path / "atalaia.toml").write_text(
        'version = 1\n[input]\nby = "age_group"\npopulation = "population"\n'
        "[baseline]\ntrain_until = 2017-12-31",
        "utf-8",
    )
    last_year = pl.read_csv(atalaia.run(tmp_path).with_name("excess.csv")).tail(52)
    assert last_year["observed"].sum() == pytest.approx(last_year["expected"].sum(), rel=0.012)


def test_the_standardised_rate_is_steady_while_the_crude_one_rises(ageing):
    spans = ["2013-01-01:2013-12-31", YEAR["period"]]
    table = atalaia.excess(ageing, population="population", standard="european", period=spans)
    truth = 100_000 * EUROPEAN @ list(RATES.values())
    assert (table["standardised_rate_lower"] < truth).all()
    assert (table["standardised_rate_upper"] > truth).all()
    assert (table["standardised_rate_upper"] - table["standardised_rate_lower"] < 15).all()
    assert table["crude_rate"][1] > 1.04 * table["crude_rate"][0]


def test_the_standards_have_their_published_totals():
    assert {name: sum(each) for name, each in STANDARDS.items()} == {
        "european": 100_000,
        "who": 100_035,
    }


def test_the_interval_is_that_of_fay_and_feuer():
    """Their example: Down syndrome among first births in Michigan, by the mother's age."""
    cases = np.array([107, 141, 60, 40, 39, 25])
    births = np.array([230_061, 329_449, 114_920, 39_487, 14_208, 3_052])
    standard = np.array([319_933, 931_318, 786_511, 488_235, 237_863, 61_313])
    weights = 1e5 * standard / standard.sum() / births
    found = [weights @ cases, *gamma_interval(weights @ cases, weights**2 @ cases, weights.max())]
    assert found == pytest.approx([92.3, 80.4, 105.8], abs=0.05)


@pytest.mark.parametrize("layout", ["column", "table", "line list"])
def test_single_ages_are_weighed_as_by_hand(layout, save):
    ages = np.arange(100)
    deaths, people = np.where(ages < 10, 0, ages // 8), 20_000 - 150 * ages
    groups = ages // 5
    by_hand = np.bincount(groups, deaths) / np.bincount(groups, people) @ STANDARDS["european"]
    rows = pl.DataFrame({"year": 2019, "age": ages, "deaths": deaths, "population": people})
    rows = pl.concat([rows.with_columns(year=2018), rows.with_columns(year=2019)])
    options = {"population": "population"}
    if layout != "column":
        options = {"population_table": save(rows.drop("deaths").write_csv(), "people.csv")}
        rows = rows.drop("population")
    if layout == "line list":
        each = rows.select("year", pl.col("age").repeat_by("deaths")).explode("age").drop_nulls()
        days = pl.duration(days=pl.int_range(pl.len()) % 365)
        rows = each.select("age", date=pl.date("year", 1, 1) + days)
    table = atalaia.excess(rows, per="year", standard="european", **options)
    assert table["standardised_rate"][-1] == pytest.approx(by_hand, rel=0.002)
    assert table["population"][-1] == people.sum()


def test_portugal_s_groups_are_matched_to_its_populations(shared):
    table = atalaia.excess(
        shared / "mortality/portugal_daily_by_age.csv",
        population_table=shared / "mortality/portugal_population_by_age.csv",
        standard="european",
        period=["2014-01-01:2014-12-31", "2019-01-01:2019-12-31"],
    )
    assert table["crude_rate"][1] > table["crude_rate"][0]
    assert 900 < table["standardised_rate"][1] < table["standardised_rate"][0] < 1050


@pytest.mark.parametrize(
    ("change", "options", "remedy"),
    [
        (lambda t: t, {}, "Give --population"),
        (
            lambda t: t.filter(age_group="85+").drop("age_group"),
            {"population": "population"},
            "age",
        ),
    ],
)
def test_a_standard_needs_populations_by_age(ageing, change, options, remedy):
    with pytest.raises(InputError, match=f"needs deaths and populations by age.*{remedy}"):
        atalaia.excess(change(ageing), standard="who", **options)


@pytest.mark.parametrize(
    "asked",
    [{}, YEAR, {"since": "2019-06-03"}, {"baseline": "ordinary", "period": YEAR["period"]}],
    ids=str,
)
def test_strata_add_up_to_the_total(ageing, asked):
    options = {"population": "population", **asked}
    table = atalaia.excess(ageing, by="age_group", with_total=True, **options)
    key, names = "date" if "date" in table else "start", ["observed", "expected", "excess"]
    total, parts = table.filter(pl.col("age_group").is_null()), table.drop_nulls("age_group")
    sums = parts.group_by(key).agg(pl.col(names).sum()).sort(key)
    assert sums.select(names).to_numpy() == pytest.approx(total.select(names).to_numpy(), abs=1e-3)
    assert total.drop("age_group").equals(atalaia.excess(ageing, **options))


def test_estimates_add_up_too(feed, cli, save, tmp_path):
    parts = [feed(40, 800, seed=n).with_columns(region=pl.lit(f"r{n}")) for n in range(3)]
    known = pl.concat(parts).filter(pl.col("report_date") <= dt.date(2024, 10, 15))
    page = tmp_path / "page.html"
    options = "--by=region", "--with-total", "--period=2024-10-08:2024-10-14", f"--report={page}"
    table = cli("excess", save(known.write_csv()), *options).table
    assert table["excess"][:3].sum() == pytest.approx(table["excess"][3], abs=1e-3)
    assert "<h2>Total</h2>" in page.read_text(encoding="utf-8")


def test_causes_share_one_population_in_their_total(ageing, save):
    people = ageing.group_by("age_group", year=pl.col("date").dt.year()).agg(
        pl.mean("population").round()
    )
    options = {
        "population_table": save(people.write_csv(), "people.csv"),
        "standard": "who",
        **YEAR,
    }
    deaths, half = ageing.drop("population"), pl.col("deaths") // 2
    parts = {"a": half, "b": pl.col("deaths") - half}
    causes = pl.concat(deaths.with_columns(deaths=d, cause=pl.lit(c)) for c, d in parts.items())
    rates = atalaia.excess(causes, by="cause", with_total=True, **options)["standardised_rate"]
    assert rates[2] == atalaia.excess(deaths, **options)["standardised_rate"][0]
    assert rates[:2].sum() == pytest.approx(rates[2], abs=0.01)


def test_a_stratum_that_joins_late_gives_the_others_no_excess(ageing):
    late = ageing.filter((pl.col("age_group") != "65-84") | (pl.col("date").dt.year() > 2014))
    table = atalaia.excess(
        late.drop("population"), by="age_group", with_total=True, period="2016-01-01:2016-12-31"
    )
    assert (table["ratio"] - 1).abs().max() < 0.02


@pytest.mark.parametrize(
    ("of_deaths", "of_people", "said"),
    [
        ({"region": "N"}, {}, "populations include region 'S'"),
        ({}, {"region": "N"}, "deaths include region 'S'"),
        ({"age_group": "85+"}, {}, "deaths are of ages 85+"),
    ],
)
def test_populations_of_other_people_are_warned_of(
    ageing, save, caplog, of_deaths, of_people, said
):
    south = ageing.with_columns(pl.col("deaths", "population").reverse().over("age_group") // 3)
    both = pl.concat(
        [ageing.with_columns(region=pl.lit("N")), south.with_columns(region=pl.lit("S"))]
    )
    people = both.group_by("region", "age_group", year=pl.col("date").dt.year()).agg(
        pl.max("population")
    )
    table = save(people.filter(True, **of_people).write_csv(), "people.csv")
    atalaia.excess(both.drop("population").filter(True, **of_deaths), population_table=table)
    assert said in caplog.text


def test_a_group_with_no_row_keeps_its_people(ageing):
    week = dt.date(2019, 6, 3)
    sparse = ageing.filter((pl.col("age_group") != "0-64") | (pl.col("date") != week))
    table = atalaia.excess(sparse, population="population").filter(date=week)
    assert table["population"][0] == pytest.approx(10_000_000, rel=1e-3)
