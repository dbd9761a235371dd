"""A heat model from a few summers of deaths and temperatures."""

from __future__ import annotations

import datetime as dt
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import OneSource, Source
from atalaia.analyses.common.options import FilePath
from atalaia.analyses.common.public import documented
from atalaia.analyses.heat.commands import FitOptions
from atalaia.analyses.heat.methods.auto import NotConverged, fit_auto
from atalaia.analyses.heat.methods.icaro import fit_icaro
from atalaia.analyses.heat.methods.model import Model, Region
from atalaia.analyses.heat.methods.sample import FEWEST_DAYS, FEWEST_DEATHS, Sample
from atalaia.analyses.heat.methods.thresholds import LOCAL, PUBLISHED
from atalaia.analyses.heat.model_file import model_text
from atalaia.analyses.heat.tables import attributable_table, curve_table, validity_table
from atalaia.analyses.heat.training import load_training
from atalaia.core.checks import DayLike, parse_optional_day, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.core.periods import to_date
from atalaia.core.threads import on_one_thread
from atalaia.read.file_notes import listing

_log = logging.getLogger("atalaia")
_Fitter = Callable[[Sequence[Sample]], list[Region]]
_A_FEW_SUMMERS = 3
NEGATIVE_TERMS = (
    "Some coefficients are negative, so a hotter day can get a lower index, or 0. The method "
    "auto rules that out."
)


@dataclass(frozen=True, repr=False)
class HeatFit:
    """A fitted model, which `heat_index` takes, and the tables that describe it."""

    _model: Model
    _samples: list[Sample]  # of every summer, also those after the training
    _trained: list[Sample]
    _fitter: _Fitter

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
    training = load_training(source, weather, regions, months, options)
    days, season = training.samples[0].weather.days, training.samples[0].season
    later = days > np.datetime64(until)
    samples = _with_enough(training.samples, later)
    trained = [sample.without(later) for sample in samples]
    used = days[np.any([sample.usable for sample in trained], axis=0)]
    model = Model(
        method="auto" if method == "auto" else "icaro",
        measure=training.record.measure,
        temperature=training.record.column,
        months=(season.first_month, season.last_month),
        trained=(to_date(used[0]), to_date(used[-1])),
        by=training.by,
        area=training.area,
        regions=tuple(fitter(trained)),
    )
    summers = len(np.unique(season.starts(used)))
    _log.info(
        f"Fitted to the daily {model.measure} temperature in months {season.first_month} to "
        f"{season.last_month}, from {used[0]} to {used[-1]}: {len(used):,} days."
    )
    if summers < _A_FEW_SUMMERS:
        _log.warning(
            f"Fewer than {_A_FEW_SUMMERS} summers may hold no real heat wave to learn from."
        )
    warn_of_no_effect(model)
    if any(term.estimate < 0 for region in model.regions for term in region.terms):
        _log.warning(NEGATIVE_TERMS)
    return HeatFit(model, samples, trained, fitter)


def warn_of_no_effect(model: Model) -> None:
    if inert := [r for r in model.regions if not any(term.estimate > 0 for term in r.terms)]:
        where = f" for {listing([' '.join(r.labels) for r in inert])}" if model.by else ""
        _log.warning(
            f"The model has no effect of heat{where}, so there it never warns, however hot the "
            "day. Fit it to more summers or larger regions, or with --method auto."
        )


def _fitter(method: str, threshold: str | float | Sequence[str | float]) -> _Fitter:
    require_one_of("--method", method, ("auto", "icaro"))
    given = [threshold] if isinstance(threshold, str | int | float) else threshold
    names = [_threshold_name(str(each).strip()) for each in given]
    if method == "icaro":
        return lambda samples: [fit_icaro(each, names or LOCAL[:1]) for each in samples]
    if names:
        raise InputError("--threshold is for `icaro`. Add --method icaro, or leave it out.")
    return _auto


def _auto(samples: Sequence[Sample]) -> list[Region]:
    try:
        return fit_auto(samples)
    except NotConverged:
        raise InputError(
            "The fit did not converge, so there is no model. Look for a day with an impossible "
            "count, or try fewer --by columns."
        ) from None


def _threshold_name(text: str) -> str:
    for name in (*PUBLISHED, *LOCAL):
        if name.lower() == text.lower():
            return name
    number = text.replace(",", ".")
    if number.replace(".", "", 1).isdecimal() and float(number) < 57:
        return number
    raise InputError(
        f"--threshold cannot be {text!r}. Give degrees Celsius, or one of: "
        f"{', '.join((*PUBLISHED, *LOCAL))}."
    )


def _with_enough(samples: list[Sample], later: np.ndarray) -> list[Sample]:
    enough = [sample.without(later).is_enough for sample in samples]
    need = (
        f"at least {FEWEST_DAYS} days of the warm season with deaths and unbroken temperatures, "
        f"and {FEWEST_DEATHS} deaths"
    )
    if not any(enough):
        most = max(int(sample.without(later).usable.sum()) for sample in samples)
        raise InputError(
            f"A fit needs {need}. The input has {most:,} days with both. Give more summers, a "
            "later --train-until, or use a preset with `atalaia heat index`."
        )
    if short := [" ".join(s.labels) for s, has in zip(samples, enough, strict=True) if not has]:
        _log.warning(f"The model leaves out {listing(short)}: a series needs {need}.")
    return [sample for sample, has in zip(samples, enough, strict=True) if has]


def model_json(fit: HeatFit) -> str:
    return model_text(fit._model)
