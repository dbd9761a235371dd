from pathlib import Path
from typing import Annotated, Any, cast

import typer

from atalaia.cli.nowcast_options import MaxDelay, Seed, table_file
from atalaia.cli.options import COMMON, Inputs, Scheduler, about, with_options
from atalaia.cli.output import Output, Report, emit
from atalaia.core.errors import InputError

_METHODS = (
    "auto (the default), farrington, ears-c1, ears-c2, ears-c3, cusum, glr, control-chart, "
    "individuals, seasonal, regression, rare or beta-glr."
)


@with_options(COMMON)
def detect(
    inputs: Inputs,
    method: Annotated[str | None, about("NAME", _METHODS)] = None,
    start: Annotated[str | None, about("DATE", "The first period to judge.", "--from")] = None,
    train_until: Annotated[str | None, about("DATE", "Learn from nothing later.")] = None,
    alpha: Annotated[float | None, about("P", "The share of quiet periods that alarm.")] = None,
    sigmas: Annotated[float | None, about("K", "A control chart's limits, in deviations.")] = None,
    spread: Annotated[
        str | None, about("NAME", "For regression: residual, mean or prediction (the default).")
    ] = None,
    rate: Annotated[str | None, about("COL", "The column with rates, in place of counts.")] = None,
    covariate: Annotated[list[str] | None, about("COL", "For beta-glr. Repeats.")] = None,
    ar: Annotated[str | None, about("LAGS", "For beta-glr, such as 1,3. Default: by AIC.")] = None,
    ma: Annotated[str | None, about("LAGS", "For beta-glr, such as 12.")] = None,
    link: Annotated[str | None, about("NAME", "For beta-glr: logit, loglog or cloglog.")] = None,
    ma_scale: Annotated[
        str | None, about("NAME", "beta-glr's errors: link (the default) or response.")
    ] = None,
    coefficients: Annotated[Path | None, table_file("Also write beta-glr's estimates.")] = None,
    diagnostics: Annotated[Path | None, table_file("Also write each series' checks.")] = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Compare methods on simulated outbreaks instead.")
    ] = False,
    max_delay: MaxDelay = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Find outbreaks: judge each period against limits learnt from earlier ones."""
    from atalaia.core.parallel import scheduled_on
    from atalaia.core.spans import parse_optional_day
    from atalaia.jobs.detect import TABLES, detection_of, evaluation_of
    from atalaia.jobs.detect_settings import DetectSettings, parse_lags
    from atalaia.jobs.inputs import Options

    settings = DetectSettings(
        method or "auto",
        parse_optional_day("--from", start),
        parse_optional_day("--train-until", train_until),
        alpha,
        rate=rate,
        covariates=tuple(covariate or ()),
        ar=parse_lags("--ar", ar),
        ma=parse_lags("--ma", ma),
        link=link,
        ma_scale=ma_scale,
        sigmas=sigmas,
        spread=spread,
        max_delay=max_delay,
        seed=seed,
    )
    if evaluate:
        if coefficients or diagnostics or report:
            raise InputError("--evaluate gives one table. Ask for other files in a run without it.")
        emit(evaluation_of(inputs, cast(Options, options), settings, method is None), output)
        return
    with scheduled_on(scheduler):
        detection = detection_of(inputs, cast(Options, options), settings)
    extras = {"coefficients": coefficients, "diagnostics": diagnostics}
    tables = {path: TABLES[name](detection) for name, path in extras.items() if path is not None}
    emit(detection.table, output)
    for path, table in tables.items():
        emit(table, path)
    if report is not None:
        from atalaia.report.detect_page import write_detect_page

        write_detect_page(report, detection)
