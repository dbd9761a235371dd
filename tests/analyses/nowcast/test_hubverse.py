import datetime as dt

import polars as pl
import pytest

import atalaia

TUESDAY = dt.date(2024, 9, 17)


@pytest.fixture(scope="module")
def reports(feed):
    return pl.concat(
        feed(30, 200, seed=seed).with_columns(region=pl.lit(name), country=pl.lit("PT"))
        for seed, name in enumerate(["north", "south"])
    )


def hub(reports, **options):
    return atalaia.nowcast(reports, as_of=TUESDAY, table="hubverse", **options)


@pytest.mark.parametrize(("per", "end"), [("day", 17), ("week", 22), ("epiweek", 21)])
def test_a_period_goes_by_its_last_day(reports, per, end):
    row = hub(reports, per=per).row(-1, named=True)
    assert (row["reference_date"], row["horizon"]) == (TUESDAY, 0)
    assert row["target_end_date"] == dt.date(2024, 9, end)
    assert (row["target"], row["location"]) == (f"count per {per}", "all")


def test_a_hub_s_own_date_labels_and_levels(cli, reports, tmp_path):
    reports.write_csv(tmp_path / "reports.csv")
    common = "nowcast", tmp_path / "reports.csv", "--as-of", TUESDAY, "--per", "epiweek"
    own = "--target", "wk inc death", "--location", "PT", "--quantiles", 23
    outcome = cli(*common, *own, "--reference-date", "2024-09-28", "--hubverse", tmp_path / "h.csv")
    table = pl.read_csv(tmp_path / "h.csv", try_parse_dates=True)
    assert "last day" not in outcome.err
    assert table.select("reference_date", "target", "location").unique().rows() == [
        (dt.date(2024, 9, 28), "wk inc death", "PT")
    ]
    gap = (table["target_end_date"] - table["reference_date"]).dt.total_days()
    assert (gap == 7 * table["horizon"]).all()
    values = dict(table.filter(horizon=-1).select("output_type_id", "value").rows())
    assert list(values) == [n / 1000 for n in (10, 25, *range(50, 951, 50), 975, 990)]
    assert list(values.values()) == sorted(values.values())
    main = outcome.table.select("^q.*$").row(-1, named=True)
    assert {name: values[round(float(name[1:]) / 100, 3)] for name in main} == main


def test_a_date_within_its_week_is_told(reports, caplog):
    hub(reports, per="week", reference_date="2024-09-21")
    assert "Give 2024-09-22" in caplog.text


def test_columns_supply_the_labels(reports):
    table = hub(reports, by=["country", "region"], quantiles=[0.9, 0.5], window=7)
    assert table["location"].equals(table["region"])
    assert table["output_type_id"].head(2).to_list() == [0.5, 0.9]
    assert set(table["target"]) == {"count per 7 days"}
    assert set(hub(reports, by=["country", "region"], location="country")["location"]) == {"PT"}
    named = reports.rename({"region": "target", "country": "location"})
    table = hub(named, by=["target", "location"])
    assert set(table.select("target", "location").rows()) == {("north", "PT"), ("south", "PT")}
    with pytest.raises(atalaia.InputError, match="Leave out --target"):
        hub(named, by="target", target="deaths")


@pytest.mark.parametrize("levels", [9, "5,50,95", "median", "0,0.5", "nan", []])
def test_wrong_levels_are_refused(reports, levels):
    with pytest.raises(atalaia.InputError, match="Give 7, 23"):
        hub(reports, quantiles=levels)


def test_its_options_are_not_ignored_for_another_table(reports):
    with pytest.raises(atalaia.InputError, match="Add --hubverse"):
        atalaia.nowcast(reports, quantiles=23)
