from pathlib import Path
from typing import Annotated, Any, cast

import typer

from atalaia.cli.nowcast_options import MaxDelay, Seed
from atalaia.cli.options import COMMON, Inputs, with_options
from atalaia.cli.output import Output, Report, emit


@with_options(COMMON)
def excess(
    inputs: Inputs,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, serfling, momo or direct.")
    ] = "auto",
    train_until: Annotated[
        str | None, typer.Option(metavar="DATE", help="Fit the baseline to nothing later.")
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="A:B", help="Leave these days out of the baseline. Repeats."),
    ] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Older finished counts, for the baseline.")
    ] = None,
    period: Annotated[
        list[str] | None, typer.Option(metavar="A:B", help="Give these days' total. Repeats.")
    ] = None,
    interval: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For --period: full, silcocks or poisson-excess."),
    ] = None,
    episodes: Annotated[
        bool, typer.Option("--episodes", help="Give one row for each episode.")
    ] = False,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="Give the cumulative excess from this day.")
    ] = None,
    max_delay: MaxDelay = None,
    seed: Seed = 0,
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Compare counts with their baseline: excess, limits and episodes."""
    from atalaia.jobs.excess import ExcessRun, WantedTable, parse_baseline
    from atalaia.jobs.inputs import Options
    from atalaia.jobs.nowcasting import NowcastSettings

    baseline = parse_baseline(method, train_until, exclude or ())
    wanted = WantedTable.of(period or (), interval, episodes, since)
    nowcasting = NowcastSettings(max_delay=max_delay, seed=seed)
    run = ExcessRun.of(inputs, cast(Options, options), history, baseline, nowcasting, wanted)
    emit(run.table, output)
    if report is not None:
        from atalaia.report.excess_page import write_excess_page

        write_excess_page(report, run.assessment, run.table, run.as_of)
