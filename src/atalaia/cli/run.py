from pathlib import Path
from typing import Annotated

import typer

import atalaia
from atalaia.cli.options import Scheduler

Language = Annotated[str | None, typer.Option(metavar="en|pt", help="The bulletin's language.")]


def run(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The project.")] = Path(),
    as_of: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="A day, or today. Default: the last report date."),
    ] = None,
    language: Language = None,
    send: Annotated[bool, typer.Option("--send", help="Mail it, as [mail] says.")] = False,
    remake: Annotated[
        Path | None,
        typer.Option(
            metavar="RECORD", help="Make an earlier bulletin again, from its record.json."
        ),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Ingest a project's inbox and write its bulletin. Safe to repeat."""
    typer.echo(
        atalaia.run(
            folder, as_of=as_of, language=language, send=send, remake=remake, scheduler=scheduler
        )
    )
