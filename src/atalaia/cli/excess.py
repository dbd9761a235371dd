from pathlib import Path
from typing import Annotated, Any

import typer

import atalaia
from atalaia.cli.options import COMMON, Inputs, with_options
from atalaia.cli.output import Output, emit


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
    max_delay: Annotated[
        int | None, typer.Option(metavar="N", help="Count what is reported within N periods.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For the nowcast's draws.")] = 0,
    output: Output = None,
    **options: Any,
) -> None:
    """Compare counts with their baseline: excess, limits and episodes."""
    options |= {"method": method, "train_until": train_until, "exclude": exclude or ()}
    options |= {"period": period or (), "interval": interval, "episodes": episodes, "since": since}
    table = atalaia.excess(inputs, history=history, max_delay=max_delay, seed=seed, **options)
    emit(table, output)
