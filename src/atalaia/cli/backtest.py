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
from atalaia.cli.options import COMMON, Inputs, Scheduler, with_options
from atalaia.cli.output import Output, Report, emit


@with_options(COMMON)
def backtest(
    inputs: Inputs,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="auto (default), ratio, chain-ladder or all. Repeats."),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first as-of day.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last as-of day.")
    ] = None,
    every: Annotated[int, typer.Option(metavar="N", help="Periods between as-of days.")] = 1,
    horizons: Annotated[
        str | None,
        typer.Option(
            metavar="A:B", help="Score these periods before each as-of day; -1 is the next."
        ),
    ] = None,
    max_delay: MaxDelay = None,
    window: Window = 1,
    ahead: Periods = 0,
    history: History = None,
    seed: Seed = 0,
    preset: Preset = None,
    train_until: TrainUntil = None,
    predictions: Annotated[
        Path | None, table_file("Also write each nowcast and its final count.")
    ] = None,
    scheduler: Scheduler = None,
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Make past nowcasts again, without hindsight, and score them."""
    from atalaia.core.parallel import scheduled_on
    from atalaia.jobs.backtest import Backtest, Plan
    from atalaia.jobs.forecasting import Ahead
    from atalaia.jobs.inputs import Options, load

    plan = Plan.of(
        method or "auto", start, end, every, horizons, max_delay, window, seed, preset, train_until
    )
    with scheduled_on(scheduler):
        view, calendar = load(inputs, cast(Options, options))
        future = Ahead.of(ahead, history, view, cast(Options, options))
        run = Backtest.of(view, calendar, plan, future)
    if predictions is not None:
        emit(run.predictions, predictions)
    emit(run.scores, output)
    if report is not None:
        from atalaia.report.backtest_page import write_backtest_page

        write_backtest_page(report, run)
