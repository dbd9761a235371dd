"""Fitted heat models, against simulated truth and real cities."""

import datetime as dt
import json
import pickle

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

import atalaia
from atalaia import InputError
from atalaia.analyses.heat.methods.model.effect import exposure
from atalaia.simulate.weather import simulate_city

SUMMER = pl.col("date").dt.month().is_between(5, 9)
HOT = pl.col("temperature") > 33


@pytest.fixture(scope="module")
def city():
    return simulate_city(deaths=150)


@pytest.fixture(scope="module")
def fit(city):
    return atalaia.heat_fit(city)


@pytest.fixture(scope="module")
def towns():
    """A city and five villages with the same effect. Three share each weather."""
    rng = np.random.default_rng(0)
    tables = []
    for number, name in enumerate("ABCDEF"):
        town = simulate_city(seed=number // 3, per_degree=0.06)
        deaths = rng.poisson((1.5 if number else 200) * (1 + town["effect"].to_numpy()))
        tables.append(town.with_columns(deaths=deaths, district=pl.lit(name)))
    return pl.concat(tables)


def saved(fit, folder):
    fit.save(folder / "model.json")
    return json.loads((folder / "model.json").read_bytes())


def against_truth(table, fit):
    return atalaia.heat_index(table, model=fit).with_columns(true=table["effect"]).filter(HOT)


def test_auto_recovers_a_simulated_effect(city, fit):
    hot = against_truth(city, fit)
    assert hot["index"].mean() == pytest.approx(hot["true"].mean(), rel=0.15)
    assert hot["true"].is_between(hot["index_lower"], hot["index_upper"]).mean() > 0.8
    summers = fit.attributable()
    due = city.filter(SUMMER).select(pl.col("deaths") * pl.col("effect") / (1 + pl.col("effect")))
    assert (
        summers["attributable_lower"].sum() < due.sum().item() < summers["attributable_upper"].sum()
    )
    curve = fit.curve().filter(temperature=35).row(0, named=True)
    assert curve["index_lower"] < 0.04 * 5 < curve["index_upper"]


def test_more_heat_never_means_fewer_deaths():
    city = simulate_city(per_degree=-0.02, seed=1)
    fit = atalaia.heat_fit(city)
    index, warmer = (
        atalaia.heat_index(city.with_columns(pl.col("tmax") + step), model=fit) for step in (0, 1)
    )
    assert (warmer["index"] >= index["index"]).all()
    assert set(index["level"]) <= {"none", "not-significant"}


def test_villages_gain_from_pooling(towns):
    def error(table, **options):
        hot = against_truth(table, atalaia.heat_fit(table, **options))
        hot = hot.filter(pl.col("district") != "A") if options else hot
        return (hot["index"] - hot["true"]).abs().mean()

    alone = np.mean([error(towns.filter(district=name)) for name in "BCDEF"])
    assert error(towns, by="district") < 0.6 * alone


@pytest.mark.parametrize("method", ["auto", "icaro"])
def test_a_southern_summer_is_one_season(method, tmp_path):
    city = simulate_city(deaths=150, southern=True)
    fit = atalaia.heat_fit(city, method=method, threshold=[30] * (method == "icaro"))
    assert saved(fit, tmp_path)["months"] == [11, 3]
    assert set(fit.attributable()["days"]) == {151, 152}
    hot = against_truth(city, fit)
    assert hot["index"].mean() == pytest.approx(hot["true"].mean(), rel=0.3)
    index = atalaia.heat_index(city, model=fit)
    summer = index.filter(pl.col("date").is_between(dt.date(2012, 11, 1), dt.date(2013, 3, 31)))
    assert summer["season_excess"][-1] == pytest.approx(summer["excess"].sum(), abs=1e-3)


def test_icaro_is_least_squares_on_what_it_chose(tmp_path):
    city = simulate_city(summers=6)
    loads = np.array([exposure("stag", city["tmax"].to_numpy(), 32, lag).least for lag in (0, 1)])
    noise = np.random.default_rng(3).normal(0, 3, city.height)
    city = city.with_columns(deaths=np.round(42 + [1.0, 1.6] @ loads + noise))
    (region,) = saved(atalaia.heat_fit(city, method="icaro", threshold="I"), tmp_path)["regions"]
    summer = city.select(SUMMER).to_series().to_numpy()
    oracle = sm.OLS(city["deaths"].to_numpy()[summer], sm.add_constant(loads.T[summer])).fit()
    assert [(term["kind"], term["lag"]) for term in region["terms"]] == [("stag", 0), ("stag", 1)]
    assert [term["estimate"] for term in region["terms"]] == pytest.approx(
        oracle.params[1:], rel=0.01
    )
    assert np.sqrt(np.diag(region["covariance"])) == pytest.approx(oracle.bse[1:], rel=0.05)
    assert region["expected"] == pytest.approx(42, abs=0.7)


def test_nothing_after_the_training_is_used(city, tmp_path):
    cut = saved(atalaia.heat_fit(city.filter(pl.col("date").dt.year() < 2014)), tmp_path)
    assert saved(atalaia.heat_fit(city, train_until="2013-12-31"), tmp_path) == cut


def test_deaths_and_temperatures_may_come_apart_and_for_summers_only(city, fit, tmp_path):
    deaths, weather = city.select("date", "deaths"), city.select("date", "tmax")
    whole = saved(fit, tmp_path)
    assert saved(atalaia.heat_fit([weather, deaths]), tmp_path) == whole
    assert saved(atalaia.heat_fit(deaths, weather=weather), tmp_path) == whole
    summers = city.filter(SUMMER)
    short = against_truth(summers, atalaia.heat_fit(summers))
    assert short["index"].to_list() == pytest.approx(against_truth(summers, fit)["index"], abs=0.02)


def test_missing_deaths_are_not_zeros(city, fit):
    holed = city.with_columns(pl.when(pl.col("tmax").round() != 34).then("deaths"))
    found, whole = (against_truth(city, each) for each in (atalaia.heat_fit(holed), fit))
    assert found["index"].mean() == pytest.approx(whole["index"].mean(), rel=0.15)


def test_validity_is_of_summers_left_out():
    city = simulate_city(summers=4, deaths=150, per_degree=0.1)
    table = atalaia.heat_fit(city).validity().filter(fence=1.5, level="probable")
    assert table["youden"].item() > 0.7
    # With an effect in one summer only, the other summers cannot foresee it.
    calm = simulate_city(summers=4, deaths=150, per_degree=0)
    year = pl.col("date").dt.year()
    mixed = pl.concat([city.filter(year == 2010), calm.filter(year > 2010)]).drop("effect")
    rows = atalaia.heat_fit(mixed).validity().filter(fence=1.5, level="probable")
    assert rows["sensitivity"].item() < 0.3


def test_setting_up_regions(towns, tmp_path):
    regions = atalaia.heat_regions(towns, number=2)
    assert regions["region"].to_list() == ["Region 1"] * 3 + ["Region 2"] * 3
    people = towns.with_columns(residents=1000)
    fit = atalaia.heat_fit(people, by="district", regions=regions, population="residents")
    model = saved(fit, tmp_path)
    assert model["by"] == ["region"]
    assert [(r["places"], r["population"]) for r in model["regions"]] == [
        (list("ABC"), 3000),
        (list("DEF"), 3000),
    ]
    assert [r["expected"] for r in model["regions"]] == pytest.approx([203, 4.5], rel=0.08)
    own = atalaia.heat_thresholds(towns).filter(place="A")
    summer = towns.filter(SUMMER, district="A")["tmax"]
    assert own["percentile"][0] == pytest.approx(np.percentile(summer, 97.5), abs=0.01)


def test_a_series_with_too_few_deaths_stops_no_other(towns, caplog, tmp_path):
    table = towns.with_columns(pl.col("deaths") * (pl.col("district") != "B"))
    assert len(saved(atalaia.heat_fit(table, by="district"), tmp_path)["regions"]) == 5
    assert "leaves out 'B'" in caplog.text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"train_until": "2010-06-30"}, "at least 120 days"),
        ({"method": "gam"}, "auto, icaro"),
        ({"threshold": "IV"}, "--method icaro"),
        ({"method": "icaro", "threshold": "V"}, "percentile"),
        ({"months": "5-9"}, "11:3"),
        ({"temperature": "heat"}, "no column 'heat'"),
    ],
)
def test_refusals_name_their_remedy(city, options, cause):
    with pytest.raises(InputError, match=cause):
        atalaia.heat_fit(city, **options)


