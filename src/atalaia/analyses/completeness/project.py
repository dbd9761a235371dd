"""When coverage will reach a target, on each model, and which model to believe."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, each_source
from atalaia.analyses.common.options import FilePath
from atalaia.analyses.common.public import public
from atalaia.analyses.completeness.adopted_year import adopt_years
from atalaia.analyses.completeness.commands import PROJECT, TableOptions
from atalaia.analyses.completeness.methods.by_year.models import PUBLISHED
from atalaia.analyses.completeness.methods.by_year.projection import (
    FEWEST_YEARS,
    HORIZON,
    CoverageSeries,
    Projection,
    as_published,
    by_forecast_error,
    project,
)
from atalaia.analyses.completeness.methods.by_year.significance import tests_of
from atalaia.analyses.completeness.results import (
    Result,
    ResultRow,
    Rows,
    failure,
    summarise,
    table_options,
    tabulate,
)
from atalaia.analyses.completeness.tables.sheet import BadSeries, Labels
from atalaia.analyses.completeness.tables.yearly import Yearly, read_coverage, yearly_series
from atalaia.core.arrays import Floats, Ints
from atalaia.core.checks import require_between, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, warn
from atalaia.core.threads import on_one_thread

_BLOCK = 50  # series at once, each with hundreds of refits
_YEARS_GIVEN = 30  # of the forecast table
_SCHEMA = {
    "model": str,
    **dict.fromkeys(("mae", "mpe", "mse"), float),
    **dict.fromkeys(("year", "year_lower", "year_upper"), int),
    "chosen": bool,
    **dict.fromkeys(("bias", "forecast_error", "ceiling"), float),
    "shift_year": int,
    **dict.fromkeys(("status", "note"), str),
}
_TESTS_SCHEMA = {"model": str, "test": str, "statistic": float, "p_value": float, "reading": str}
_FORECAST_SCHEMA = {
    "year": int,
    **dict.fromkeys(("coverage", "lower", "upper"), float),
    **dict.fromkeys(("model", "status"), str),
}


@public(PROJECT)
@on_one_thread
def completeness_project(
    source: Source,
    *,
    target: float = 99,
    select: str = "forecast",
    not_before: int | None = None,
    whole: FilePath | None = None,
    seed: int = 0,
    table: str = "models",
    **options: Unpack[TableOptions],
) -> ProjectionRun:
    """Project yearly coverage, and give the year in which it reaches a target.

    Args:
        source: A file, a Polars or pandas table, or a list of them. Its columns are
            year and coverage, in percent.
        target: The coverage to reach.
        select: Choose the model by its "forecast" error, or by the "published" rules.
        not_before: For "published": adopt no earlier year.
        whole: For "published": the label of the series that the others are parts of, or a file with
            the projection of each one's whole. No part gets there before its whole.
        seed: For the random draws.
        table: "models", each year's "forecast", or the tests in "diagnostics".
        **options

    Returns:
        A row for each series and `model`: its errors `mae`, `mpe` and `mse`, the `year` with
        `year_lower` and `year_upper`, whether it is `chosen`, its `bias`, `forecast_error` and
        `ceiling`, any `shift_year`, `status` and `note`. "published" adds `adopted_year`.

    >>> import atalaia
    >>> models = atalaia.completeness_project(atalaia.example("coverage"), target=95)
    >>> models.filter("chosen")["year"][0] > 2020
    True
    """
    require_between("--not-before", not_before, 1900, 2200, is_optional=True)
    require_one_of("--select", select, ("forecast", "published"))
    require_between("--seed", seed, 0, 2**32 - 1)
    if not 3 < target <= 150:
        raise InputError("completeness.bad_target", target=target)
    is_published = select == "published"
    if not is_published and (not_before, whole) != (None, None):
        raise InputError("completeness.rules_unused")
    sheet = read_coverage(each_source(source), *table_options(options))
    series = _projected(yearly_series(sheet), target, is_published, seed)
    rows: Rows = []
    for labels, one in series.items():
        if isinstance(one, BadSeries):
            rows.append((labels, {"chosen": False, **failure(one)}))
        else:
            rows += [(labels, _row(one, model, target)) for model in one.models]
    sound = {labels: one for labels, one in series.items() if isinstance(one, CoverageSeries)}
    if is_published:
        adopt_years(rows, sound, sheet.by, not_before, whole)
    schema = _SCHEMA | {"adopted_year": int} if is_published else _SCHEMA
    run = ProjectionRun(*summarise(sheet, rows, schema), target, select, series, sound)
    if shifted := sum(bool(one.shifts.any()) for one in sound.values()):
        warn(f"completeness.shifted_{select}", shifted=shifted, series=len(sound))
    if stuck := sum(not model.converged for one in sound.values() for model in one.models):
        warn("completeness.curves_not_converged", curves=stuck)
    return run


@dataclass(frozen=True)
class ProjectionRun(Result):
    target: float
    select: str
    series: dict[Labels, CoverageSeries | BadSeries]
    sound: dict[Labels, CoverageSeries]

    def diagnostics(self, as_text: Callable[[object], str] = str) -> pl.DataFrame:
        tests = {k: tests_of(one.years, one.coverage, one.models) for k, one in self.sound.items()}
        rows = [(k, row | {"reading": as_text(row["reading"])}) for k in tests for row in tests[k]]
        return tabulate(self.by, rows, _TESTS_SCHEMA)

    def forecast(self) -> pl.DataFrame:
        """The values given, then the chosen model's: a table that a project can correct by."""
        rows: Rows = []
        for labels, one in self.sound.items():
            for year, value in zip(one.years, one.coverage, strict=True):
                if value > 0:
                    rows.append((labels, {"year": year, "coverage": value, "status": "given"}))
            # Past the target, a line or curve that goes on rising means nothing.
            top = max(100.0, self.target, float(one.coverage[-1]))
            ahead = np.vstack([one.chosen.path[len(one.years) :], one.chosen.band]).clip(0, top)
            for year, values in enumerate(ahead.T[:_YEARS_GIVEN], start=one.years[-1] + 1):
                row = (year, *values, one.chosen.model, "projected")
                rows.append((labels, dict(zip(_FORECAST_SCHEMA, row, strict=True))))
        return tabulate(self.by, rows, _FORECAST_SCHEMA)


