from pathlib import Path
from typing import Annotated, Any, cast

import typer

from atalaia.cli.nowcast_options import MaxDelay, Preset, Seed, TrainUntil, Window, table_file
from atalaia.cli.options import COMMON, Inputs, with_options
from atalaia.cli.output import Output, Report, emit


@with_options(COMMON)
def nowcast(
    inputs: Inputs,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, ratio or chain-ladder.")
    ] = "auto",
    max_delay: MaxDelay = None,
    window: Window = 1,
    seed: Seed = 0,
    preset: Preset = None,
    train_until: TrainUntil = None,
    draws: Annotated[Path | None, table_file("Also write the joint draws.")] = None,
    hubverse: Annotated[Path | None, table_file("Also write hubverse quantiles.")] = None,
    diagnostics: Annotated[Path | None, table_file("Also write ratio's regressions.")] = None,
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Estimate the events that have happened but are not reported yet."""
    from atalaia.core.spans import parse_optional_day
    from atalaia.jobs.inputs import Options, load
    from atalaia.jobs.nowcast import TABLES, NowcastRun
    from atalaia.jobs.nowcasting import NowcastSettings

    until = parse_optional_day("--train-until", train_until)
    settings = NowcastSettings(method, max_delay, window, seed, preset, until)
    run = NowcastRun.of(*load(inputs, cast(Options, options)), settings)
    extras = {"draws": draws, "hubverse": hubverse, "diagnostics": diagnostics}
    tables = {path: TABLES[name](run) for name, path in extras.items() if path is not None}
    emit(TABLES["quantiles"](run), output)
    for path, table in tables.items():
        emit(table, path)
    if report is not None:
        from atalaia.report.nowcast_page import write_nowcast_page

        write_nowcast_page(report, run)
