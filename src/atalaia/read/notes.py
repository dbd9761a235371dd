"""What was understood of one source, and what its user must be told."""

import logging
from dataclasses import dataclass, field

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import without_controls

_log = logging.getLogger("atalaia")
_REJECTS = pl.Schema({"row": pl.Int64(), "column": pl.String(), "reason": pl.String()})


@dataclass
class Notes:
    """Filled as reading goes on, so that `inspect` can show how far a refused file got."""

    name: str
    facts: dict[str, str] = field(default_factory=dict)
    rejects: pl.DataFrame = field(default_factory=_REJECTS.to_frame)
    columns: tuple[str, ...] = ()
    _said: set[str] = field(default_factory=set)

    def tell(self, text: str) -> None:
        self._say(logging.INFO, text)

    def warn(self, text: str) -> None:
        self._say(logging.WARNING, text)

    def reject(self, rows: pl.Series, reason: str) -> None:
        found = rows.alias("row").to_frame().with_columns(column=None, reason=pl.lit(reason))
        self.rejects = pl.concat([self.rejects, found.cast(_REJECTS)]).sort("row")

    def error(self, text: str) -> InputError:
        return InputError(f"{self.name}: {text}")

    def _say(self, level: int, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            _log.log(level, "%s", without_controls(f"{self.name}: {text}"))


class Unsaid(Notes):
    """For a second look at a file, of which the user was told at the first."""

    def _say(self, level: int, text: str) -> None:
        self._said.add(text)


class Held(Notes):
    """For a way of reading that may be given up. `pass_on` tells what it had to say."""

    def __init__(self, notes: Notes) -> None:
        super().__init__(notes.name)
        self._notes, self._held = notes, list[tuple[int, str]]()

    def _say(self, level: int, text: str) -> None:
        self._held.append((level, text))

    def pass_on(self) -> None:
        self._notes.facts |= self.facts
        self._notes.rejects = pl.concat([self._notes.rejects, self.rejects]).sort("row")
        for level, text in self._held:
            self._notes._say(level, text)


def listing(names: list[str] | tuple[str, ...], most: int = 12) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(number: float, noun: str) -> str:
    return f"{number:,.15g} {noun}{'' if number == 1 else 's'}"
