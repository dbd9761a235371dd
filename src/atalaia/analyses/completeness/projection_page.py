"""The page of `completeness project --report`."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.completeness.charts import models_chart, projection_chart
from atalaia.analyses.completeness.methods.by_year.forecast import PUBLISHED
from atalaia.analyses.completeness.pages import Undated, year_grid
from atalaia.analyses.completeness.project import CoverageSeries, ProjectionRun
from atalaia.core.series import to_column
from atalaia.display.pages import MOST_CHARTED_SERIES, Figure, figure, name_of
from atalaia.display.sections import Section, beyond_the_charted
from atalaia.display.words import Words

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


def projection_page(found: ProjectionRun) -> str:
    words, target, table = Undated(found.source), found.target, found.table
    about = [_CHOICES[found.select], _LIMITS, *beyond_the_charted(len(found.series))]
    sections = [Section(f"When will coverage reach {target:g}%?", about)]
    if len(found.series) > 1:
        chosen = table.filter(pl.col("chosen") | pl.col("model").is_null())
        chosen = chosen.drop("mae", "mpe", "mse", "bias", "chosen", "note")
        sections.append(Section("The chosen models", tables=[year_grid(chosen, words)]))
    drawn = replace(found, series=dict(list(found.series.items())[:MOST_CHARTED_SERIES]))
    tests = drawn.diagnostics()
    for labels, one in drawn.series.items():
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
        sections.append(Section(name, reading, figures, [year_grid(shown, words)]))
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
    table = pl.DataFrame([to_column(*column) for column in columns.items()])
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
