import numpy as np
import polars as pl
import pytest

from atalaia import InputError, completeness_interpolate
from atalaia import completeness_project as project
from atalaia.analyses.completeness.methods.by_year import significance
from atalaia.analyses.completeness.methods.by_year.shifts import find_shifts

YEARS = np.arange(1991, 2012)


def series(values, years=YEARS):
    return pl.DataFrame({"year": years, "coverage": np.round(values, 4)})


def logistic(ceiling, years=YEARS):
    return ceiling / (1 + np.exp(-0.15 * (years - 1990)))


def chosen(table):
    return table.filter("chosen").row(0, named=True)


@pytest.fixture(scope="module")
def northeast(shared):
    return project(shared / "published/coverage_brazil_northeast.csv", by="region")


def test_all_of_rs_fits_are_matched(shared, northeast):
    theirs = pl.read_csv(shared / "reference/coverage_fits.csv")
    both = theirs.join(northeast, ["region", "model"], suffix="_ours")
    assert both.height == 30
    for name in ("mae", "mpe", "mse"):
        assert both[f"{name}_ours"].to_numpy() == pytest.approx(both[name].to_numpy(), abs=0.02)
    assert both["year"].to_list() == both["first_year_99"].to_list()
    never = both.filter(status="never")
    assert never.height == 6
    assert never["ceiling"].to_numpy() == pytest.approx(never["p1"].to_numpy(), abs=0.01)


def test_every_state_shifts_in_2000_and_gets_one_choice_that_knows_it(northeast):
    choices = northeast.filter("chosen")
    assert choices["region"].to_list() == northeast["region"].unique(maintain_order=True).to_list()
    assert set(choices["shift_year"]) == {2000}
    assert choices["model"].str.contains("shift|drift").all()


def test_the_published_rules(shared, cli, tmp_path):
    rules = ["completeness", "project", "--by", "region", "--select", "published"]
    states = tmp_path / "states.csv"
    cli(*rules, shared / "published/coverage_brazil_northeast.csv", "--whole", "NE", "-o", states)
    years = dict(pl.read_csv(states).filter("chosen").select("region", "adopted_year").rows())
    # Alagoas gets 2015 by itself, and Bahia the mean of 2036, 2025 and 2022.
    assert [years[name] for name in ("NE", "MA", "AL", "BA", "CE")] == [
        2020,
        2028,
        2020,
        2028,
        None,
    ]
    semiarid = shared / "published/coverage_semiarid.csv"
    parts = cli(*rules, semiarid, "--whole", states, "--not-before", 2021).table.filter("chosen")
    assert parts.height == 8
    for name, year in parts.select("region", "adopted_year").rows():
        assert (
            year is None if years[name] is None else year is None or year >= max(years[name], 2021)
        )


def test_a_true_curve_gives_its_year_whatever_the_order_and_gaps():
    due = next(year for year in range(2012, 2100) if logistic(101, year) >= 99)
    table = series(logistic(101)).filter(~pl.col("year").is_in([1992, 2004])).reverse()
    row = chosen(project(table))
    assert (row["model"], row["year"], row["year_lower"], row["year_upper"]) == (
        "logistic",
        due,
        due,
        due,
    )
    path = project(table, table="forecast").filter(year=2015).row(0, named=True)
    assert (path["coverage"], path["status"]) == (
        pytest.approx(logistic(101, 2015), abs=0.01),
        "projected",
    )


def test_a_curve_that_levels_off_never_gets_there():
    row = chosen(project(series(logistic(92))))
    assert (row["year"], row["status"], row["ceiling"]) == (
        None,
        "never",
        pytest.approx(92, abs=0.01),
    )
    assert chosen(project(series(logistic(92)), target=90))["year"] == 2016


def test_a_shift_is_not_taken_for_growth():
    noise = np.random.default_rng(0).normal(0, 0.1, len(YEARS))
    found = project(series(60 + 0.5 * (YEARS - 1991) + 15 * (YEARS >= 2005) + noise))
    row = chosen(found)
    assert row["shift_year"] == 2005
    assert row["year_lower"] <= 2039 <= (row["year_upper"] or 9999)
    assert row["year"] == pytest.approx(2039, abs=5)
    assert found.filter(model="holt")["year"].item() != row["year"]


def test_noise_and_single_odd_years_are_seldom_shifts():
    rng = np.random.default_rng(0)
    noisy = logistic(98) + rng.normal(0, 1.5, (300, len(YEARS)))
    assert np.mean([find_shifts(each).any() for each in noisy]) < 0.06
    assert not find_shifts(logistic(98) - 12 * (YEARS == 2000)).any()


def test_the_interval_holds_the_true_year():
    rng = np.random.default_rng(1)
    noisy = [
        series(logistic(101) + rng.normal(0, 0.5, 21)).with_columns(region=n) for n in range(30)
    ]
    rows = project(pl.concat(noisy), by="region").filter("chosen")
    assert (
        (rows["year_lower"] <= 2017) & (rows["year_upper"].fill_null(9999) >= 2017)
    ).mean() >= 0.9
    assert (rows["year_upper"] - rows["year_lower"]).median() < 12
    alone = project(noisy[7], by="region").filter("chosen")
    assert alone.equals(rows.filter(region="7"))


