from pathlib import Path
from typing import Annotated, Any

import typer

from atalaia.cli.nowcast_options import MaxDelay
from atalaia.cli.options import COMMON, with_options
from atalaia.cli.run import Language


@with_options(COMMON)
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new project's folder.")],
    first: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="FILE...", help="Files to copy to its inbox, if any yet."),
    ] = None,
    # An option takes one value, so the files after the first arrive as arguments.
    others: Annotated[list[Path] | None, typer.Argument(metavar="", hidden=True)] = None,
    history: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Older finished counts, for the baseline. Repeats."),
    ] = None,
    id: Annotated[
        str | None, typer.Option("--id", metavar="COL", help="The column that identifies a record.")
    ] = None,
    snapshot: Annotated[
        bool, typer.Option("--snapshot", help="Each file is the whole table, as of its day.")
    ] = False,
    max_delay: MaxDelay = None,
    events: Annotated[
        str | None, typer.Option(metavar="deaths|cases", help="What the bulletin calls them.")
    ] = None,
    language: Language = None,
    **options: Any,
) -> None:
    """Start a project: a folder with an inbox and a commented atalaia.toml."""
    from atalaia.project.init import init_project

    if options.pop("as_of", None):
        typer.echo("A project has no fixed day. Give --as-of to `atalaia run`.", err=True)
    closed = options.pop("closed", None)
    sections = {
        "register": {"id": id, "snapshot": snapshot},
        "calendar": {
            "holidays": options.pop("calendar", None),
            "closed_file": closed and str(closed),
        },
        "nowcast": {"max_delay": max_delay},
        "bulletin": {
            "per": options.pop("per", None),
            **({"events": events} if events else {}),
            "language": language or "en",
        },
        "input": options,
    }
    init_project(folder, [*(first or ()), *(others or ())], history or [], sections)
