"""Outbreaks in notifiable diseases."""

import logging
from collections.abc import Callable, Sequence
from typing import Unpack

import polars as pl

from atalaia.core.errors import choose
from atalaia.core.parallel import scheduled_on
from atalaia.core.spans import DayLike, parse_optional_day
from atalaia.jobs.detect_evaluation import evaluate
from atalaia.jobs.detect_input import load_observed
from atalaia.jobs.detect_reading import notes_on
from atalaia.jobs.detect_settings import DetectSettings, Lags, parse_lags
from atalaia.jobs.detection import Detection, run_detection
from atalaia.jobs.inputs import Options, Source

_log = logging.getLogger("atalaia")
TABLES: dict[str, Callable[[Detection], pl.DataFrame]] = {
    "alarms": lambda detection: detection.table,
    "diagnostics": Detection.diagnostics,
    "coefficients": Detection.coefficients,
}


def detect(
    source: Source,
    *,
    method: str | None = None,
    start: DayLike | None = None,
    train_until: DayLike | None = None,
    alpha: float | None = None,
    sigmas: float | None = None,
    spread: str | None = None,
    rate: str | None = None,
    covariate: str | Sequence[str] = (),
    ar: Lags | None = None,
    ma: Lags | None = None,
    link: str | None = None,
    ma_scale: str | None = None,
    max_delay: int | None = None,
    seed: int = 0,
    table: str = "alarms",
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> pl.DataFrame:
    """Judge each period from `start` against limits learnt from the periods before it.

    `table` is "alarms" (a row for each series and date), "diagnostics", "coefficients", or
    "evaluation", which compares methods on simulated outbreaks. docs/detect.md describes each.
    """
    choose("table", table, dict.fromkeys([*TABLES, "evaluation"]))
    settings = DetectSettings(
        method or "auto",
        parse_optional_day("--from", start),
        parse_optional_day("--train-until", train_until),
        alpha,
        sigmas,
        spread,
        rate,
        (covariate,) if isinstance(covariate, str) else tuple(covariate),
        parse_lags("--ar", ar),
        parse_lags("--ma", ma),
        link,
        ma_scale,
        max_delay,
        seed,
    )
    if table == "evaluation":
        return evaluation_of(source, options, settings, every_method=method is None)
    with scheduled_on(scheduler):
        return TABLES[table](detection_of(source, options, settings))


def detection_of(source: Source, options: Options, settings: DetectSettings) -> Detection:
    detection = run_detection(load_observed(source, options, settings), settings)
    for note in notes_on(detection):
        _log.info(note)
    return detection


def evaluation_of(
    source: Source, options: Options, settings: DetectSettings, every_method: bool
) -> pl.DataFrame:
    scores = evaluate(load_observed(source, options, settings), settings, every_method)
    _log.info(
        "The outbreaks are simulated. false_alarms is the share of periods that alarm without "
        "them, so any real outbreak in the series counts there too."
    )
    return scores
