import datetime as dt

import numpy as np
import polars as pl
import pytest

from atalaia import InputError
from atalaia.analyses.common.chapter import Place
from atalaia.analyses.common.edition import Edition
from atalaia.analyses.common.files import LeftOut
from atalaia.analyses.common.inputs import load
from atalaia.analyses.completeness.contribution import CONTRIBUTION, CoverageSection
from atalaia.analyses.excess.briefing import brief
from atalaia.analyses.excess.compare import BaselineSettings
from atalaia.analyses.nowcast.briefing import NowcastBriefing
from atalaia.analyses.nowcast.methods.task import NowcastSettings
from atalaia.core.calendars import Calendar

WEEKS = pl.date_range(dt.date(2015, 1, 5), dt.date(2023, 12, 25), "1w", eager=True)
TIME = 2015 + (WEEKS - dt.date(2015, 1, 1)).dt.total_days().to_numpy() / 365.25 + 0.01
YEARS = np.arange(2015, 2024)
USUAL = 1000 * (1 + 0.1 * np.cos(2 * np.pi * TIME))
WAVE = 400.0 * WEEKS.is_between(dt.date(2023, 6, 1), dt.date(2023, 7, 10)).to_numpy()
COVERAGES = {
    "steady": lambda time: np.full(len(time), 95.0),
    "rising": lambda time: np.interp(time, [2021.5, 2024], [60, 90]),
    "stepping": lambda time: np.where(time < 2023, 70.0, 85.0),
}


def registered(region, extra=0.0):
    deaths = np.random.default_rng(len(region)).poisson(
        (USUAL + extra) * COVERAGES[region](TIME) / 100
    )
    return pl.DataFrame({"date": WEEKS, "region": region, "count": deaths, "population": 5e6})


def write_coverage(folder, regions=COVERAGES, years=YEARS):
    parts = [
        pl.DataFrame({"region": r.upper(), "year": years, "coverage": COVERAGES[r](years + 0.5)})
        for r in regions
    ]
    pl.concat(parts).write_csv(folder / "coverage.csv")
    return CoverageSection(table="coverage.csv")


def briefed(view, histories=None, **baseline):
    recent = NowcastBriefing(view, Calendar(), NowcastSettings())
    return brief(recent, BaselineSettings(**baseline), histories or {})


def adjust(section, folder, view, histories, language="en"):
    edition = Edition(
        folder, view.as_of, language, sections=[section], view=view, histories=histories
    )
    edition.correction = CONTRIBUTION.adjust(edition)
    return edition


def last_years_ratios(briefing):
    return [
        ratio
        for block in briefing.breakdowns
        for ratio in block.assessment.observed[:, -52:].sum(1)
        / block.assessment.expected[:, -52:].sum(1)
    ]


@pytest.mark.parametrize("population", [{}, {"population": "population"}])
@pytest.mark.parametrize("baseline", [{}, {"train_until": dt.date(2021, 6, 1)}])
def test_improving_coverage_is_not_excess(tmp_path, population, baseline):
    table = pl.concat(map(registered, COVERAGES)).drop([] if population else "population")
    view = load(table, {"by": "region", **population})[0]
    assert briefed(view, **baseline).breakdowns[1].assessment.episode[:, -52:].mean() > 0.5
    adjusted = adjust(write_coverage(tmp_path), tmp_path, view, {})
    briefing = briefed(adjusted.view, **baseline)
    assert last_years_ratios(briefing) == pytest.approx([1] * 4, abs=0.02)
    assert briefing.breakdowns[1].assessment.episode[:, -52:].mean() < 0.1


def test_a_history_from_years_of_lower_coverage_gives_no_excess(tmp_path):
    table, recent = (
        registered("rising").drop("region", "population"),
        pl.col("date").dt.year() == 2023,
    )
    view, history = (load(table.filter(rows), {})[0] for rows in (recent, ~recent))
    frozen = {"train_until": dt.date(2021, 6, 1)}
    assert last_years_ratios(briefed(view, {(): history}, **frozen))[0] > 1.3
    adjusted = adjust(write_coverage(tmp_path, ["rising"]), tmp_path, view, {(): history})
    ratios = last_years_ratios(briefed(adjusted.view, adjusted.histories, **frozen))
    assert ratios == pytest.approx([1], abs=0.02)


