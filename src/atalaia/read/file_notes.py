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
    _said: set[Message] = field(default_factory=set)

    def tell(self, message: Message | str, /, **fields: Any) -> None:
        self._say(logging.INFO, _typed(message, **fields))

    def warn(self, message: Message | str, /, **fields: Any) -> None:
        self._say(logging.WARNING, _typed(message, **fields))

    def reject(self, rows: pl.Series, reason: str) -> None:
        found = rows.alias("row").to_frame().with_columns(column=None, reason=pl.lit(reason))
        self.rejects = pl.concat([self.rejects, found.cast(_REJECTS)]).sort("row")

    def error(self, message: Message | str, /, **fields: Any) -> InputError:
        return InputError("core.about", subject=self.name, message=_typed(message, **fields))

    def _say(self, level: int, message: Message) -> None:
        if message not in self._said:
            self._said.add(message)
            LOG.log(level, Message("core.about", subject=self.name, message=message))


def _typed(message: Message | str, /, **fields: Any) -> Message:
    return InputError(message, **fields).message


class Unsaid(FileNotes):
    """For a second look at a file, of which the user was told at the first."""

    def _say(self, level: int, message: Message) -> None:
        self._said.add(message)


class Held(FileNotes):
    """For a way of reading that may be given up. `pass_on` tells what it had to say."""

    def __init__(self, notes: FileNotes) -> None:
        super().__init__(notes.name)
        self._notes, self._held = notes, list[tuple[int, Message]]()

    def _say(self, level: int, message: Message) -> None:
        self._held.append((level, message))

    def pass_on(self) -> None:
        self._notes.facts |= self.facts
        self._notes.rejects = pl.concat([self._notes.rejects, self.rejects]).sort("row")
        for level, message in self._held:
            self._notes._say(level, message)


def listing(names: list[str] | tuple[str, ...], most: int = 12) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(number: float, noun: str) -> str:
    return f"{number:,.15g} {noun}{'' if number == 1 else 's'}"
