"""`excess` on simulated finished counts."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import InputError

DATE = pl.col("date")
HEAT = dt.date(2018, 8, 2), dt.date(2018, 8, 8)


def deaths(level=200.0, start="2014-01-01", stop="2019-01-01", seed=0, **columns):
    days = np.arange(start, stop, dtype="datetime64[D]")
    mean = level * np.exp(0.1 * np.cos(2 * np.pi * days.astype(int) / 365.25))
    counts = np.random.default_rng(seed).poisson(mean)
    return pl.DataFrame({"date": days, "count": counts}).with_columns(
        **{name: pl.lit(value) for name, value in columns.items()}
    )


def with_heat(table):
    """A week of 100 more deaths a day, and two ordinary days after it."""
    after = DATE.is_between(HEAT[1], HEAT[1] + dt.timedelta(days=2), "right")
    count = pl.when(after).then(185).otherwise("count")
    return table.with_columns(count=count + 100 * DATE.is_between(*HEAT))


def on(table, day):
    return table.filter(date=dt.date.fromisoformat(day)).row(0, named=True)


@pytest.fixture
def file(tmp_path):
    with_heat(deaths()).write_csv(tmp_path / "deaths.csv")
    return tmp_path / "deaths.csv"


def test_the_command_gives_the_agreed_columns(cli, file):
    daily = "date,observed,expected,upper95,upper99,z,excess,p_excess,episode,status"
    assert cli("excess", file).out.startswith(daily)
    totals = "start,end,observed,expected,excess,excess_lower,excess_upper,ratio,ratio_lower,"
    outcome = cli("excess", file, *["--period", "2018-08-02:2018-08-08"] * 2)
    assert outcome.out.startswith(totals + "ratio_upper")
    assert outcome.table.height == 2


@pytest.mark.parametrize("table", ["--episodes", "--since=2018-07-01", "--per=week"])
def test_the_report_names_the_largest_episode(cli, file, tmp_path, table):
    assert cli("excess", file, table, "--report", tmp_path / "page.html").code == 0
    assert "The largest ran from" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("method", ["auto", "serfling", "direct"])
def test_a_heat_wave_is_found_and_measured(method):
    table = with_heat(deaths())
    assert atalaia.excess(table, method=method).filter(DATE.is_between(*HEAT))["episode"].all()
    total = atalaia.excess(table, method=method, period=[HEAT]).row(0, named=True)
    assert 500 < total["excess_lower"] < 700 < total["excess_upper"] < 900


def test_the_four_tables_agree():
    table = pl.concat([with_heat(deaths(region="North")), deaths(seed=1, region="South")])
    span = dt.date(2018, 7, 1), dt.date(2018, 8, 31)
    daily = atalaia.excess(table, by="region").filter(DATE.is_between(*span), region="North")
    total = atalaia.excess(table, by="region", period=[span]).row(0, named=True)
    above = daily.filter(pl.col("observed") > pl.col("upper95"))
    assert total["excess"] == pytest.approx(daily["excess"].sum(), abs=0.01)
    assert total["excess_above_limit"] == pytest.approx(above["excess"].sum(), abs=0.01)
    running = on(atalaia.excess(table, by="region", since=span[0]), "2018-08-31")
    for name in ("observed", "excess", "excess_lower", "excess_upper"):
        assert running[name] == pytest.approx(total[name])
    largest = atalaia.excess(table, by="region", episodes=True).sort("excess").row(-1, named=True)
    assert (largest["region"], largest["start"], largest["end"]) == ("North", *HEAT)
    assert not largest["open"]


def test_an_episode_is_open_until_two_quiet_days_have_passed():
    table = with_heat(deaths())
    days = ("2018-08-08", "2018-08-09", "2018-08-10")
    states = [atalaia.excess(table, as_of=day, episodes=True)["open"][-1] for day in days]
    assert states == [True, True, False]


def test_the_direct_methods_published_example():
    totals = {2001: 2629, 2002: 2658, 2003: 9999, 2004: 2776}
    table = pl.DataFrame({"date": [dt.date(y, 1, 1) for y in totals], "count": totals.values()})
    days = deaths(start="2001-01-01", stop="2005-01-01").with_columns(
        count=pl.when(DATE.dt.ordinal_day() == 1).then(0).otherwise("count")
    )
    options = {"exclude": "2003-01-01:2003-01-01", "period": "2004-01-01:2004-01-01"}
    both = pl.concat([days, table]).group_by("date").sum()
    row = atalaia.excess(both, method="direct", **options).row(0, named=True)
    assert (row["excess"], round(row["ratio"], 2), round(row["p_value"], 3)) == (132.5, 1.05, 0.005)
    assert row["excess_upper"] - 132.5 == pytest.approx(1.96 * (2776 + 2643.5 / 2) ** 0.5, abs=0.1)
    row = atalaia.excess(both, method="direct", interval="poisson-excess", **options)
    assert row.select("excess_lower", "excess_upper").row(0) == (110, 156)


@pytest.mark.parametrize("method", ["auto", "serfling", "momo", "direct"])
@pytest.mark.parametrize(
    "options", [{"train_until": "2017-12-31"}, {"exclude": "2018-01-01:2018-12-31"}]
)
def test_what_is_left_out_has_no_say_in_the_baseline(method, options):
    table = deaths()
    doubled = table.with_columns(pl.col("count") * (1 + (DATE.dt.year() == 2018)))
    results = [atalaia.excess(t, method=method, per="week", **options) for t in (table, doubled)]
    assert results[0]["expected"].equals(results[1]["expected"])
    assert on(results[1], "2018-06-04")["episode"]


@pytest.mark.parametrize("method", ["auto", "serfling", "momo", "direct"])
@pytest.mark.parametrize("days", [1, 9, 200])
def test_under_a_year_gives_a_status_and_no_numbers(method, days):
    result = atalaia.excess(deaths().head(days), method=method, per="week")
    assert set(result["status"]) == {"too-little-history"}
    assert result["expected"].is_null().all()
    assert result["p_excess"].is_null().all()
    assert not result["episode"].any()


def test_under_three_years_is_a_short_history():
    assert set(atalaia.excess(deaths().head(700))["status"]) == {"short-history"}


def test_a_cubic_is_not_extended_calmly():
    result = atalaia.excess(deaths(), method="serfling", train_until="2017-12-31")
    assert [on(result, f"2018-{m}-15")["status"] for m in ("01", "12")] == ["ok", "extrapolated"]


def test_absent_rows_are_not_zeros():
    gap = dt.date(2017, 3, 8), dt.date(2017, 5, 31)
    table = deaths().filter(~DATE.is_between(*gap))
    result = atalaia.excess(table)
    assert set(result.filter(DATE.is_between(*gap))["status"]) == {"missing"}
    assert on(result, "2017-04-01")["observed"] is None
    whole = atalaia.excess(deaths())
    assert result["expected"].to_numpy() == pytest.approx(whole["expected"].to_numpy(), rel=0.02)
    total = atalaia.excess(table, period="2017-01-01:2017-12-31").row(0, named=True)
    assert (total["excess"], total["status"]) == (None, "missing")
    week = on(atalaia.excess(table, per="week"), "2017-03-06")
    assert (week["excess"], week["status"]) == (None, "partial")


def test_a_sparse_table_that_omits_its_zeros_has_the_same_baseline():
    table = deaths(0.7)
    table = table.filter(DATE.is_between(*table.filter(pl.col("count") > 0)["date"][[0, -1]]))
    assert atalaia.excess(table.filter(pl.col("count") > 0)).equals(atalaia.excess(table))


def test_unfinished_last_days_are_marked():
    table = deaths().with_columns(pl.col("count") // (1 + (dt.date(2018, 12, 30) <= DATE)))
    assert atalaia.excess(table)["status"][-3:].to_list() == ["ok", *["possibly-incomplete"] * 2]


def test_population_growth_is_not_excess():
    days = deaths()["date"]
    people = 1e6 * (1 + 0.25 * np.clip((np.arange(len(days)) - 1461) / 200, 0, 1))
    table = deaths(200 * people / 1e6).with_columns(people=people.round())
    options = {"count": "count", "train_until": "2017-12-31", "period": "2018-01-01:2018-12-31"}
    assert atalaia.excess(table, **options)["ratio_lower"][0] > 1.1
    ratio = atalaia.excess(table, population="people", **options)["ratio"][0]
    assert ratio == pytest.approx(1, abs=0.02)


def test_yearly_populations_make_no_jump_and_their_growth_is_carried_on(tmp_path):
    years = np.arange(2014, 2018)
    people = pl.DataFrame({"year": years, "population": 1e6 * 1.06 ** (years - 2014)})
    people.with_columns(pl.col("population").round()).write_csv(tmp_path / "people.csv")
    table = deaths(200 * 1.06 ** (np.arange(1826) / 365.25))
    options = {"population_table": tmp_path / "people.csv", "train_until": "2017-12-31"}
    result = atalaia.excess(table, **options)
    assert result["expected"].log().diff().abs().max() < 0.02
    assert result.tail(365)["excess"].mean() == pytest.approx(0, abs=4)


def test_momo_fits_children_without_a_season():
    table = pl.concat([deaths(age_group=group) for group in ("5-14", "15-44")])
    result = atalaia.excess(table, by="age_group", method="momo", per="week")
    swing = dict(result.group_by("age_group").agg(pl.col("expected").std()).rows())
    assert swing["5-14"] < 0.3 * swing["15-44"]


def test_history_lengthens_the_series_that_it_covers():
    table = pl.concat([deaths(region="North"), deaths(seed=1, region="South")])
    recent, history = table.filter(DATE.dt.year() > 2017), table.filter(region="North")
    result = atalaia.excess(recent.filter(DATE.dt.month() > 6), by="region", history=history)
    assert result.select("region", "status").unique().sort("region").rows() == [
        ("North", "ok"),
        ("South", "too-little-history"),
    ]
    whole = atalaia.excess(history).tail(184)["expected"].to_numpy()
    assert result["expected"].head(184).to_numpy() == pytest.approx(whole, rel=1e-3)


@pytest.mark.parametrize("stop", ["2018-07-01", "2019-01-01"])
def test_the_history_of_other_events_is_not_used(stop, caplog):
    caplog.set_level("INFO", "atalaia")
    result = atalaia.excess(deaths(start="2018-07-01"), history=deaths(900, stop=stop))
    assert set(result["status"]) == {"too-little-history"}
    assert "history was not used" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--method farrington", "Use one of: auto"),
        ("--method momo", "--per week"),
        ("--train-until 2001-01-01", "Give a later day"),
        ("--exclude 2018-01-01", "Write a range"),
        ("--period 2018-12-01:2019-02-01", "run from 2014-01-01 to 2018-12-31"),
        ("--since 2020-01-01", "--since reaches 2020-01-01"),
        ("--since 2018-01-01 --episodes", "Give one"),
        ("--interval silcocks", "Add --period"),
        ("--max-delay 7", "no report dates"),
        ("--history nowhere.csv", "--history: "),
    ],
)
def test_bad_options_name_cause_and_remedy(cli, file, arguments, words):
    outcome = cli("excess", file, *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_stratum_cannot_take_a_results_name():
    with pytest.raises(InputError, match="--by cannot be 'status'"):
        atalaia.excess(deaths(status="final"), by="status")