@pytest.fixture(scope="module")
def wave():
    table = pl.concat([registered("steady"), registered("stepping", WAVE)])
    return load(table, {"by": "region", "population": "population"})[0]


def chapter_of(view, section, folder, language="en"):
    return CONTRIBUTION.chapter(adjust(section, folder, view, {}, language))


def test_the_chapter_restores_true_counts_rates_and_excess(tmp_path, wave):
    chapter = chapter_of(wave, write_coverage(tmp_path), tmp_path)
    year = chapter.tables["corrected_years"].row(-1, named=True)
    truth = 2 * USUAL[-52:].sum() + WAVE.sum()
    assert year["corrected"] == pytest.approx(truth, rel=0.01)
    assert year["corrected_rate"] == pytest.approx(truth / 1e7 * 1e5 * 365.25 / 364, rel=0.01)
    parts = chapter.tables["corrected_years_by_region"].filter(start=year["start"])
    assert parts["corrected"].sum() == pytest.approx(year["corrected"], abs=0.1)
    assert parts["coverage"].to_list() == [95, 85]
    for name in ("corrected_episodes", "corrected_episodes_by_region"):
        episode = chapter.tables[name].sort("corrected_excess").row(-1, named=True)
        assert episode["corrected_excess_lower"] < WAVE.sum() < episode["corrected_excess_upper"]
    assert (chapter.topic.tone, chapter.topic.summary[:9]) == ("normal", "About 90%")
    assert "Corrected excess" in chapter.parts[Place.BODY]


def test_an_old_or_partial_table_is_told_in_portuguese(tmp_path, wave):
    chapter = chapter_of(wave, write_coverage(tmp_path, ["steady"], YEARS[2:-2]), tmp_path, "pt")
    assert chapter.topic.tone == "watch"
    assert "termina em 2021" in chapter.topic.summary
    assert "começa em 2017" in chapter.parts[Place.BODY]
    assert "nem nos totais: stepping" in chapter.parts[Place.BODY]


def test_later_years_of_the_table_are_not_used(tmp_path):
    view = load(registered("rising"), {"as_of": "2021-12-31"})[0]
    known, all_years = (
        adjust(
            write_coverage(tmp_path, ["rising"], years), tmp_path, view, {}
        ).view.events.population
        for years in (YEARS[:7], YEARS)
    )
    assert known.equals(all_years)


def test_causes_share_their_population(tmp_path):
    table = pl.concat(registered("steady").with_columns(cause=pl.lit(cause)) for cause in "AB")
    view = load(table, {"by": "cause", "population": "population"})[0]
    people = adjust(write_coverage(tmp_path, ["steady"]), tmp_path, view, {}).correction.people
    assert people[()] == pytest.approx(np.full((1, len(WEEKS)), 5e6))


def test_a_table_that_does_not_fit_is_refused(tmp_path, wave):
    with pytest.raises(InputError, match="Spell them alike"):
        adjust(write_coverage(tmp_path, ["rising"]), tmp_path, wave, {})
    total = load(registered("steady"), {})[0]
    with pytest.raises(InputError, match="pick one"):
        adjust(write_coverage(tmp_path), tmp_path, total, {})
    picked = CoverageSection(table="coverage.csv", where=["region=steady"])
    assert adjust(picked, tmp_path, total, {}).correction.shares[()] == pytest.approx(0.95)


def test_without_a_table_nothing_is_read_or_changed(tmp_path, wave):
    files = [
        each.files(tmp_path, LeftOut())
        for each in (CoverageSection(table="c.csv"), CoverageSection())
    ]
    assert files == [["c.csv"], []]
    assert adjust(CoverageSection(), tmp_path, wave, {}).view is wave
    assert chapter_of(wave, CoverageSection(), tmp_path) is None
