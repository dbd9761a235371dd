"""The commands that the analyses declare."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from atalaia.analyses import commands
from atalaia.analyses.common.commands import Command, resolved
from atalaia.analyses.common.options import PLACES, Option, options_in
from atalaia.analyses.common.reports import geography_of, report_of
from atalaia.cli.options import OUTPUT, Run, TableFile, with_options
from atalaia.cli.output import emit
from atalaia.core.files import keeping_results, write_text


def add_analyses(app: typer.Typer, arguments: Sequence[str]) -> None:
    """Options are slow to declare, so a command that is not asked for is only listed."""
    groups = {"": app}
    for command in commands():
        group, _, name = command.name.rpartition(" ")
        if command.function:
            run = _runner(command) if name in arguments else lambda: None
            groups[group].command(name, help=command.about)(run)
        else:
            groups[name] = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
            app.add_typer(groups[name], name=name, help=command.about)


def _runner(command: Command) -> Run:
    files = {
        name: Option("FILE", f"Also write {holds}.", TableFile)
        for name, holds in command.tables.items()
    }
    files |= {} if command.document else OUTPUT
    if command.page:
        about = "Also write a page of charts, with a plain reading."
        files["report"] = Option("FILE.html", about, Path)
    files |= PLACES if command.mapped else {}

    @with_options({**command.options, **files, **options_in(command.shared)}, command.adapt)
    @keeping_results()
    def run(
        inputs: Annotated[list[Path], typer.Argument(metavar="INPUT...", help=command.inputs)],
        *,
        output: Path | None = None,
        report: Path | None = None,
        **given: Any,
    ) -> None:
        paths = {name: given.pop(name) for name in command.tables if name in given}
        geography = geography_of(given, report is not None) if command.mapped else None
        result = inspect.unwrap(resolved(command.function))(inputs, **given)
        # First, so that nothing is written if one of them is refused.
        tables = {path: getattr(result, name)() for name, path in paths.items()}
        page = report and report_of(command, result, geography)
        if not command.document:
            emit(getattr(result, "table", result), output)
        elif output is None:
            typer.echo(resolved(command.document)(result).encode(), nl=False)
        else:
            write_text(output, resolved(command.document)(result))
        for path, table in tables.items():
            emit(table, path)
        if report and page:
            write_text(report, page)

    return run
