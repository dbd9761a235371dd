"""The commands of a project: demo, init and run."""

from pathlib import Path
from typing import Annotated, Any

import typer

import atalaia
from atalaia.analyses.common.options import (
    GENERATION,
    MAX_DELAY,
    PLACES,
    SCHEDULER,
    Option,
    Options,
    flag,
    options_in,
)
from atalaia.cli.files import DELIVERY
from atalaia.cli.options import Run, with_options
from atalaia.cli.waiting import show
from atalaia.core.notes import tell


@with_options({}, gets_language=True)
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path("demo"),
    *,
    language: str | None = None,
) -> None:
    """Write a project of simulated deaths, and make its bulletin."""
    from atalaia.project.demo import run_demo

    page = run_demo(folder, language)
    tell("cli.demo_ready")
    show(page)


@with_options(
    {
        "first": Option("FILE...", "Files to copy to its inbox, if any yet.", list, "--from"),
        "history": Option("FILE", "Older finished counts, for the baseline.", list),
        **DELIVERY,
        **MAX_DELAY,
        "events": Option("deaths|cases", "Cases get the bulletin of a disease."),
        "name": Option("TEXT", "The disease, for the bulletin of its cases."),
        **GENERATION,
        **PLACES,
        **options_in(Options),
    },
    gets_language=True,
)
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new project's folder.")],
    # An option takes one value, so the files after the first arrive as arguments.
    others: Annotated[list[Path] | None, typer.Argument(metavar="", hidden=True)] = None,
    **given: Any,
) -> None:
    """Start a project: a folder with an inbox and a commented atalaia.toml."""
    from atalaia.project.init import init_project

    first, history = (list(map(Path, given.pop(name, ()))) for name in ("first", "history"))
    init_project(folder, first + (others or []), history, given)


@with_options(
    {
        "as_of": Option("DATE", "A day, or today. Default: the last report date."),
        "send": flag("Mail it, as [mail] says."),
        "remake": Option("RECORD", "Make an earlier bulletin again, from its record.json.", Path),
        **SCHEDULER,
    },
    gets_language=True,
)
def run(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The project.")] = Path(),
    **given: Any,
) -> None:
    """Ingest a project's inbox and write its bulletin. Safe to repeat."""
    show(atalaia.run(folder, **given))


@with_options(
    {
        "port": Option("N", "Default: 8765 if it is free. 0 picks any free one.", int),
        "no_browser": flag("Only print the link."),
    },
    gets_language=True,
    ends=False,
)
def serve(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="A project, or a folder for projects.")
    ] = Path(),
    *,
    port: int | None = None,
    no_browser: bool = False,
    language: str | None = None,
) -> None:
    """Start the app on this computer, and open it in the browser."""
    from atalaia.web import server

    def announce(link: str) -> None:
        typer.echo(link)
        tell("cli.serving")

    server.serve(folder, port, not no_browser, language, announce)


COMMANDS: tuple[Run, ...] = serve, demo, init, run