def test_a_fit_and_a_refusal_can_be_pickled(city, fit):
    assert pickle.loads(pickle.dumps(fit)).curve().equals(fit.curve())
    with pytest.raises(InputError) as refusal:
        atalaia.heat_index(city, model="nothing")
    assert "icaro-1999" in str(pickle.loads(pickle.dumps(refusal.value)))


def test_the_commands(cli, city, tmp_path):
    city.head(1200).write_csv(path := tmp_path / "city.csv")
    model, page = tmp_path / "m.json", tmp_path / "p.html"
    done = cli("heat", "fit", path, "-o", model, "--curve", tmp_path / "c.csv", "--report", page)
    assert done.code == 0, done.err
    assert cli("heat", "fit", path).out == model.read_text(encoding="utf-8")
    assert pl.read_csv(tmp_path / "c.csv")["index"].is_sorted()
    assert "youden" in page.read_text(encoding="utf-8")
    assert cli("heat", "index", path, "--model", model).table.height == 1200


@pytest.mark.parametrize(
    ("name", "column", "until", "prototype"),
    [
        ("lisbon", "tmax", 2019, 0.054),
        ("london", "tmax", 2001, 0.306),
        ("chicago", "tmean", 1996, 0.001),
    ],
)
def test_skill_in_later_summers(shared, name, column, until, prototype):
    path = shared / f"heat/{name}_daily.csv"
    fit = atalaia.heat_fit(path, temperature=column, train_until=f"{until}-12-31")
    deaths = pl.read_csv(path, columns=["deaths"])["deaths"].cast(float)
    later = (
        atalaia.heat_index(path, model=fit)
        .with_columns(ratio=deaths / deaths.rolling_median(57, center=True, min_samples=29))
        .filter(SUMMER, pl.col("date").dt.year() > until)
    )
    assert 1 - (later["ratio"] - later["index"]).var() / later["ratio"].var() > prototype - 0.01


@pytest.mark.parametrize(("until", "first"), [(2017, "2018-08-04"), (2019, "2022-07-13")])
def test_lisbon_is_warned(shared, until, first):
    path = shared / "heat/lisbon_daily.csv"
    index = atalaia.heat_index(path, model=atalaia.heat_fit(path, train_until=f"{until}-12-31"))
    assert index.filter(pl.col("date") >= dt.date.fromisoformat(first))["alert_index"][:2].min() > 1


@pytest.mark.parametrize("cell", [-99, None])
def test_deaths_that_are_coded_or_partly_blank_do_not_hide_the_effect(city, fit, cell):
    hottest = pl.col("tmax").rank("ordinal", descending=True) <= 10
    first = city.with_columns(
        deaths=pl.when(hottest).then(cell).otherwise("deaths"), sex=pl.lit("F")
    )
    table = pl.concat([first, city.with_columns(deaths=pl.col("deaths") // 4, sex=pl.lit("M"))])
    found, whole = atalaia.heat_fit(first if cell else table).attributable(), fit.attributable()
    assert found["days"].sum() == whole["days"].sum() - 10
    assert found["share"].mean() == pytest.approx(whole["share"].mean(), rel=0.3)
