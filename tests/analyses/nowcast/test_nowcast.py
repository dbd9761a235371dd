import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import atalaia

DAY = dt.date(2024, 9, 17)
QUANTILES = ["q2.5", "q10", "q25", "q50", "q75", "q90", "q97.5"]


@pytest.fixture
def reports(feed):
    north, south = (feed(60, 500, seed=seed) for seed in (1, 2))
    # A region that first reports after the day must leave no trace before it.
    newcomer = feed(20, 20).with_columns(region=pl.lit("islands"))
    return pl.concat(
        [
            north.with_columns(region=pl.lit("north")),
            south.with_columns(region=pl.lit("south")),
            newcomer,
        ]
    )


@pytest.mark.parametrize(
    ("job", "options"),
    [
        ("counts", {}),
        ("nowcast", {}),
        ("nowcast", {"per": "week"}),
        ("nowcast", {"method": "ratio"}),
        ("nowcast", {"method": "chain-ladder", "window": 7}),
        ("delays", {}),
        ("excess", {}),
    ],
)
def test_later_reports_change_nothing(reports, job, options):
    options = options | {"as_of": DAY, "by": "region", "calendar": "PT"}
    known = reports.filter(pl.col("report_date") <= DAY)
    results = [getattr(atalaia, job)(table, **options) for table in (reports, known)]
    assert_frame_equal(*results, check_exact=True)


@pytest.mark.parametrize("method", ["auto", "ratio", "chain-ladder"])
def test_a_backtest_makes_the_same_nowcast(reports, method):
    options = {"method": method, "by": "region", "calendar": "PT"}
    alone = atalaia.nowcast(reports.filter(pl.col("report_date") <= DAY), **options)
    replayed = atalaia.backtest(
        reports,
        start=DAY - dt.timedelta(days=2),
        end=DAY,
        every=2,
        horizons="0:14",
        table="predictions",
        **options,
    )
    recent = alone.filter(pl.col("date") >= DAY - dt.timedelta(days=14))
    assert_frame_equal(replayed.filter(as_of=DAY).select(alone.columns), recent, check_exact=True)


def test_a_pandas_line_list_gives_what_its_counts_give(feed):
    counts = feed(20, 90)
    line_list = counts.select(pl.col("date", "report_date").repeat_by("count").explode())
    assert_frame_equal(
        atalaia.nowcast(line_list.to_pandas(), as_of=DAY), atalaia.nowcast(counts, as_of=DAY)
    )


def test_the_command_gives_the_columns_of_the_contract_and_states_its_delay(cli, reports, tmp_path):
    reports.write_csv(tmp_path / "reports.csv")
    hub = tmp_path / "hub.csv"
    outcome = cli(
        "nowcast", tmp_path / "reports.csv", "--by", "region", "--as-of", DAY, "--hubverse", hub
    )
    table = outcome.table
    assert table.columns[:13] == [
        "region",
        "as_of",
        "date",
        "reported",
        "mean",
        *QUANTILES,
        "status",
    ]
    assert f"within {table['max_delay'][0]} days" in outcome.err

    wanted = pl.read_csv(hub, try_parse_dates=True).filter(region="south", horizon=-2)
    assert set(wanted["target_end_date"]) == {DAY - dt.timedelta(days=2)}
    assert wanted["output_type_id"].to_list() == [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
    assert tuple(wanted["value"]) == table.select(QUANTILES).row(-3)


def test_the_seed_alone_changes_the_draws(feed):
    first, again, other = (atalaia.nowcast(feed(), as_of=DAY, seed=seed) for seed in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"method": "magic"}, "auto, chain-ladder, ratio"),
        ({"max_delay": 0}, "from 1 to"),
        ({"window": 300}, "shorter window"),
        ({"preset": "vdm-2011"}, "Add --method ratio"),
        ({"as_of": "1999-01-01"}, "Give a later day"),
        ({"report_date": "none"}, "--report-date"),
        ({"method": "ratio", "table": "draws"}, "Use --method auto"),
    ],
)
def test_a_wrong_option_names_its_remedy(feed, options, remedy):
    with pytest.raises(atalaia.InputError, match=remedy):
        atalaia.nowcast(feed(days=100), **options)
