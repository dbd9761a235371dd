"""When coverage will reach a target, on each model, and which model to believe."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, each_source
from atalaia.analyses.common.options import FilePath
from atalaia.analyses.common.public import public
from atalaia.analyses.completeness.adopted_year import Floors, adopt_years
from atalaia.analyses.completeness.commands import PROJECT, TableOptions
from atalaia.analyses.completeness.inputs import FAILED, split, tabulate, tell_failures
from atalaia.analyses.completeness.methods.models import PUBLISHED
from atalaia.analyses.completeness.methods.projection import (
    FEWEST_YEARS,
    HORIZON,
    Projection,
    project,
)
from atalaia.analyses.completeness.methods.selection import as_published, by_forecast_error
from atalaia.analyses.completeness.projection_tests import TESTS_SCHEMA, tests_of
from atalaia.analyses.completeness.tables.sheet import BadSeries, Labels
from atalaia.analyses.completeness.tables.yearly import Yearly, read_coverage, yearly_series
from atalaia.core.arrays import Floats, Ints
from atalaia.core.checks import require_between, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.threads import on_one_thread

_log = logging.getLogger("atalaia")
_BLOCK = 50  # series at once, each with hundreds of refits
_YEARS_GIVEN = 30  # of the forecast table
_SCHEMA = {
    "model": pl.String,
    **dict.fromkeys(("mae", "mpe", "mse"), pl.Float64),
    **dict.fromkeys(("year", "year_lower", "year_upper"), pl.Int64),
    "chosen": pl.Boolean,
    **dict.fromkeys(("bias", "forecast_error", "ceiling"), pl.Float64),
    "shift_year": pl.Int64,
    **dict.fromkeys(("status", "note"), pl.String),
}
_FORECAST_SCHEMA = {
    "year": pl.Int64,
    **dict.fromkeys(("coverage", "lower", "upper"), pl.Float64),
    **dict.fromkeys(("model", "status"), pl.String),
}


@public(PROJECT)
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
) -> Outlooks:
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
    settings = ProjectSettings(target, select, Floors(not_before, whole), seed)
    return project_coverage(source, settings, options)


@dataclass(frozen=True)
class ProjectSettings:
    target: float
    select: str
    floors: Floors
    seed: int

    def __post_init__(self) -> None:
        require_one_of("--select", self.select, ("forecast", "published"))
        require_between("--seed", self.seed, 0, 2**32 - 1)
        if not 3 < self.target <= 150:
            raise InputError(f"--target is {self.target:g}. Give a percentage, such as 99.")
        if self.select != "published" and self.floors != Floors():
            raise InputError(
                "--not-before and --whole are the thesis's rules. Add --select published."
            )


@dataclass(frozen=True)
class Outlook:
    """One series: its values, the size of each year's shift, and its models."""

    years: Ints
    coverage: Floats
    shifts: Floats
    models: list[Projection]
    chosen: Projection

    def reached_in(self, target: float) -> int | None:
        """The first year of an unbroken run at or above the target that lasts to the end."""
        if self.coverage[-1] < target:
            return None
        since = self.years[self.coverage < target].max(initial=0)
        return int(self.years[(self.years > since) & (self.coverage >= target)][0])


@dataclass(frozen=True)
class Outlooks:
    source: str
    by: tuple[str, ...]
    settings: ProjectSettings
    series: dict[Labels, Outlook | BadSeries]
    table: pl.DataFrame

    @property
    def sound(self) -> dict[Labels, Outlook]:
        return {labels: one for labels, one in self.series.items() if isinstance(one, Outlook)}

    def diagnostics(self) -> pl.DataFrame:
        rows = [
            (labels, row)
            for labels, one in self.sound.items()
            for row in tests_of(one.years, one.coverage, one.models)
        ]
        return tabulate(self.by, rows, TESTS_SCHEMA)

    def forecast(self) -> pl.DataFrame:
        """The values given, then the chosen model's: a table that a project can correct by."""
        rows: list[tuple[Labels, dict[str, Any]]] = []
        for labels, one in self.sound.items():
            for year, value in zip(one.years.tolist(), one.coverage.tolist(), strict=True):
                rows += [(labels, {"year": year, "coverage": value, "status": "given"})] * (
                    value > 0
                )
            # Past the target, a line or curve that goes on rising means nothing.
            top = max(100.0, self.settings.target, float(one.coverage[-1]))
            ahead = np.vstack([one.chosen.path[len(one.years) :], one.chosen.band]).clip(0, top)
            for step, values in enumerate(ahead.T[:_YEARS_GIVEN].tolist(), start=1):
                row = dict(zip(("coverage", "lower", "upper"), values, strict=True))
                known = {"model": one.chosen.model, "status": "projected"}
                rows.append((labels, {"year": int(one.years[-1]) + step, **row, **known}))
        return tabulate(self.by, rows, _FORECAST_SCHEMA)


