"""What was understood of one source, and what its user must be told."""

import logging
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import LOG, Message

_REJECTS = pl.Schema({"row": pl.Int64(), "column": pl.String(), "reason": pl.String()})


@dataclass
class FileNotes:
    """Filled as reading goes on, so that `inspect` can show how far a refused file got."""

    name: str
    facts: dict[str, str] = field(default_factory=dict)
    rejects: pl.DataFrame = field(default_factory=_REJECTS.to_frame)
    columns: tuple[str, ...] = ()
    silent: bool = False  # for a second look at a file, or a way of reading that may be given up
    _levels: dict[Message, int] = field(default_factory=dict)  # of each note so far

    def tell(self, message: Message | str, /, **fields: Any) -> None:
        self._say(logging.INFO, _typed(message, **fields))

    def warn(self, message: Message | str, /, **fields: Any) -> None:
        self._say(logging.WARNING, _typed(message, **fields))

    def reject(self, rows: pl.Series, reason: str) -> None:
        found = rows.alias("row").to_frame().with_columns(column=None, reason=pl.lit(reason))
        self.rejects = pl.concat([self.rejects, found.cast(_REJECTS)]).sort("row")

    def error(self, message: Message | str, /, **fields: Any) -> InputError:
        return InputError("core.about", subject=self.name, message=_typed(message, **fields))

    def adopt(self, silent: "FileNotes") -> None:
        """Takes over what a silent attempt found, and tells what it had to say."""
        self.facts |= silent.facts
        self.rejects = pl.concat([self.rejects, silent.rejects]).sort("row")
        for message, level in silent._levels.items():
            self._say(level, message)

    def _say(self, level: int, message: Message) -> None:
        if not self.silent and message not in self._levels:
            LOG.log(level, Message("core.about", subject=self.name, message=message))
        self._levels.setdefault(message, level)


def _typed(message: Message | str, /, **fields: Any) -> Message:
    return InputError(message, **fields).message


def listing(names: list[str] | tuple[str, ...], most: int = 12) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(number: float, noun: str) -> str:
    return f"{number:,.15g} {noun}{'' if number == 1 else 's'}"
