"""The options that `nowcast`, `backtest` and `delays` share."""

from pathlib import Path
from typing import Annotated

import typer

from atalaia.cli.output import check_table_path

MaxDelay = Annotated[
    int | None,
    typer.Option(metavar="N", help="Count what is reported within N periods. Default: 99% of it."),
]
Window = Annotated[int, typer.Option(metavar="N", help="Give trailing sums of N periods.")]
Periods = Annotated[
    int, typer.Option(metavar="N", help="Also forecast the N periods after the as-of one.")
]
History = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Older finished counts, for the forecast.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="For the random draws.")]
Preset = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="For ratio: published coefficients, vdm-2011 or vdm-2012."),
]
TrainUntil = Annotated[
    str | None, typer.Option(metavar="DATE", help="For ratio: learn from no later events.")
]


def table_file(text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        metavar="FILE", callback=check_table_path, help=text
    )
    return option
