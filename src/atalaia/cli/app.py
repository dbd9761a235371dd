"""The `atalaia` command."""

import logging
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from atalaia.cli import files, projects
from atalaia.cli.analyses import add_analyses
from atalaia.cli.waiting import Notes
from atalaia.core.errors import Incomplete, InputError
from atalaia.core.notes import LOG, Message
from atalaia.core.process import prepare_process
from atalaia.core.streams import make_streams_safe
from atalaia.core.version import __version__


def _app(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        context_settings={"max_content_width": 100, "terminal_width": 100},
        rich_markup_mode=None,  # plain help starts faster
        pretty_exceptions_enable=False,  # they print local variables, which may be personal data
    )
    app.callback()(_atalaia)
    for command in (*projects.COMMANDS, *files.COMMANDS):
        app.command()(command)
    add_analyses(app, arguments)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"atalaia {__version__}")
        raise typer.Exit


def _atalaia(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Public-health surveillance: from the day's files to the day's bulletin.

    Start with `atalaia serve`, which opens it in the browser, or `atalaia demo`.
    """


def main(arguments: list[str] | None = None) -> None:
    prepare_process()
    make_streams_safe()
    notes = Notes(sys.stderr)
    LOG.addHandler(notes)
    LOG.setLevel(logging.INFO)
    try:
        _app(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="atalaia")
    except InputError as error:
        typer.echo(Message("cli.error", error=error).sentence(error.language), err=True)
        if isinstance(error, Incomplete):
            typer.echo(error.page)
        sys.exit(1 if isinstance(error, Incomplete) else 2)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        LOG.removeHandler(notes)
