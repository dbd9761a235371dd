"""The statistical tests of a projection, each with what it means in plain words."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.completeness.methods import diagnostics
from atalaia.analyses.completeness.methods.models import CURVES
from atalaia.analyses.completeness.methods.projection import Projection
from atalaia.core.arrays import Floats, Ints

TESTS_SCHEMA = {
    **dict.fromkeys(("model", "test"), pl.String),
    **dict.fromkeys(("statistic", "p_value"), pl.Float64),
    "reading": pl.String,
}

_LEVEL = 0.05
_FEWEST = 5
# What a p-value under the level means, and what a larger one does.
_READINGS = {
    "mann-kendall": ("Coverage has a {direction} trend.", "No steady rise or fall is shown."),
    "dickey-fuller": (
        "The series is stationary about a straight line: it returns to it.",
        "The series is not shown to be stationary: a change may last for good.",
    ),
    "shapiro-wilk": (
        "The residuals are not normal, so the interval is rough.",
        "No sign that the residuals are not normal.",
    ),
    "breusch-pagan": (
        "The residuals' spread changes with time.",
        "No sign that the residuals' spread changes with time.",
    ),
    "durbin-watson": (
        "The residuals are not independent: they come in runs, so the model misses a pattern.",
        "No sign that the residuals come in runs.",
    ),
}


def tests_of(years: Ints, coverage: Floats, models: list[Projection]) -> Iterator[dict[str, Any]]:
    """The series' own tests, which have no model, and then those of each model's residuals."""
    for test, run in (
        ("mann-kendall", diagnostics.mann_kendall),
        ("dickey-fuller", diagnostics.dickey_fuller),
    ):
        known = _known(years, coverage)
        yield _row(None, test, known and run(*known))
    for model in (model for model in models if model.converged):
        known = _known(years, model.residuals)
        terms = 3 if model.model.startswith(CURVES) else 1
        yield _row(model.model, "shapiro-wilk", known and diagnostics.shapiro_wilk(known[1]))
        yield _row(model.model, "breusch-pagan", known and diagnostics.breusch_pagan(*known))
        yield _row(
            model.model, "durbin-watson", known and diagnostics.durbin_watson(known[1], terms)
        )


def _known(years: Ints, values: Floats) -> tuple[Floats, Floats] | None:
    known = np.isfinite(values)
    if known.sum() < _FEWEST or np.ptp(values[known]) < 1e-4:
        return None
    return years[known].astype(float), values[known]


def _row(model: str | None, test: str, outcome: diagnostics.Outcome | None) -> dict[str, Any]:
    row = {"model": model, "test": test}
    if outcome is None:
        return row | {"reading": "Not tested: the values are too few, or do not vary."}
    reading = _READINGS[test][outcome.p_value >= _LEVEL]
    direction = "rising" if outcome.statistic > 0 else "falling"
    return row | outcome._asdict() | {"reading": reading.format(direction=direction)}