def _projected(
    given: dict[Labels, Yearly | BadSeries], target: float, is_published: bool, seed: int
) -> dict[Labels, CoverageSeries | BadSeries]:
    """Series of the same length are fitted together."""
    found: dict[Labels, CoverageSeries | BadSeries] = {}
    alike: dict[int, list[tuple[Labels, Ints, Floats]]] = {}
    for labels, one in given.items():
        if isinstance(one, BadSeries):
            found[labels] = one
        elif len(known := np.flatnonzero(np.isfinite(one.coverage))) < FEWEST_YEARS:
            found[labels] = BadSeries("completeness.few_years", years=len(known), need=FEWEST_YEARS)
        else:
            span = slice(known[0], known[-1] + 1)
            years, values = one.years[span], one.coverage[span]
            alike.setdefault(len(years), []).append((labels, years, values))
    for group in alike.values():
        for start in range(0, len(group), _BLOCK):
            block = group[start : start + _BLOCK]
            fits = project(np.array([v for *_, v in block]), target, seed)
            for (labels, years, values), models, shifts in zip(block, *fits, strict=True):
                if is_published:
                    models = [model for model in models if model.model in PUBLISHED]
                    chosen = as_published(models).projection
                else:
                    chosen = by_forecast_error(models)
                    models = [chosen if each.model == chosen.model else each for each in models]
                found[labels] = CoverageSeries(years, values, shifts, models, chosen)
    return {labels: found[labels] for labels in given}


def _row(one: CoverageSeries, model: Projection, target: float) -> ResultRow:
    row: ResultRow = {"model": model.model, "chosen": model is one.chosen}
    if one.shifts.any():
        row["shift_year"] = one.years[np.abs(one.shifts).argmax()]
    if not model.converged:
        cause = Message("completeness.not_converged")
        return row | {"status": "not-converged", "note": cause}
    for name in ("mae", "mpe", "mse", "bias", "forecast_error", "ceiling"):
        row[name] = getattr(model, name)
    ends = ("year", "year_lower", "year_upper")
    if (reached := one.reached_in(target)) is not None:
        note = Message("completeness.reached", target=target, year=reached)
        return row | dict.fromkeys(ends, reached) | {"status": "reached", "note": note}
    for name in ends:
        if math.isfinite(year := getattr(model, name)):
            row[name] = int(one.years[0] + year)
    if "year" in row:
        late = Message("completeness.perhaps_never", years=HORIZON)
        return row | {"status": "ok", "note": None if "year_upper" in row else late}
    if model.ceiling < target:
        note = Message("completeness.never", ceiling=model.ceiling)
        return row | {"status": "never", "note": note}
    return row | {"status": "never", "note": Message("completeness.not_within", years=HORIZON)}
