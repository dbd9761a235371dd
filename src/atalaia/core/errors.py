"""The errors that users are meant to see."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def without_controls(message: str) -> str:
    """A file's own text must not drive the terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], message)


class InputError(ValueError):
    """The input or an option is wrong. The message names the cause and the remedy."""

    def __str__(self) -> str:
        return without_controls(super().__str__())


class StorageError(InputError):
    """A register is damaged, or a file cannot be written. No input file is to blame."""


class Clash(InputError):
    """A file can be read, but does not go with the register or with another file."""


class JointFault(InputError):
    """Several files show a fault that none of them shows alone."""


class Incomplete(InputError):
    """The bulletin at `page` was made, but the run did not do all that was asked."""

    page: Path | None = None


class NotSent(Incomplete):
    """A bulletin was made, but its mail did not go."""


class FilesUnread(Incomplete):
    """A bulletin was made without some files, which it names."""


def choose(option: str, name: str, choices: Mapping[str, T]) -> T:
    if name not in choices:
        raise InputError(f"{option} cannot be {name!r}. Use one of: {', '.join(choices)}.")
    return choices[name]


def require_between(option: str, value: int, lowest: int, highest: int) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"{option} is {value}. Give a number from {lowest} to {highest}.")
