"""The `--report` pages of `completeness estimate`, `interpolate` and `project`."""

import datetime as dt
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.completeness.charts import (
    diagnostic_chart,
    models_chart,
    overview_chart,
    projection_chart,
    yearly_chart,
)
from atalaia.analyses.completeness.estimate import METHODS, Estimate, EstimateRun
from atalaia.analyses.completeness.interpolate import Interpolation
from atalaia.analyses.completeness.methods.by_year.models import PUBLISHED
from atalaia.analyses.completeness.methods.by_year.projection import CoverageSeries
from atalaia.analyses.completeness.project import ProjectionRun
from atalaia.analyses.completeness.results import FAILED
from atalaia.core.notes import Message, spoken
from atalaia.core.periods import Period
from atalaia.core.series import table_of, to_column
from atalaia.display.pages import MOST_CHARTED_SERIES, Figure, figure, render
from atalaia.display.sections import Grid, Section, beyond_the_charted, grid
from atalaia.display.words import Words

_MOST_COMPARED = 200
_FEWEST_AHEAD, _MOST_AHEAD = 15, 40  # years drawn


class _Undated(Words):
    """These tables have no as-of day, so the heading names their source."""

    def __init__(self, source: str) -> None:
        super().__init__(Period.YEAR)
        self.source = ", ".join(PurePath(name).name for name in spoken(source).split(", "))

    def __call__(self, key: str, **values: object) -> str:
        if key == "page.as_of":
            return super().__call__("estimate.source", source=self.source)
        return super().__call__(key, **values)

    def day(self, day: dt.date) -> str:
        return ""

    def page(self, title: str, sections: list[Section]) -> str:
        return render("report.html", self, title=title, as_of=self.source, sections=sections)


def _year_grid(table: pl.DataFrame, words: Words) -> Grid:
    """Years have no thousands mark."""
    years = [name for name in table.columns if "year" in name]
    return grid(table.with_columns(pl.col(years).cast(pl.String)), words)


def estimate_page(found: EstimateRun) -> str:
    words, table = _Undated(found.source), found.table
    methods = table["method"].unique(maintain_order=True).to_list()
    is_ratio = methods == ["ratio"]
    about: list[str | Message] = [METHODS[name].about for name in methods if not is_ratio]
    about.append(words("estimate.ratio" if is_ratio else "estimate.assumed"))
    named = [(_title(one, len(methods) > 1, words), one) for one in found.each]
    sections = [Section(words("estimate.heading"), about)]
    names = pl.Series([name for name, _ in named])
    compared = table.select("completeness", "lower", "upper", "status", name=names)
    if (compared := compared.drop_nulls().head(_MOST_COMPARED)).height > 1:
        caption = words("estimate.hollow")
        picture = figure(overview_chart(compared, words), words, caption)
        sections.append(Section(words("estimate.compared"), figures=[picture]))
    drawn = [(name, one) for name, one in named if one.points]
    sound = [(name, one) for name, one in named if "lower" in one.row]
    told = drawn[:MOST_CHARTED_SERIES] or sound * (len(sound) == 1)
    sections += [_estimate_section(name, one, words) for name, one in told]
    failed = [(name, one.row["note"]) for name, one in named if one.row["status"] == FAILED]
    rest = [Message("core.about", subject=name, message=note) for name, note in failed]
    sections += [Section(words("estimate.failed"), rest[:_MOST_COMPARED])] * bool(rest)
    shown = table.drop("note", "inverse_slope", "growth_rate", *["year"] * (not is_ratio))
    everything = [_year_grid(shown, words)]
    sections.append(
        Section(words("estimate.all"), beyond_the_charted(len(drawn), words), tables=everything)
    )
    return words.page(words("estimate.title"), sections)


def _title(one: Estimate, with_method: bool, words: Words) -> str:
    row = one.row
    years = dict.fromkeys(row.get(name) for name in ("year1", "year2"))
    when = "\N{EN DASH}".join(str(year) for year in years if year) or str(row.get("year") or "")
    return words.name(
        (*one.labels, *filter(None, (when, row["method"] * with_method))), words("estimate.result")
    )


def _estimate_section(name: str, one: Estimate, words: Words) -> Section:
    row = one.row
    share, lower, upper = (words.percent(row[key]) for key in ("completeness", "lower", "upper"))
    ages = words("estimate.ages", first=row.get("age_from"), last=row.get("age_to"))
    ages = ages if one.points else ""
    reading = words("estimate.reading", share=share, lower=lower, upper=upper, ages=ages)
    if 0 < row["completeness"] < 1:
        reading += " " + words("estimate.factor", factor=1 / row["completeness"])
    paragraphs = [reading, *[words("estimate.caution", note=row["note"])] * bool(row["note"])]
    if not one.points:
        return Section(name, paragraphs)
    axes = METHODS[row["method"]].axes
    caption = words("estimate.on_line" if axes else "estimate.level")
    spec = diagnostic_chart(pl.DataFrame(one.points), axes, words)
    return Section(name, paragraphs, [figure(spec, words, caption)])


