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
from atalaia.core.periods import Period
from atalaia.core.series import table_of, to_column
from atalaia.display.pages import MOST_CHARTED_SERIES, Figure, figure, name_of, render
from atalaia.display.sections import Grid, Section, beyond_the_charted, grid
from atalaia.display.words import Words

_MOST_COMPARED = 200
_RATIO = "The ratio is of registered to expected deaths. Its interval allows only for chance."
_ASSUMED = (
    "These methods assume that completeness is the same at all adult ages, that ages are reported "
    "well, and that there is no migration beyond what the table gives. They say nothing of "
    "children's deaths. The interval shows how much the choice of ages and chance matter, and "
    "cannot show how far a false assumption moves the result."
)
_INTERPOLATIONS = {
    "published": "Each year between two censuses is taken to lack the mean of the deaths that "
    "they lack. Coverage therefore jumps at census years: to project it or to correct by it, "
    "--method linear is smoother.",
    "linear": "Coverage moves in a straight line from each census to the next.",
}
_FEWEST_AHEAD, _MOST_AHEAD = 15, 40  # years drawn
_CHOICES = {
    "forecast": "Each model was refitted at each of the last eight years and scored on up to five "
    "years that it had not seen: that is its forecast error, in points of coverage. The best is "
    "chosen, and its range of years also spans those of its close rivals. A model named “+shift”, "
    "and drift, are fitted with any shift of level taken out.",
    "published": "The model is chosen by the thesis's rules, on its errors in the years fitted. "
    "Those of Holt are one year ahead, so they do not compare fairly with those of the curves.",
}
_LIMITS = (
    "A year is where the past trend leads, not a promise: a model knows nothing of policy. MAE and "
    "MSE are the mean absolute and squared errors, and MPE the mean error in percent."
)


class _Undated(Words):
    """These tables have no as-of day, so the heading names their source."""

    def __init__(self, source: str) -> None:
        super().__init__(Period.YEAR)
        self.source = ", ".join(PurePath(name).name for name in source.split(", "))

    def __call__(self, key: str, **values: object) -> str:
        return f"From {self.source}" if key == "page.as_of" else super().__call__(key, **values)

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
    about = [_RATIO] if is_ratio else [*(METHODS[name].about for name in methods), _ASSUMED]
    named = [(_title(one, len(methods) > 1), one) for one in found.each]
    sections = [Section("What is estimated", about)]
    names = pl.Series([name for name, _ in named])
    compared = table.select("completeness", "lower", "upper", "status", name=names)
    if (compared := compared.drop_nulls().head(_MOST_COMPARED)).height > 1:
        caption = "A hollow dot is an estimate whose assumptions look doubtful."
        picture = figure(overview_chart(compared), words, caption)
        sections.append(Section("Side by side", figures=[picture]))
    drawn = [(name, one) for name, one in named if one.points]
    sound = [(name, one) for name, one in named if "lower" in one.row]
    told = drawn[:MOST_CHARTED_SERIES] or sound * (len(sound) == 1)
    sections += [_estimate_section(name, one, words) for name, one in told]
    rest = [f"{name}: {one.row['note']}" for name, one in named if one.row["status"] == FAILED]
    sections += [Section("Without a result", rest[:_MOST_COMPARED])] * bool(rest)
    shown = table.drop("note", "inverse_slope", "growth_rate", *["year"] * (not is_ratio))
    everything = [_year_grid(shown, words)]
    sections.append(Section("All estimates", beyond_the_charted(len(drawn)), tables=everything))
    return words.page("Completeness of death registration", sections)


def _title(one: Estimate, with_method: bool) -> str:
    row = one.row
    years = dict.fromkeys(row.get(name) for name in ("year1", "year2"))
    when = "\N{EN DASH}".join(str(year) for year in years if year) or str(row.get("year") or "")
    return name_of((*one.labels, *filter(None, (when, row["method"] * with_method))), "Result")


def _estimate_section(name: str, one: Estimate, words: Words) -> Section:
    row = one.row
    share, lower, upper = (words.percent(row[key]) for key in ("completeness", "lower", "upper"))
    ages = f", on the age groups that start at {row.get('age_from')} to {row.get('age_to')}"
    reading = f"Completeness is about {share} ({lower} to {upper}){ages if one.points else ''}."
    if 0 < row["completeness"] < 1:
        reading += f" To correct registered deaths, multiply by {1 / row['completeness']:.2f}."
    paragraphs = [reading, *[f"Caution: {row['note']}"] * bool(row["note"])]
    if not one.points:
        return Section(name, paragraphs)
    axes = METHODS[row["method"]].axes
    shape = "lie on the line" if axes else "be level"
    caption = f"One point for each age. Filled points were used. They should {shape}."
    spec = diagnostic_chart(pl.DataFrame(one.points), axes)
    return Section(name, paragraphs, [figure(spec, words, caption)])


