"""The `atalaia` command."""

import logging
import os
import sys
from typing import Annotated

import typer

from atalaia.cli.backtest import backtest
from atalaia.cli.batches import batches
from atalaia.cli.completeness import completeness
from atalaia.cli.counts import counts
from atalaia.cli.delays import delays
from atalaia.cli.demo import demo
from atalaia.cli.detect import detect
from atalaia.cli.excess import excess
from atalaia.cli.heat import heat
from atalaia.cli.ingest import ingest
from atalaia.cli.init import init
from atalaia.cli.inspect import inspect
from atalaia.cli.nowcast import nowcast
from atalaia.cli.run import run
from atalaia.cli.withdraw import withdraw
from atalaia.core.errors import Incomplete, InputError
from atalaia.core.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    context_settings={"max_content_width": 100, "terminal_width": 100},
    rich_markup_mode=None,  # plain help starts faster
    pretty_exceptions_enable=False,  # they print local variables, which may be personal data
)
for command in (
    demo,
    init,
    run,
    ingest,
    batches,
    withdraw,
    counts,
    inspect,
    nowcast,
    backtest,
    delays,
    excess,
    detect,
):
    app.command()(command)
app.add_typer(heat, name="heat")
app.add_typer(completeness, name="completeness")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"atalaia {__version__}")
        raise typer.Exit


@app.callback()
def _atalaia(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Public-health surveillance: from the day's files to the day's bulletin.

    Start with `atalaia demo`.
    """


def main(arguments: list[str] | None = None) -> None:
    # Before NumPy loads: see core/threads.py.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    notes = logging.StreamHandler(sys.stderr)
    logger = logging.getLogger("atalaia")
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="atalaia")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        if isinstance(error, Incomplete):
            typer.echo(error.page)
        sys.exit(1 if isinstance(error, Incomplete) else 2)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        logger.removeHandler(notes)
