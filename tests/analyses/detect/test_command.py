"""What holds for every method, and the command's options."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import atalaia
from atalaia.analyses.detect.commands import DETECT
from atalaia.analyses.detect.methods import all_methods

CONTRACT = [
    "date",
    "observed",
    "expected",
    "lower",
    "upper",
    "statistic",
    "alarm",
    "method",
    "status",
]
NO_VERDICT = ["missing", "too-little-history", "not-converged", "too-many-zeros", "incomplete"]
WEEKS = np.arange(240)


def detect(table, method, **options):
    if method == "beta-glr":
        table, options = (
            table.with_columns(people=1e10),
            options | {"population": "people", "ar": 1},
        )
    return atalaia.detect(table, by="place", method=method, **options)


@pytest.fixture
def ordinary(rng):
    return rng.poisson(40 + 15 * np.sin(WEEKS / 8.3)).astype(float)


@pytest.mark.parametrize("method", all_methods())
def test_odd_series_get_a_status_and_stop_no_other(weekly, ordinary, method):
    ordinary[-1] = 400
    table = weekly(
        ordinary=ordinary,
        zeros=0 * WEEKS,
        constant=0 * WEEKS + 12,
        one_case=1 * (WEEKS == 100),
        one_spike=10**6 * (WEEKS == 205),
        gaps=np.where(WEEKS % 5 == 3, np.nan, ordinary),
        young=np.where(WEEKS < 237, np.nan, ordinary),
        stopped=np.where(WEEKS > 200, np.nan, ordinary),
        fractions=ordinary / 7,
        huge=ordinary * 10**6,
        corrected=np.where(WEEKS == 238, -3, ordinary),
    )
    start = table["date"][232]
    found = detect(table, method, start=start)
    assert found.columns[: len(CONTRACT) + 1] == ["place", *CONTRACT]
    assert found.filter(pl.col("alarm").is_null() != pl.col("status").is_in(NO_VERDICT)).is_empty()
    assert found.filter(
        pl.col("alarm") != (pl.col("observed") > pl.col("upper") * 1.00001)
    ).is_empty()
    assert found.select(pl.selectors.float().is_infinite().any()).sum_horizontal().item() == 0
    assert found.filter(pl.col("place").is_in(["young", "stopped"]))["alarm"].count() == 0
    assert not found.filter(pl.col("place").is_in(["zeros", "constant"]))["alarm"].any()
    among, alone = (
        found.filter(place="ordinary"),
        detect(weekly(ordinary=ordinary), method, start=start),
    )
    assert among["alarm"][-1]
    assert found.filter(place="gaps")["alarm"][-1]
    np.testing.assert_allclose(among["expected"], alone["expected"], rtol=1e-3)


@pytest.mark.parametrize("method", all_methods())
def test_limits_use_only_earlier_periods(weekly, ordinary, method):
    table = weekly(a=ordinary)
    changed = weekly(a=np.where(WEEKS >= 230, 900, ordinary)[:235])
    before, after = (detect(each, method, start=table["date"][222]) for each in (table, changed))
    assert_frame_equal(before.head(8), after.head(8))
    assert before["expected"][8] == after["expected"][8]


@pytest.mark.parametrize("method", [name for name in all_methods() if name != "beta-glr"])
def test_nothing_is_learnt_after_the_training_span(weekly, ordinary, method):
    tables = weekly(a=ordinary), weekly(a=np.where(WEEKS > 190, 2 * ordinary, ordinary))
    before, after = (detect(t, method, train_until=t["date"][190]) for t in tables)
    assert before["date"][0] == tables[0]["date"][191]
    assert before["expected"].to_list() == after["expected"].to_list()
    assert before["expected"].null_count() == 0


@pytest.mark.parametrize("method", ["auto", "farrington", "ears-c3", "control-chart"])
def test_a_verdict_does_not_depend_on_where_monitoring_starts(weekly, ordinary, method):
    table = weekly(a=ordinary)
    long, short = (detect(table, method, start=table["date"][week]) for week in (225, 235))
    assert_frame_equal(long.tail(5), short)


@pytest.mark.parametrize("method", all_methods())
@pytest.mark.parametrize("weeks", [2, 5])
def test_a_few_periods_give_no_verdict(weekly, method, weeks):
    found = detect(weekly(a=[4, 9, 2, 5, 50][:weeks]), method)
    assert set(found.select("alarm", "status").rows()) == {(None, "too-little-history")}


def test_blank_and_partial_counts_are_not_quiet(rng):
    days = np.datetime64("2024-01-01") + np.arange(143)
    table = pl.DataFrame({"date": days, "count": rng.poisson(1, 143)})
    assert atalaia.detect(table, per="week").select("alarm", "status").row(-1) == (
        None,
        "incomplete",
    )
    table[142, "count"] = 60
    assert atalaia.detect(table, per="week").select("alarm", "status").row(-1) == (
        True,
        "incomplete",
    )
    table = table.with_columns(pl.col("count") + 1)
    table[140, "count"] = None
    assert atalaia.detect(table).select("alarm", "status").row(140) == (None, "missing")


def test_signals_are_ranked_and_shown(cli, tmp_path, weekly, ordinary):
    rises = {"quiet": 0, "<b>large</b>": 90, "small": 45}
    table = weekly(**{place: ordinary + rise * (WEEKS == 239) for place, rise in rises.items()})
    table.write_csv(tmp_path / "in.csv")
    page = tmp_path / "page.html"
    found = cli(
        "detect", tmp_path / "in.csv", "--by=place", "--from", table["date"][-1], "--report", page
    ).table
    assert dict(found.select("place", "rank").rows()) == {
        "<b>large</b>": 1,
        "small": 2,
        "quiet": None,
    }
    text = page.read_text(encoding="utf-8").partition("<script>")[0]
    assert "<b>large" not in text
    assert text.index("&lt;b&gt;large") < text.index(">small<") < text.index(">quiet<")
    assert "Endemic channel" in text


def test_methods_are_compared_on_the_users_series(weekly, ordinary):
    table = weekly(a=ordinary)
    scores = atalaia.detect(table, table="evaluation", start=table["date"][226])
    assert {"auto", "farrington", "control-chart"} < set(scores["method"])
    own = scores.row(0, named=True)
    assert own["false_alarms"] == atalaia.detect(table, start=table["date"][226])["alarm"].mean()
    assert 0.4 < own["found"] < 0.9
    assert 0 < own["delay"] < 3


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--method=nope", "Use one of: auto"),
        ("--alpha=5", "0.01 is 1%"),
        ("--ar=1", "--method beta-glr"),
        ("--sigmas=2", "--method control-chart"),
        ("--spread=mean", "--method regression"),
        ("--method=ears-c1 --ma-scale=link", "--ma-scale has no meaning for `ears-c1`"),
        ("--method=beta-glr", "--population COL"),
        ("--method=beta-glr --population=people --ar=x", "like 1,3"),
        ("--method=farrington --rate=count", "for counts"),
        ("--rate=count --by=place", "from 0 to 1"),
        ("--rate=share", "cannot be added up"),
        ("--rate=nope", "'nope' for --rate"),
        ("--from=2030-01-01", "Give an earlier day"),
        ("--train-until=2001-01-01", "nothing to learn from"),
        ("--train-until=2030-01-01", "nothing to monitor"),
        ("--coefficients=unwritten.csv", "Only `beta-glr`"),
        ("--by=status", "the result has a column"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(cli, tmp_path, weekly, options, said):
    table = weekly(a=[4, 9, 2, 5], b=[3, 3, 8, 1]).with_columns(
        share=0.25, people=99, status=pl.lit("x")
    )
    table.write_csv(tmp_path / "in.csv")
    done = cli("detect", tmp_path / "in.csv", *options.split())
    assert (done.code, done.out) == (2, "")
    assert said in done.err


def test_a_blank_column_of_rates_is_not_called_count(weekly):
    table = weekly(a=[4, 9, 2, 5]).with_columns(share=pl.lit(None, pl.Float64))
    with pytest.raises(atalaia.InputError, match="with --rate"):
        atalaia.detect(table, rate="share")


def test_the_help_names_every_method():
    for name in all_methods():
        assert name in DETECT.options["method"].about
        assert f'"{name}"' in atalaia.detect.__doc__
