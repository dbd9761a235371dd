from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import completeness_estimate as estimate
from atalaia.analyses.completeness.estimate import METHODS
from atalaia.simulate.population import simulate_censuses


def test_south_africa_matches_every_reference_answer(shared):
    table = pl.read_csv(shared / "completeness/south_africa_2001_2007_males.csv")
    answers = pl.read_csv(shared / "completeness/reference_answers.csv")
    assert answers.height == 8
    for answer in answers.iter_rows(named=True):
        method = answer["method"].lower()
        source = table if answer["migration"] == "yes" else table.drop("net_migrants_total")
        ages = (
            "25:60" if "seg" in method else "5:85" if "85" in answer["ages_as_stated"] else "5:80"
        )
        for first_step in (None, "5:80"):
            found = estimate(source, method=method, ages=ages, ggb_ages=first_step)
            tolerance = 0.002 if method == "ggb" else 0.03
            assert found["completeness"].item() == pytest.approx(
                answer["completeness"], abs=tolerance
            )


def test_el_salvador(shared, cli):
    path = shared / "completeness/el_salvador_1961_females.csv"
    found = cli("completeness", "estimate", path, "--ages", "5:65").table
    assert found.columns[:4] == ["method", "completeness", "lower", "upper"]
    row = found.row(0, named=True)
    assert row["method"] == "brass"
    assert row["completeness"] == pytest.approx(0.820, abs=0.0005)
    assert row["growth_rate"] == pytest.approx(0.0287, abs=0.00005)
    assert row["lower"] < 0.8 < 0.9 < row["upper"]


def test_least_squares_is_numpys(shared):
    path = shared / "completeness/el_salvador_1961_females.csv"
    options = {"ages": (5, 65), "slope": "least-squares"}
    points = estimate(path, table="diagnostics", **options).filter("used")
    slope = np.polyfit(points["x"], points["y"], 1)[0]
    assert estimate(path, **options)["completeness"].item() == pytest.approx(1 / slope, abs=0.003)


def test_every_brazilian_state_gets_a_result_for_each_pair_of_censuses(shared):
    path = shared / "completeness/brazil_states_census_years.csv"
    found = estimate(path, by=["state", "sex"])
    assert found.height == 27 * 2 * 3
    assert found["completeness"].null_count() == 0
    latest = dict(found.filter(sex="female", year2=2010).select("state", "completeness").rows())
    assert latest["Maranhão"] < 0.7 < 0.95 < latest["Rio Grande do Sul"]
    by_year = estimate(path, by=["state", "sex", "year"], where="year=2010")
    assert set(by_year["method"]) == {"brass"}
    assert by_year["note"].str.contains("not that of a stable").mean() > 0.9


def test_every_estimator_recovers_the_share_removed():
    cases = product((0.5, 0.8, 1.0), (-0.005, 0.015, 0.035), (0.4, 1, 2), (70, 85, 100))
    tables = [
        simulate_censuses(share, growth=growth, mortality=mortality, open_age=top).with_columns(
            pl.col("age").cast(pl.String).replace(str(top), f"{top}+"), case=number, truth=share
        )
        for number, (share, growth, mortality, top) in enumerate(cases)
    ]
    found = estimate(pl.concat(tables), by=["case", "truth"], method="all")
    truth = found["truth"].cast(pl.Float64)
    assert found.height == 4 * len(tables)
    assert (found["completeness"] - truth).abs().max() < 0.02
    assert truth.is_between(found["lower"], found["upper"]).all()
    assert set(found.filter(truth="0.8")["status"]) == {"ok"}


def test_unequal_censuses_mislead_seg_alone_and_are_told():
    found = estimate(simulate_censuses(0.8, census_ratio=0.92), method="all")
    rows = {row["method"]: row for row in found.iter_rows(named=True)}
    for method in ("ggb", "ggb-seg"):
        assert rows[method]["completeness"] == pytest.approx(0.8, abs=0.02)
        assert rows[method]["census_ratio"] == pytest.approx(0.92, abs=0.01)
        assert "differ in coverage" in rows[method]["note"]
    assert rows["seg"]["completeness"] > 0.9
    assert "drifts with age" in rows["seg"]["note"]


@pytest.mark.parametrize("method", ["ggb", "seg", "ggb-seg"])
def test_migration_is_allowed_for(method):
    # The same age structure, growing 1% a year faster through arrivals at every age.
    table = simulate_censuses(0.8).with_columns(
        pop2=pl.col("pop2") * np.exp(0.1), deaths_per_year=pl.col("deaths_per_year") * np.exp(0.05)
    )
    moved = table.with_columns(net_migrants_total=0.1 * (pl.col("pop1") * pl.col("pop2")).sqrt())
    assert estimate(moved, method=method)["completeness"].item() == pytest.approx(0.8, abs=0.02)
    assert estimate(table, method=method)["status"].item() == "doubtful"


def test_a_long_table_gives_what_the_wide_one_does():
    wide = simulate_censuses(0.7, growth=0.03)
    rate = pl.col("deaths_per_year") / (pl.col("pop1") * pl.col("pop2")).sqrt()
    long = pl.concat(
        wide.select("age", year=f"year{n}", population=f"pop{n}", deaths=rate * pl.col(f"pop{n}"))
        for n in (2, 1)
    )
    columns = ["method", "completeness", "year", "year1", "year2"]
    assert estimate(long).select(columns).equals(estimate(wide).select(columns))


def test_the_open_groups_life_expectancy_can_be_given():
    table = simulate_censuses(0.8, open_age=75)
    short, long = (estimate(table, method="seg", life_expectancy=e) for e in (4, 14))
    assert short["completeness"].item() < 0.79 < 0.81 < long["completeness"].item()


def test_the_ratio_has_poissons_interval_and_one_row_a_year():
    table = pl.DataFrame(
        {"year": [2000, 2001, 2001], "registered": [100, 30, 60], "expected": [125, 40, 60]}
    )
    found = estimate(table)
    assert found.select("method", "year", "completeness").rows() == [
        ("ratio", 2000, 0.8),
        ("ratio", 2001, 0.9),
    ]
    assert (found["lower"][0], found["upper"][0]) == pytest.approx(
        (81.36 / 125, 121.63 / 125), abs=1e-3
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bras"}, "Use one of"),
        ({"ages": "65:5"}, "like 5:65"),
        ({"ages": "80:100"}, "wider range"),
        ({"life_expectancy": 70}, "open group"),
        ({"by": "region"}, "no column 'region'"),
        ({"method": "ratio"}, "'registered' and 'expected'"),
    ],
)
def test_a_wrong_option_is_explained(options, message):
    with pytest.raises(atalaia.InputError, match=message):
        estimate(simulate_censuses(0.8), **options)


def test_a_method_needs_only_its_entry_and_takes_its_place_in_order(monkeypatch):
    monkeypatch.setitem(METHODS, "again", replace(METHODS["ggb"], order=5))
    found = estimate(simulate_censuses(0.8), method="all")
    assert found["method"].to_list() == ["brass", "ggb", "seg", "ggb-seg", "again"]
    assert found.drop("method").row(4) == found.drop("method").row(1)
