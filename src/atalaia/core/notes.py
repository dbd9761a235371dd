"""Notes and errors as values. Each becomes a sentence only where a person reads it.

The code `heat.no_model` is the key `no_model` in `heat/messages/notes.LANGUAGE.toml`. Its template
is a format string, with these formats besides Python's:

    {names:quoted}       'a', 'b' and 3 more
    {names:commas}       a, b; likewise `semicolons`
    {names:and}          a and b; likewise `or`
    {parts:spaced}       a b; `lines` puts each on its own
    {rows:# row|# rows}  1 row, or 1,200 rows
    {cause:term}         English from elsewhere, translated if it is a `core.term_`
    {period:terms}       its plural; `{period:term {count}}` is whichever goes with `count`
    {day:typed}          as the user must type it

Otherwise a date, and a number that has a format, follow the language.
"""

import logging
import re
import string
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from atalaia.core.language import current_language, layers_of, localised
from atalaia.core.modules import folder_named

LOG = logging.getLogger("atalaia")
_CODE = re.compile(r"([a-z]+)\.(\w+)")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_SEPARATORS = {"commas": ", ", "semicolons": "; ", "spaced": " ", "lines": "\n"}
_CONJUNCTIONS = {"and": "core.and", "or": "core.or"}


class Message:
    """Fields are plain values or other messages, never pieces of a sentence.

    `sentence()` is for a person to read. `str()` is in English, so it may be stored or compared.
    """

    def __init__(self, code: str, /, **fields: Any) -> None:
        self.code, self.fields = code, fields

    def sentence(self, language: str | None = None) -> str:
        """By default in the current language, and in English where that lacks it."""
        language = language or current_language()
        template = template_of(self.code, language) or template_of(self.code, "en")
        if template is None:
            raise KeyError(f"no message has the code {self.code}")
        return without_controls(filled(template, self.fields, language))

    def holds(self, code: str) -> bool:
        """Whether it has that code, or a message within it does."""
        inner = (each for each in self.fields.values() if isinstance(each, Message))
        return self.code == code or any(each.holds(code) for each in inner)

    def __str__(self) -> str:
        return self.sentence("en")

    def __repr__(self) -> str:
        return f"<{self.code}: {self.sentence('en')}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))


class _Logged(Message):
    """A handler of the log takes `str()` of it, perhaps later or in another thread."""

    def __init__(self, message: Message) -> None:
        super().__init__(message.code, **message.fields)
        self._language = current_language()

    def __str__(self) -> str:
        return self.sentence(self._language)


class Phrase(str):
    """English text, for a name or a stored value, that another message can still translate."""

    message: Message

    def __new__(cls, message: Message | str, /, **fields: Any) -> "Phrase":
        message = as_message(message, **fields)
        phrase = super().__new__(cls, message.sentence("en"))
        phrase.message = message
        return phrase

    def __reduce__(self) -> tuple[Any, ...]:
        return Phrase, (self.message,)


def spoken(text: object) -> str:
    """A message, phrase or error in the current language. Other text is left as it is."""
    message = getattr(text, "message", text)
    return message.sentence() if isinstance(message, Message) else str(text)


def recognised(text: str, stem: str) -> Message | str:
    """The message whose English is `text`, among those whose codes start with `stem`."""
    for code, pattern in _patterns(stem):
        if found := pattern.fullmatch(text):
            return Message(code, **found.groupdict())
    return text


def filled(template: str, fields: Mapping[str, Any], language: str) -> str:
    return _Formatter(language).vformat(template, (), fields)


def as_message(message: Message | str, /, **fields: Any) -> Message:
    return message if isinstance(message, Message) else Message(message, **fields)


def tell(message: Message | str, /, **fields: Any) -> None:
    """Logs a message, or a code and its fields. The record's `msg` is the Message."""
    LOG.info(_Logged(as_message(message, **fields)))


def warn(message: Message | str, /, **fields: Any) -> None:
    LOG.warning(_Logged(as_message(message, **fields)))


def template_of(code: str, language: str) -> str | None:
    found = _CODE.fullmatch(code)
    return found and _templates(found[1], language).get(found[2])


def without_controls(text: str) -> str:
    """A file's own text must not drive the terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def quoted(names: Sequence[str], most: int = 12) -> Message:
    shown = [repr(name[:60]) for name in names[:most]]
    if len(names) > most:
        return Message("core.list_and_more", items=shown, more=len(names) - most)
    return Message("core.list", items=shown)


def from_to(low: object, high: object) -> object:
    return low if low == high else Message("core.from_to", low=low, high=high)


@cache
def _templates(folder: str, language: str) -> dict[str, str]:
    templates: dict[str, str] = {}
    for layer in layers_of(language):
        if (path := folder_named(folder) / "messages" / f"notes.{layer}.toml").is_file():
            templates |= tomllib.loads(path.read_text(encoding="utf-8"))
    return templates


@cache
def _patterns(stem: str) -> list[tuple[str, re.Pattern[str]]]:
    """In the catalogue's order, so a general template must follow those that it would hide."""
    folder, _, start = stem.partition(".")
    patterns = []
    for key, template in _templates(folder, "en").items():
        if key.startswith(start):
            pieces = (
                re.escape(text) + (f"(?P<{field}>.+)" if field else "")
                for text, field, _, _ in string.Formatter().parse(template)
            )
            patterns.append((f"{folder}.{key}", re.compile("".join(pieces))))
    return patterns


class _Formatter(string.Formatter):
    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "quoted":
            value, format_spec = quoted(value), ""
        elif format_spec == "typed":
            return f"{value:g}" if isinstance(value, float) else str(value)
        elif format_spec.startswith("term"):
            is_plural = format_spec not in ("term", "term 1")
            value, format_spec = recognised(f"{value}{'s' * is_plural}", "core.term_"), ""
        elif format_spec in _SEPARATORS:
            return _SEPARATORS[format_spec].join(self.format_field(each, "") for each in value)
        elif format_spec in _CONJUNCTIONS:
            word = Message(_CONJUNCTIONS[format_spec]).sentence(self.language)
            return f" {word} ".join(self.format_field(each, "") for each in value)
        elif "|" in format_spec:
            number = localised(value, ",.15g", self.language)
            return format_spec.split("|")[int(value != 1)].replace("#", number)
        value = getattr(value, "message", value)  # as an error or a phrase has
        if isinstance(value, Message):
            return value.sentence(self.language)
        return localised(value, format_spec, self.language)
