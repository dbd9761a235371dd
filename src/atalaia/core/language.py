"""The language of what a person reads. What is stored or compared is in English regardless."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import Any

LANGUAGES = ("en", "pt", "pt-BR")
_SPELLINGS = {name.lower(): name for name in LANGUAGES} | {
    "pt-pt": "pt",
    "en-gb": "en",
    "en-us": "en",
}
# As Babel has them, which takes too long to import for a note.
_MARKS = {
    "pt": str.maketrans({".": ",", ",": "\N{NO-BREAK SPACE}"}),
    "pt-BR": str.maketrans({".": ",", ",": "."}),
}
_language: ContextVar[str] = ContextVar("language", default="en")


class Spoken(Exception):
    """An error keeps the language of the call that raised it, wherever it is then shown."""

    chosen: str | None = None

    @property
    def language(self) -> str:
        return self.chosen or current_language()


def current_language() -> str:
    return _language.get()


@contextmanager
def speaking(language: str | None) -> Iterator[None]:
    """Within it, notes, errors and pages are in `language`. None changes nothing.

    A new thread starts in English, unless it is given a copy of the context.
    """
    if language is None:
        yield
        return
    token = _language.set(language_named(language))
    try:
        yield
    except Spoken as error:
        error.chosen = error.chosen or current_language()
        raise
    finally:
        _language.reset(token)


def known_language(name: object) -> str | None:
    """The one of LANGUAGES that `name` spells, as pt_br and pt-PT do."""
    return _SPELLINGS.get(str(name).strip().lower().replace("_", "-"))


def language_named(name: str) -> str:
    if (language := known_language(name)) is None:
        from atalaia.core.errors import InputError  # which imports this

        raise InputError("core.not_a_choice", option="--language", name=name, choices=LANGUAGES)
    return language


def layers_of(language: str) -> list[str]:
    """The catalogues to read, each over the last: pt-BR holds only what differs from pt."""
    return list(dict.fromkeys([language.partition("-")[0], language]))


def localised(value: Any, format_spec: str, language: str) -> str:
    """Like `format`. A number with no format is left alone: it may be a year, or be typed back."""
    if language in _MARKS:
        if isinstance(value, Real) and format_spec:
            return format(value, format_spec).translate(_MARKS[language])
        day = value.item() if type(value).__name__ == "datetime64" else value
        if isinstance(day, dt.date) and not format_spec:
            return f"{day:%d/%m/%Y}"
    return format(value, format_spec)
