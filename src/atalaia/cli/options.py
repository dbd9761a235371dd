"""From declared options to those of a Typer command."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from atalaia.analyses.common.options import LANGUAGE, Option
from atalaia.cli.waiting import showing_progress
from atalaia.core.checks import flag_of
from atalaia.core.language import language_named, speaking
from atalaia.core.notes import warn

Run = Callable[..., None]
# Every command that reads tables takes these, so that a script can give them to all.
COMMON_TO_ALL = ("report_date", "count", "per", "as_of", "calendar", "closed")


class TableFile(Path):
    """The kind of an option that names a table to write."""


_TYPER_KINDS: dict[type, Any] = {list: list[str], TableFile: Path}
OUTPUT = {
    "output": Option(
        "FILE",
        "Write the result to a .csv, .parquet, .xlsx or .json file.",
        TableFile,
        "-o --output",
    )
}


def with_options(
    options: Mapping[str, Option],
    adapt: Callable[[dict[str, Any]], None] | None = None,
    *,
    gets_language: bool = False,
    ends: bool = True,  # by itself, so that a long wait is shown
) -> Callable[[Run], Run]:
    """The command gets as keywords those that were given, so defaults are its function's.

    Every command has --language and runs in it. One that must also store it `gets_language`.
    """
    options = {**options, **LANGUAGE}

    def decorate(command: Run) -> Run:
        idle = [name for name in COMMON_TO_ALL if name not in options and "where" in options]

        @wraps(command)
        def run(**values: Any) -> None:
            given = {name: value for name, value in values.items() if value is not None}
            language = language_named(given.pop("language")) if "language" in given else None
            if language and gets_language:
                given["language"] = language
            with speaking(language or _language_of_register(given)):
                for name, option in options.items():
                    if option.kind is TableFile and name in given:
                        _check_format(given[name])
                if adapt:
                    adapt(given)
                for name in idle:
                    if given.pop(name, None) is not None:
                        warn("cli.no_effect", option=_flags(name, "")[0])
                with showing_progress() if ends else nullcontext():
                    command(**given)

        parameters = [
            each
            for each in inspect.signature(command).parameters.values()
            if each.kind is each.POSITIONAL_OR_KEYWORD
        ]
        parameters += [_parameter(name, option) for name, option in options.items()]
        parameters += [_parameter(name, Option("", "")) for name in idle]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _parameter(name: str, option: Option) -> inspect.Parameter:
    kind = _TYPER_KINDS.get(option.kind, option.kind)
    declared = typer.Option(
        *_flags(name, option.flag),
        metavar=option.value,
        help=option.about + " Repeats." * (option.kind is list),
        hidden=not option.about,
    )
    default = inspect.Parameter.empty if option.is_required else None
    hint = Annotated[kind if option.is_required else kind | None, declared]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint)


def _flags(name: str, given: str) -> list[str]:
    return given.split() or [flag_of(name)]


def _check_format(path: Path) -> None:
    """Refuses an unknown one before the work is done."""
    from atalaia.display.tables import encoder_for

    encoder_for(path)


def _language_of_register(given: Mapping[str, Any]) -> str | None:
    """A project's register is spoken of in the project's language."""
    for path in (*given.get("inputs", ()), given.get("register")):
        if path is not None and path.is_dir():
            from atalaia.project.language import register_language

            return register_language(path)
    return None