def interpolation_page(found: Interpolation) -> str:
    words, table = _Undated(found.source), found.table
    parts = table.partition_by(found.by, as_dict=True) if found.by else {(): table}
    about = [_INTERPOLATIONS[found.method], *beyond_the_charted(len(parts))]
    sections = [Section("How the years are filled in", about)]
    for labels, rows in list(parts.items())[:MOST_CHARTED_SERIES]:
        name, known = name_of(tuple(map(str, labels)), "Result"), rows.drop_nulls("coverage")
        if known.is_empty():
            sections.append(Section(name, [rows["note"][0]]))
            continue
        first, last = known.row(0, named=True), known.row(-1, named=True)
        reading = (
            f"Coverage went from {first['coverage']:.1f}% in {first['year']} to "
            f"{last['coverage']:.1f}% in {last['year']}."
        )
        if known["corrected"].null_count() == 0:
            missing = words.number((known["corrected"] - known["registered"]).to_numpy().sum(), 0)
            reading += f" Over those years, corrected deaths exceed those registered by {missing}."
        given = pl.when(pl.col("status") == "census").then("coverage")
        spec = yearly_chart(rows.select("year", "coverage", given=given))
        picture = figure(spec, words, "Dots are the censuses. The line joins every year.")
        shown = _year_grid(rows.drop(*found.by, "method"), words)
        sections.append(Section(name, [reading], [picture], [shown]))
    return words.page("Coverage between censuses", sections)


def projection_page(found: ProjectionRun) -> str:
    words, target, table = _Undated(found.source), found.target, found.table
    about = [_CHOICES[found.select], _LIMITS, *beyond_the_charted(len(found.series))]
    sections = [Section(f"When will coverage reach {target:g}%?", about)]
    if len(found.series) > 1:
        chosen = table.filter(pl.col("chosen") | pl.col("model").is_null())
        chosen = chosen.drop("mae", "mpe", "mse", "bias", "chosen", "note")
        sections.append(Section("The chosen models", tables=[_year_grid(chosen, words)]))
    drawn = dict(list(found.series.items())[:MOST_CHARTED_SERIES])
    tests = replace(found, sound={k: v for k, v in found.sound.items() if k in drawn}).diagnostics()
    for labels, one in drawn.items():
        name = name_of(labels, "Result")
        if not isinstance(one, CoverageSeries):
            sections.append(Section(name, [str(one)]))
            continue
        own = dict(zip(found.by, labels, strict=True))
        models, own_tests = (t.filter(True, **own).drop(found.by) for t in (table, tests))
        row = models.filter("chosen").row(0, named=True)
        own_tests = own_tests.filter(pl.col("model").fill_null(row["model"]) == row["model"])
        shown = models.drop("note", "shift_year", "bias").drop("adopted_year", strict=False)
        figures = _figures(one, target, words)
        reading = _reading(one, row, target)
        sections.append(Section(name, reading, figures, [_year_grid(shown, words)]))
        readings = [_test_reading(test) for test in own_tests.iter_rows(named=True)]
        sections.append(Section(f"{name}: tests of the series, and of {row['model']}", readings))
    return words.page("Projection of coverage", sections)


def _test_reading(test: dict[str, Any]) -> str:
    name, p_value = test["test"].title(), test["p_value"]
    if p_value is None:
        return f"{name}. {test['reading']}"
    chance = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    return f"{test['reading']} ({name} {test['statistic']:.2f}, {chance})"


def _reading(one: CoverageSeries, row: dict[str, Any], target: float) -> list[str]:
    text = f"Coverage was {one.coverage[-1]:.1f}% in {one.years[-1]}. "
    text += f"The model chosen is {row['model']}. "
    if row["status"] == "ok":
        text += f"It reaches {target:g}% in {row['year']}"
        text += (
            f" (between {row['year_lower']} and {row['year_upper']})."
            if row["year_upper"]
            else f", and hardly before {row['year_lower']}."
        )
    text += f" {row['note'] or ''}"
    if row["status"] == "never" and row["year_lower"]:
        text += f" Yet the data do not rule out any year from {row['year_lower']} on."
    if row.get("adopted_year"):
        text += f" The year adopted is {row['adopted_year']}."
    shifts = [
        f"{one.shifts[at]:+.1f} points in {one.years[at]}" for at in np.flatnonzero(one.shifts)
    ]
    if not shifts:
        return [text]
    shift = (
        f"The level shifted by {', and '.join(shifts)}. Check whether the way of measuring "
        "changed. The published models take such a jump for a trend."
    )
    return [text, shift + " A jump in the last year may yet be undone." * bool(one.shifts[-1])]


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
    caption = (
        f"Dots are the data, and the line and band are {one.chosen.model} with its 95% range. "
        "The dashed line is the target"
        + (", and a dotted one a shift." if one.shifts.any() else ".")
    )
    return [
        figure(projection_chart(table, target), words, caption),
        figure(models_chart(paths), words, "The published models, fitted to the series as it is."),
    ]