def test_awkward_series_each_get_a_status(cli, tmp_path):
    tables = {
        "constant": series(np.full(21, 80.0)),
        "falling": series(90 - 0.5 * np.arange(21)),
        "few": series([80, 81, 82], YEARS[:3]),
        "reached": series(np.linspace(90, 100, 21)),
        "speeding": series(40 + 0.1 * np.arange(21) ** 2),
        "twice": series([80, 81, 82, 83, 84, 85, 70], [*YEARS[:6], 1993]),
    }
    parts = [t.cast({"coverage": float}).with_columns(region=pl.lit(k)) for k, t in tables.items()]
    pl.concat(parts).write_csv(path := tmp_path / "coverage.csv")
    outcome = cli("completeness", "project", path, "--diagnostics", tmp_path / "tests.csv")
    found = outcome.table
    assert outcome.out.startswith("region,model,mae,mpe,mse,year,year_lower,year_upper,chosen,")
    assert found.filter("chosen").select("region", "status").rows() == [
        ("constant", "never"),
        ("falling", "never"),
        ("reached", "reached"),
        ("speeding", "ok"),
    ]
    assert set(found.filter(region="reached")["year"].drop_nulls()) == {2009}
    stuck = found.filter(region="speeding", model="logistic").row(0, named=True)
    assert (stuck["status"], stuck["year"], stuck["mae"]) == ("not-converged", None, None)
    assert "too few years" in outcome.err
    assert "1993 has 70 here and 82 in row" in outcome.err


def test_shares_and_percent_signs_are_read():
    plain = series(logistic(101).round(1))
    signs = plain.with_columns(
        pl.col("coverage").cast(pl.String).str.replace(".", ",", literal=True) + "%"
    )
    shares = plain.select("year", completeness=(pl.col("coverage") / 100).round(3))
    assert project(signs).equals(project(plain))
    assert project(shares).equals(project(plain))
    with pytest.raises(InputError, match="such as 99"):
        project(plain, target=0.99)
    with pytest.raises(InputError, match=r"row 3: '0\.82'"):
        project(series([80, 81, 0.82, 83, 84, 85], YEARS[:6]))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_tests_agree_with_statsmodels():
    from statsmodels.stats.diagnostic import het_breuschpagan
    from statsmodels.stats.stattools import durbin_watson
    from statsmodels.tsa.stattools import adfuller

    years, noise = np.arange(120.0), np.random.default_rng(3).normal(size=120)
    noise -= noise.mean()
    design = np.column_stack([np.ones(120), years])
    assert significance.breusch_pagan(years, noise) == pytest.approx(
        het_breuschpagan(noise, design)[:2]
    )
    assert significance.durbin_watson(noise, 1).statistic == pytest.approx(durbin_watson(noise))
    theirs = adfuller(noise.cumsum(), maxlag=0, regression="ct", autolag=None)[:2]
    assert significance.dickey_fuller(years, noise.cumsum()) == pytest.approx(theirs, abs=0.02)


def test_the_readings_are_the_right_way_round(shared):
    path = shared / "published/coverage_brazil_northeast.csv"
    tests = project(path, where="region=NE", table="diagnostics")
    readings = {(model, test): text for model, test, *_, text in tests.rows()}
    assert "not independent" in readings["logistic", "durbin-watson"]
    assert "No sign" in readings["holt", "durbin-watson"]
    assert "not shown to be stationary" in readings[None, "dickey-fuller"]
    assert "rising trend" in readings[None, "mann-kendall"]


def test_interpolation_as_published_and_linear():
    table = pl.DataFrame(
        {
            "year": [2000, 2001, 2002, 2003, 2004, 2005],
            "registered": [600, 700, 850, None, 900, 950],
            "coverage": [60, None, None, None, 90, None],
        }
    )
    found = completeness_interpolate(table)  # 400 and 100 are missing, so 250 in between
    assert found["coverage"].to_list() == [60, 73.6842, 77.2727, None, 90, None]
    assert found["corrected"].to_list() == [1000, 950, 1100, None, 1000, None]
    assert found["status"].to_list()[2:] == ["interpolated", "no-deaths", "census", "outside"]
    apart = [table.drop("coverage"), table.drop("registered").drop_nulls()]
    assert completeness_interpolate(apart).equals(found)
    line = completeness_interpolate(apart[1], method="linear")
    assert line["coverage"].to_list() == [60, 67.5, 75, 82.5, 90]
    with pytest.raises(InputError, match="--method linear"):
        completeness_interpolate(apart[1])
    with pytest.raises(InputError, match="Only 2000"):
        completeness_interpolate(table.head(3))


def test_a_constant_series_has_its_own_value_for_a_ceiling():
    row = chosen(project(series(np.full(len(YEARS), 80.0))))
    assert (row["model"], row["status"], row["ceiling"]) == ("drift", "never", 80)
