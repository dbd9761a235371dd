"""Outbreaks in notifiable diseases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import polars as pl

from atalaia.analyses.common.inputs import Source
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.detect.alarms import Detection, run_detection
from atalaia.analyses.detect.commands import DETECT
from atalaia.analyses.detect.evaluation import evaluate
from atalaia.analyses.detect.explanations import notes_on
from atalaia.analyses.detect.inputs import load_inputs
from atalaia.analyses.detect.settings import DetectSettings, Lags, parse_lags
from atalaia.core.checks import DayLike, parse_optional_day
from atalaia.core.notes import tell
from atalaia.core.parallel import scheduled_on


@dataclass(frozen=True)
class Evaluation:
    table: pl.DataFrame


@public(DETECT)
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
) -> Detection | Evaluation:
    """Find outbreaks: judge each period against limits learnt from the periods before it.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        method: "auto" (the default), "farrington", "ears-c1", "ears-c2", "ears-c3", "cusum", "glr",
            "beta-glr", "control-chart", or one of its charts: "individuals", "seasonal",
            "regression" or "rare".
        start: The first period to judge.
        train_until: Learn from nothing later.
        alpha: The share of quiet periods that alarm.
        sigmas: A control chart's limits, in standard deviations.
        spread: For "regression": "residual", "mean" or "prediction".
        rate: The column with rates, in place of counts.
        covariate: For "beta-glr": columns that help to predict the rate.
        ar: For "beta-glr": the autoregressive lags, such as [1, 3]. By default, chosen by AIC.
        ma: For "beta-glr": the moving-average lags.
        link: For "beta-glr": "logit", "loglog" or "cloglog".
        ma_scale: For "beta-glr": the scale of its errors, "link" or "response".
        max_delay: Where there are report dates, count what is reported within so many periods.
        seed: For the random draws.
        table: "alarms", each series' "diagnostics", the "coefficients" of "beta-glr", or
            "evaluation", which compares methods on simulated outbreaks.
        scheduler: The address of a Dask cluster to work on.
        **options

    Returns:
        A row for each series and period: the `by` columns, `date`, `observed`, `expected`,
        `lower`, `upper`, `statistic`, `alarm` (null with no verdict), `method` and `status`. An
        alarm has its `start`, its `ratio` to the expected and its `rank`. `q_value` allows for the
        number of series. With report dates, `reported` and `p_alarm` follow.

    >>> import atalaia
    >>> weeks = atalaia.detect(atalaia.example("cases"), by="town", start="2026-07-13")
    >>> weeks.filter("alarm")["town"].to_list()
    ['Birch']
    """
    settings = DetectSettings(
        method or "auto",
        parse_optional_day("--from", start),
        parse_optional_day("--train-until", train_until),
        alpha,
        max_delay,
        rate=rate,
        sigmas=sigmas,
        spread=spread,
        covariate=(covariate,) if isinstance(covariate, str) else tuple(covariate),
        ar=parse_lags("--ar", ar),
        ma=parse_lags("--ma", ma),
        link=link,
        ma_scale=ma_scale,
        seed=seed,
    )
    inputs = load_inputs(source, options, settings)
    if table == "evaluation":
        with scheduled_on(scheduler):
            scores = evaluate(inputs, settings, every_method=method is None)
        tell("detect.simulated_outbreaks")
        return Evaluation(scores)
    with scheduled_on(scheduler):
        detection = run_detection(inputs, settings)
    for note in notes_on(detection):
        tell(note)
    return detection
