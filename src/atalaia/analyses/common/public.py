"""Making a function public: the table that it returns, and what `help()` shows of it."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import polars as pl

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import options_in
from atalaia.core.checks import require_one_of
from atalaia.core.language import speaking

P = ParamSpec("P")
T = TypeVar("T")
_TYPE_NAMES = {"list": "Names", "Path": "FilePath"}


def public(command: Command) -> Callable[[Callable[P, Any]], Callable[P, pl.DataFrame]]:
    """Users get one table of the function's result. A front end unwraps it, and gets them all."""

    def decorate(function: Callable[P, Any]) -> Callable[P, pl.DataFrame]:
        @wraps(function)
        def tabled(*args: P.args, **keywords: P.kwargs) -> pl.DataFrame:
            name = str(keywords.get("table"))
            if "table" in keywords and command.outputs:
                require_one_of("table", name, [*command.outputs, *command.tables])
            result = function(*args, **keywords)
            table: pl.DataFrame = (
                getattr(result, name)() if name in command.tables else result.table
            )
            return table

        tabled.__annotations__ = function.__annotations__ | {"return": "pl.DataFrame"}
        return documented(command.shared)(tabled)

    return decorate


def documented(shared: type | None) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Spells out `**options`, and shows types as they are written: annotations must be text.

    It also obeys the `language` among those options, which the function itself never sees.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        options = options_in(shared) if shared else {}
        function = _in_language(function) if shared else function
        parameters = [
            each.replace(annotation=_Written(each.annotation))
            for each in inspect.signature(function).parameters.values()
            if each.kind is not each.VAR_KEYWORD
        ]
        for name, option in options.items():
            kind = _TYPE_NAMES.get(option.kind.__name__, option.kind.__name__)
            parameters.append(
                inspect.Parameter(
                    name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=None,
                    annotation=_Written(f"{kind} | None"),
                )
            )
        returned = _Written(function.__annotations__["return"])
        vars(function)["__signature__"] = inspect.Signature(parameters, return_annotation=returned)
        lines = "".join(f"    {name}: {option.about}\n" for name, option in options.items())
        text = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = text.replace("    **options\n", lines)
        return function

    return decorate


def _in_language(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def spoken(*args: P.args, **keywords: P.kwargs) -> T:
        with speaking(cast(str | None, keywords.pop("language", None))):
            return function(*args, **keywords)

    return spoken


class _Written(str):
    __repr__ = str.__str__
