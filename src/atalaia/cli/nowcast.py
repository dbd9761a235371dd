from pathlib import Path
from typing import Annotated, Any, cast

import typer

from atalaia.cli.nowcast_options import (
    History,
    MaxDelay,
    Periods,
    Preset,
    Seed,
    TrainUntil,
    Window,
    table_file,
)
from atalaia.cli.options import COMMON, Inputs, about, with_options
from atalaia.cli.output import Output, Report, emit


@with_options(COMMON)
def nowcast(
    inputs: Inputs,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, ratio or chain-ladder.")
    ] = "auto",
    max_delay: MaxDelay = None,
    window: Window = 1,
    ahead: Periods = 0,
    history: History = None,
    seed: Seed = 0,
    preset: Preset = None,
    train_until: TrainUntil = None,
    draws: Annotated[Path | None, table_file("Also write the joint draws.")] = None,
    hubverse: Annotated[Path | None, table_file("Also write hubverse quantiles.")] = None,
    target: Annotated[
        str | None, about("NAME", "For --hubverse: the target, or the --by column that has it.")
    ] = None,
    location: Annotated[
        str | None, about("NAME", "For --hubverse: the location, or the --by column that has it.")
    ] = None,
    quantiles: Annotated[
        str, about("7|23|LIST", "For --hubverse: the levels, such as 0.05,0.5,0.95.")
    ] = "7",
    reference_date: Annotated[
        str | None, about("DATE", "For --hubverse: horizons count from it. Default: --as-of.")
    ] = None,
    diagnostics: Annotated[Path | None, table_file("Also write ratio's regressions.")] = None,
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Estimate the events that have happened but are not reported yet, and those to come."""
    from atalaia.core.spans import parse_optional_day
    from atalaia.jobs.forecasting import Ahead
    from atalaia.jobs.hubverse import Hub
    from atalaia.jobs.inputs import Options, load
    from atalaia.jobs.nowcast import TABLES, NowcastRun
    from atalaia.jobs.nowcasting import NowcastSettings

    until = parse_optional_day("--train-until", train_until)
    settings = NowcastSettings(method, max_delay, window, seed, preset, until)
    hub = Hub.of(target, location, quantiles, reference_date, is_wanted=hubverse is not None)
    view, calendar = load(inputs, cast(Options, options))
    future = Ahead.of(ahead, history, view, cast(Options, options))
    run = NowcastRun.of(view, calendar, settings, hub, future)
    extras = {"draws": draws, "hubverse": hubverse, "diagnostics": diagnostics}
    tables = {path: TABLES[name](run) for name, path in extras.items() if path is not None}
    emit(TABLES["quantiles"](run), output)
    for path, table in tables.items():
        emit(table, path)
    if report is not None:
        from atalaia.report.nowcast_page import write_nowcast_page

        write_nowcast_page(report, run)
