"""A heat model from a few summers of deaths and temperatures."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import OneSource, Source
from atalaia.analyses.common.options import FilePath
from atalaia.analyses.common.public import documented
from atalaia.analyses.heat.commands import FitOptions
from atalaia.analyses.heat.fit_tables import Fitter, attributable_table, curve_table, validity_table
from atalaia.analyses.heat.methods.model.sample import FEWEST_DAYS, FEWEST_DEATHS, Method, Sample
from atalaia.analyses.heat.methods.model.saved import METHODS_FOLDER, Model, Region
from atalaia.analyses.heat.methods.model.seasons import LOCAL, PUBLISHED
from atalaia.analyses.heat.models import model_text
from atalaia.analyses.heat.temperatures.degrees import HOTTEST
from atalaia.analyses.heat.training import load_training
from atalaia.core.arrays import Flags
from atalaia.core.checks import DayLike, choose, parse_optional_day
from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.core.modules import methods_in
from atalaia.core.notes import Message, tell, warn
from atalaia.core.periods import to_date
from atalaia.core.threads import on_one_thread

_A_FEW_SUMMERS = 3  # by judgement


@dataclass(frozen=True, repr=False)
class HeatFit:
    """A fitted model, which `heat_index` takes, and the tables that describe it."""

    _model: Model
    _samples: list[Sample]  # of every summer, also those after the training
    _trained: list[Sample]
    _fitter: Fitter

    def __repr__(self) -> str:
        return f"<heat model: {self._model.method}, {len(self._model.regions)} series>"

    def save(self, path: FilePath) -> None:
        write_text(Path(path), model_text(self._model))

    def curve(self) -> pl.DataFrame:
        """The index on the fourth day of a spell at each temperature."""
        return curve_table(self._model, self._trained)

    def attributable(self) -> pl.DataFrame:
        """The deaths that the model puts down to heat, by summer."""
        return attributable_table(self._model, self._samples)

    @on_one_thread
    def validity(self) -> pl.DataFrame:
        """Sensitivity and its kin, with each training summer left out of the fit in turn."""
        return validity_table(self._model, self._trained, self._fitter)


@documented(FitOptions)
@on_one_thread
def heat_fit(
    source: Source,
    *,
    weather: Source | None = None,
    method: str = "auto",
    train_until: DayLike | None = None,
    threshold: str | float | Sequence[str | float] = (),
    regions: OneSource | None = None,
    months: str | None = None,
    **options: Unpack[FitOptions],
) -> HeatFit:
    """Fit a model of how heat raises daily deaths, to a few summers.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        weather: The temperatures, if they are not in `source`.
        method: "auto", or "icaro", the published one.
        train_until: Fit to nothing later.
        threshold: For "icaro": "percentile", "cubic", "fence", "I" to "IV", or degrees Celsius.
        regions: A table of places and their regions, as from `heat_regions`.
        months: The warm season, such as "11:3". By default it is found from the temperatures.
        **options

    Returns:
        The model, for `heat_index`. Its `save(path)` writes it as JSON. Its `curve()` has the
        `index` at each `temperature`, `attributable()` the deaths put down to heat each summer, and
        `validity()` how its warnings do on summers that it has not seen.

    >>> import atalaia
    >>> model = atalaia.heat_fit(atalaia.example("summers"))
    >>> round(model.curve().filter(temperature=35)["index"][0], 1)
    0.2
    """
    fitter = _fitter(method, threshold)
    until = parse_optional_day("--train-until", train_until) or dt.date.max
    samples, fields = load_training(source, weather, regions, months, options)
    days, season = samples[0].weather.days, samples[0].season
    later = days > np.datetime64(until)
    samples = _with_enough(samples, later)
    trained = [sample.without(later) for sample in samples]
    used = days[np.any([sample.usable for sample in trained], axis=0)]
    model = Model(
        method=method,
        months=(season.first_month, season.last_month),
        trained=(to_date(used[0]), to_date(used[-1])),
        regions=tuple(fitter(trained)),
        **fields,
    )
    tell("heat.fitted", model=model, days=len(used))
    if len(np.unique(season.starts(used))) < _A_FEW_SUMMERS:
        warn("heat.few_summers", summers=_A_FEW_SUMMERS)
    warn_of_no_effect(model)
    if model.has_negative_terms:
        warn("heat.negative_terms")
    return HeatFit(model, samples, trained, fitter)


def warn_of_no_effect(model: Model) -> None:
    if inert := [" ".join(region.labels) for region in model.regions if not region.has_effect]:
        warn("heat.no_effect", where=Message("heat.for_series", series=inert) if model.by else "")


def _fitter(name: str, threshold: str | float | Sequence[str | float]) -> Fitter:
    method: Method = choose("--method", name, methods_in(METHODS_FOLDER))
    given = [threshold] if isinstance(threshold, str | int | float) else threshold
    thresholds = [_threshold_name(str(each).strip()) for each in given]
    if thresholds and not method.takes_thresholds:
        raise InputError("heat.threshold_unused")
    return partial(_fit_with, method, thresholds)  # a lambda could not be pickled


def _fit_with(method: Method, thresholds: list[str], samples: Sequence[Sample]) -> list[Region]:
    return method.fit(samples, thresholds)


def _threshold_name(text: str) -> str:
    names = {name.lower(): name for name in (*PUBLISHED, *LOCAL)}
    number = text.replace(",", ".")
    if number.replace(".", "", 1).isdecimal() and float(number) < HOTTEST:
        return number
    if text.lower() not in names:
        raise InputError("heat.bad_threshold", text=text, names=list(names.values()))
    return names[text.lower()]


def _with_enough(samples: list[Sample], later: Flags) -> list[Sample]:
    enough = [sample.without(later).is_enough for sample in samples]
    need = Message("heat.need", days=FEWEST_DAYS, deaths=FEWEST_DEATHS)
    if not any(enough):
        most = max(int(sample.without(later).usable.sum()) for sample in samples)
        raise InputError("heat.too_few_days", need=need, most=most)
    if short := [" ".join(s.labels) for s, has in zip(samples, enough, strict=True) if not has]:
        warn("heat.series_left_out", short=short, need=need)
    return list(compress(samples, enough))


def model_json(fit: HeatFit) -> str:
    return model_text(fit._model)
