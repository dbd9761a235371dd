"""What was understood of one source, and what its user must be told."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import Message, as_message, tell, warn

_Say = Callable[[Message], None]
_REJECTS = pl.Schema({"row": pl.Int64(), "column": pl.String(), "reason": pl.String()})


@dataclass
class FileNotes:
    """Filled as reading goes on, so that `inspect` can show how far a refused file got."""

    name: str
    facts: dict[str, str] = field(default_factory=dict)
    rejects: pl.DataFrame = field(default_factory=_REJECTS.to_frame)
    reasons: dict[str, Message | str] = field(default_factory=dict)  # of `rejects`, by their text
    columns: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()
    silent: bool = False  # for a second look at a file, or a way of reading that may be given up
    _said: dict[Message, _Say] = field(default_factory=dict)

    def tell(self, message: Message | str, /, **fields: Any) -> None:
        self._say(tell, as_message(message, **fields))

    def warn(self, message: Message | str, /, **fields: Any) -> None:
        self._say(warn, as_message(message, **fields))

    def reject(self, rows: pl.Series, reason: Message | str) -> None:
        self.reasons[str(reason)] = reason
        found = rows.alias("row").to_frame().with_columns(column=None, reason=pl.lit(str(reason)))
        self.rejects = pl.concat([self.rejects, found.cast(_REJECTS)]).sort("row")

    def error(self, message: Message | str, /, **fields: Any) -> InputError:
        return InputError("core.about", subject=self.name, message=as_message(message, **fields))

    def adopt(self, silent: "FileNotes", but: str = "") -> None:
        """Takes over what a silent attempt found, and tells what it had to say, `but` one code."""
        self.facts |= silent.facts
        self.titles = silent.titles or self.titles
        self.reasons |= silent.reasons
        self.rejects = pl.concat([self.rejects, silent.rejects]).sort("row")
        for message, say in silent._said.items():
            if message.code != but:
                self._say(say, message)

    def _say(self, say: _Say, message: Message) -> None:
        if not self.silent and message not in self._said:
            say(Message("core.about", subject=self.name, message=message))
        self._said.setdefault(message, say)