def interpolation_page(found: Interpolation) -> str:
    words, table = _Undated(found.source), found.in_words(found.table)
    parts = table.partition_by(found.by, as_dict=True) if found.by else {(): table}
    about = [words(f"interpolate.{found.method}"), *beyond_the_charted(len(parts), words)]
    sections = [Section(words("interpolate.heading"), about)]
    for labels, rows in list(parts.items())[:MOST_CHARTED_SERIES]:
        name, known = (
            words.name(tuple(map(str, labels)), words("estimate.result")),
            rows.drop_nulls("coverage"),
        )
        if known.is_empty():
            sections.append(Section(name, [rows["note"][0]]))
            continue
        first, last = known.row(0, named=True), known.row(-1, named=True)
        reading = words("interpolate.reading", first=first, last=last)
        if known["corrected"].null_count() == 0:
            missing = words.number((known["corrected"] - known["registered"]).to_numpy().sum(), 0)
            reading += " " + words("interpolate.missing", count=missing)
        given = pl.when(pl.col("status") == "census").then("coverage")
        spec = yearly_chart(rows.select("year", "coverage", given=given), words)
        picture = figure(spec, words, words("interpolate.describe"))
        shown = _year_grid(rows.drop(*found.by, "method"), words)
        sections.append(Section(name, [reading], [picture], [shown]))
    return words.page(words("interpolate.title"), sections)


def projection_page(found: ProjectionRun) -> str:
    words, target, table = _Undated(found.source), found.target, found.in_words(found.table)
    about = [words(f"projection.{found.select}"), words("projection.limits")]
    about += beyond_the_charted(len(found.series), words)
    sections = [Section(words("projection.heading", target=target), about)]
    if len(found.series) > 1:
        chosen = table.filter(pl.col("chosen") | pl.col("model").is_null())
        chosen = chosen.drop("mae", "mpe", "mse", "bias", "chosen", "note")
        sections.append(Section(words("projection.chosen"), tables=[_year_grid(chosen, words)]))
    drawn = dict(list(found.series.items())[:MOST_CHARTED_SERIES])
    sound = {labels: one for labels, one in found.sound.items() if labels in drawn}
    tests = replace(found, sound=sound).diagnostics(spoken)
    for labels, one in drawn.items():
        name = words.name(labels, words("estimate.result"))
        if not isinstance(one, CoverageSeries):
            sections.append(Section(name, [spoken(one)]))
            continue
        own = dict(zip(found.by, labels, strict=True))
        models, own_tests = (t.filter(True, **own).drop(found.by) for t in (table, tests))
        row = models.filter("chosen").row(0, named=True)
        own_tests = own_tests.filter(pl.col("model").fill_null(row["model"]) == row["model"])
        shown = models.drop("note", "shift_year", "bias").drop("adopted_year", strict=False)
        figures = _figures(one, target, words)
        reading = _reading(one, row, target, words)
        sections.append(Section(name, reading, figures, [_year_grid(shown, words)]))
        readings = [_test_reading(test, words) for test in own_tests.iter_rows(named=True)]
        heading = words("projection.tests", name=name, model=row["model"])
        sections.append(Section(heading, readings))
    return words.page(words("projection.title"), sections)


def _test_reading(test: dict[str, Any], words: Words) -> str:
    name, p_value, reading = test["test"].title(), test["p_value"], test["reading"]
    if p_value is None:
        return f"{name}. {reading}"
    sign, p_value = ("<", 0.001) if p_value < 0.001 else ("=", p_value)
    figures = {"statistic": test["statistic"], "sign": sign, "p": p_value}
    return words("projection.test", reading=reading, name=name, **figures)


def _reading(one: CoverageSeries, row: dict[str, Any], target: float, words: Words) -> list[str]:
    text = words("projection.latest", coverage=one.coverage[-1], year=one.years[-1], row=row) + " "
    if row["status"] == "ok":
        key = "projection.between" if row["year_upper"] else "projection.not_before"
        text += words(key, target=target, row=row)
    text += f" {row['note'] or ''}"
    if row["status"] == "never" and row["year_lower"]:
        text += " " + words("projection.not_ruled_out", year=row["year_lower"])
    if row.get("adopted_year"):
        text += " " + words("projection.adopted", year=row["adopted_year"])
    shifts = [
        words("projection.shift", points=one.shifts[at], year=one.years[at])
        for at in np.flatnonzero(one.shifts)
    ]
    if not shifts:
        return [text]
    shift = words("projection.shifted", shifts=words("projection.and").join(shifts))
    return [text, shift + f" {words('projection.undone')}" * bool(one.shifts[-1])]


def _figures(one: CoverageSeries, target: float, words: Words) -> list[Figure]:
    known = len(one.years)
    wait = one.chosen.year - known + 4 if np.isfinite(one.chosen.year) else 0
    ahead = int(np.clip(wait, _FEWEST_AHEAD, _MOST_AHEAD))
    years = one.years[0] + np.arange(known + ahead)
    bottom = max(float(np.nanmin(one.coverage)) - 5, 0)
    top = max(float(np.nanmax(one.coverage)), target) + 4

    def inside(path: np.ndarray) -> np.ndarray:
        path = path[: len(years)]
        return np.where((path >= bottom) & (path <= top), path, np.nan)

    band = one.chosen.band[:, :ahead].clip(bottom, top)
    lower, upper = np.pad(band, ((0, 0), (known, 0)), constant_values=np.nan)
    columns = {
        "year": years,
        "given": np.pad(one.coverage, (0, ahead), constant_values=np.nan),
        "model": inside(one.chosen.path),
        "lower": lower,
        "upper": upper,
        "shift": np.where(np.pad(one.shifts, (0, ahead)) != 0, years - 0.5, np.nan),
    }
    table = table_of(columns)
    paths = pl.concat(
        table.select("year", to_column("coverage", inside(model.path)), model=pl.lit(model.model))
        for model in one.models
        if model.model in PUBLISHED and model.converged
    )
    key = "projection.describe_shift" if one.shifts.any() else "projection.describe"
    return [
        figure(projection_chart(table, target, words), words, words(key, model=one.chosen.model)),
        figure(models_chart(paths, words), words, words("projection.models")),
    ]