@on_one_thread
def project_coverage(source: Source, settings: ProjectSettings, options: TableOptions) -> Outlooks:
    sheet = read_coverage(each_source(source), *split(options))
    series = _outlooks(yearly_series(sheet), settings)
    rows: list[tuple[Labels, dict[str, Any]]] = []
    for labels, one in series.items():
        if isinstance(one, BadSeries):
            rows.append((labels, {"chosen": False, "status": FAILED, "note": str(one)}))
        else:
            rows += [(labels, _row(one, model, settings.target)) for model in one.models]
    schema = dict(_SCHEMA)
    if settings.select == "published":
        fits = {k: (int(v.years[0]), v.models) for k, v in series.items() if isinstance(v, Outlook)}
        adopt_years(rows, fits, sheet.by, settings.floors)
        schema["adopted_year"] = pl.Int64
    found = Outlooks(sheet.notes.name, sheet.by, settings, series, tabulate(sheet.by, rows, schema))
    tell_failures(sheet, found.table)
    _tell(list(found.sound.values()), settings)
    return found


def _outlooks(
    given: dict[Labels, Yearly | BadSeries], settings: ProjectSettings
) -> dict[Labels, Outlook | BadSeries]:
    """Series of the same length are fitted together."""
    found: dict[Labels, Outlook | BadSeries] = {}
    alike: dict[int, list[tuple[Labels, Ints, Floats]]] = {}
    for labels, one in given.items():
        if isinstance(one, BadSeries):
            found[labels] = one
        elif len(known := np.flatnonzero(np.isfinite(one.coverage))) < FEWEST_YEARS:
            found[labels] = BadSeries(
                f"There are too few years with a coverage: {len(known)}. A projection needs at "
                f"least {FEWEST_YEARS}. Add more years."
            )
        else:
            span = slice(known[0], known[-1] + 1)
            alike.setdefault(int(np.ptp(known)), []).append(
                (labels, one.years[span], one.coverage[span])
            )
    for group in alike.values():
        for start in range(0, len(group), _BLOCK):
            block = group[start : start + _BLOCK]
            fits = project(np.array([v for *_, v in block]), settings.target, settings.seed)
            for (labels, years, values), models, shifts in zip(block, *fits, strict=True):
                if settings.select == "published":
                    models = [model for model in models if model.model in PUBLISHED]
                    chosen = as_published(models).projection
                else:
                    chosen = by_forecast_error(models)
                    models = [chosen if each.model == chosen.model else each for each in models]
                found[labels] = Outlook(years, values, shifts, models, chosen)
    return {labels: found[labels] for labels in given}


def _row(outlook: Outlook, model: Projection, target: float) -> dict[str, Any]:
    row: dict[str, Any] = {"model": model.model, "chosen": model is outlook.chosen}
    if outlook.shifts.any():
        row["shift_year"] = int(outlook.years[np.abs(outlook.shifts).argmax()])
    if not model.converged:
        cause = "The curve did not converge: the series shows no sign of levelling off."
        return row | {"status": "not-converged", "note": cause}
    for name in ("mae", "mpe", "mse", "bias", "forecast_error", "ceiling"):
        row[name] = float(getattr(model, name))
    ends = ("year", "year_lower", "year_upper")
    if (reached := outlook.reached_in(target)) is not None:
        note = f"Coverage has been at least {target:g} since {reached}."
        return row | dict.fromkeys(ends, reached) | {"status": "reached", "note": note}
    for name in ends:
        if math.isfinite(year := getattr(model, name)):
            row[name] = int(outlook.years[0] + year)
    if "year" in row:
        late = f"It may also take over {HORIZON} years, or never come."
        return row | {"status": "ok", "note": None if "year_upper" in row else late}
    if model.ceiling < target:
        note = f"Never, on this model: its ceiling is {model.ceiling:.1f}."
        return row | {"status": "never", "note": note}
    return row | {"status": "never", "note": f"Not within {HORIZON} years, on this model."}


def _tell(outlooks: list[Outlook], settings: ProjectSettings) -> None:
    if shifted := sum(bool(one.shifts.any()) for one in outlooks):
        blind = "The published models take it for a trend"
        _log.warning(
            f"{shifted:,} of {len(outlooks):,} series shifted in level (see shift_year). {blind}"
            + ("." if settings.select == "published" else ", so the choice is among the others.")
        )
    if stuck := sum(not model.converged for one in outlooks for model in one.models):
        _log.warning(f"Curves that did not converge, and give no year: {stuck:,}.")
