"""The choice among one series' projections: ours, and the thesis's."""

import math
from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.completeness.methods.models import PUBLISHED
from atalaia.analyses.completeness.methods.projection import SHIFTED, Projection

_EDGE = 0.8  # on so few forecasts, the simplest model gives way only to a clearly better one
_RIVAL = 1.5  # a forecast error within this factor of the least could be the least by luck
WIDELY_APART = 10  # years; the thesis names no figure


def by_forecast_error(projections: list[Projection]) -> Projection:
    """The best forecaster, with an interval that spans those of its close rivals."""
    has_shift = any(each.model.endswith(SHIFTED) for each in projections)
    # A model that is blind to a shift takes it for growth, however well it has forecast since.
    fair = [p for p in projections if p.converged and not (has_shift and p.model in PUBLISHED)]
    best = min(
        fair,
        key=lambda p: (
            round(p.forecast_error, 6) * (_EDGE if p.model == "drift" else 1),
            p.model != "drift",
        ),
    )
    rivals = [p for p in fair if p.forecast_error <= _RIVAL * best.forecast_error + 1e-6]
    bands = np.array([each.band for each in rivals])
    return replace(
        best,
        year_lower=min(each.year_lower for each in rivals),
        year_upper=max(each.year_upper for each in rivals),
        band=np.array([bands[:, 0].min(axis=0), bands[:, 1].max(axis=0)]),
    )


@dataclass(frozen=True)
class Adopted:
    projection: Projection
    year: float
    is_mean: bool


def as_published(projections: list[Projection]) -> Adopted:
    """The model that wins most of the three errors; the mean year if the models are far apart."""
    fair = [each for each in projections if each.converged and each.model in PUBLISHED]
    errors = np.abs([[each.mae, each.mpe, each.mse] for each in fair])
    wins = (errors == errors.min(axis=0)).sum(axis=1)
    best = fair[np.lexsort((errors[:, 2], -wins))[0]]
    years = [each.year for each in fair if math.isfinite(each.year)]
    if math.isfinite(best.year) and max(years) - min(years) > WIDELY_APART:
        return Adopted(best, math.floor(sum(years) / len(years) + 0.5), True)
    return Adopted(best, best.year, False)
