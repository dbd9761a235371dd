"""The errors that users are meant to see."""

from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """The input or an option is wrong. The message names the cause and the remedy."""


class NotSent(InputError):
    """A bulletin was made, but its mail did not go."""


def choose(option: str, name: str, choices: Mapping[str, T]) -> T:
    if name not in choices:
        raise InputError(f"{option} cannot be {name!r}. Use one of: {', '.join(choices)}.")
    return choices[name]


def require_between(option: str, value: int, lowest: int, highest: int) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"{option} is {value}. Give a number from {lowest} to {highest}.")
