"""A project with a coverage table, from its inbox to its bulletin."""

import json

import numpy as np
import polars as pl
import pytest

import atalaia

USUAL = {"north": 700, "south": 300}  # true deaths a week
WEEKS = pl.date_range(pl.date(2018, 1, 1), pl.date(2023, 12, 25), "1w", eager=True)


def coverage(region, years):
    return np.where((years < 2023) & (region == "north"), 70.0, 90.0)


@pytest.fixture
def make(tmp_path):
    """The north's coverage leaps in 2023, and no more people die."""
    rng, years = np.random.default_rng(4), np.arange(2018, 2024)
    deaths, shares = [], []
    for region, usual in USUAL.items():
        counts = rng.poisson(usual * coverage(region, WEEKS.dt.iso_year().to_numpy()) / 100)
        deaths.append(pl.DataFrame({"date": WEEKS, "region": region, "count": counts}))
        shares.append(
            pl.DataFrame({"region": region, "year": years, "coverage": coverage(region, years)})
        )
    (tmp_path / "inbox").mkdir()
    pl.concat(deaths).write_csv(tmp_path / "inbox/deaths.csv")
    pl.concat(shares).write_csv(tmp_path / "coverage.csv")

    def settle(more=""):
        (tmp_path / "atalaia.toml").write_text(
            'version = 1\n[input]\nby = ["region"]\n[baseline]\ntrain_until = 2022-12-31\n'
            f'[coverage]\ntable = "coverage.csv"\n{more}',
            encoding="utf-8",
        )
        return tmp_path

    return settle


def assert_no_excess(bulletin):
    year = pl.read_csv(bulletin / "excess.csv").filter(pl.col("date") >= "2023")
    assert year["observed"].sum() == pytest.approx(year["expected"].sum(), rel=0.03)


@pytest.mark.parametrize(("language", "said"), [("en", "About 90%"), ("pt", "cerca de 90%")])
def test_counts_are_corrected_and_better_coverage_is_no_excess(make, open_page, language, said):
    page = atalaia.run(make(), language=language)
    assert_no_excess(page.parent)
    corrected = pl.read_csv(page.parent / "corrected_by_region.csv")
    means = dict(corrected.group_by("region").agg(pl.col("corrected").mean()).rows())
    assert means == pytest.approx(USUAL, rel=0.03)
    assert said in open_page(page).inner_text("body")


def test_with_small_counts_withheld_the_baseline_still_follows_coverage(make):
    bulletin = atalaia.run(make("[bulletin]\nsuppress_below = 5\n")).parent
    assert_no_excess(bulletin)
    assert not list(bulletin.glob("corrected*"))
    assert json.loads((bulletin / "summary.json").read_bytes())["topics"] == {}


def test_a_missing_table_stops_the_run_and_is_named(make, cli):
    folder = make()
    (folder / "coverage.csv").unlink()
    outcome = cli("run", folder)
    assert outcome.code == 2
    assert "coverage.csv" in outcome.err
