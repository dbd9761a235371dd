from pathlib import Path
from typing import Annotated

import typer

from atalaia.cli.run import Language


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path("demo"),
    language: Language = None,
) -> None:
    """Write a project of simulated deaths, and make its bulletin."""
    from atalaia.project.demo import run_demo

    page = run_demo(folder, language)
    typer.echo("The data are simulated. Open the bulletin in a browser:", err=True)
    typer.echo(page)
