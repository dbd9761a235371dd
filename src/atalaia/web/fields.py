"""A form's fields from declared options, and the options back from a form."""

import re
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import holidays
from babel import Locale

from atalaia.analyses.common.options import Option
from atalaia.core.checks import flag_of
from atalaia.core.errors import InputError
from atalaia.display.words import LOCALES, Words
from atalaia.read import vocabulary
from atalaia.read.vocabulary import FREE_TEXT, is_personal, unaccented
from atalaia.web.pages import Visit

Kind = Literal["text", "number", "date", "select", "boxes", "flag", "file", "span"]
Choices = Sequence[tuple[str, str]]  # values, and what to call them

# A path or an address that was typed could lead anywhere, so files come only as uploads.
_NOT_OFFERED = ("scheduler", "output", "whole", "language", "target", "location", "quantiles")
_NAMED = {
    "per": ("day", "week", "epiweek", "month", "year"),
    "date_order": ("dmy", "mdy", "ymd"),
    "weeks": ("epi", "iso"),
    "decimal": ("point", "comma"),
    "repeats": ("add", "first", "last"),
    "cumulative": ("true", "false"),
    "baseline": ("quiet", "ordinary"),
    "standard": ("european", "who"),
    "each": ("season", "year"),
    "unit": ("celsius", "fahrenheit", "kelvin", "tenths"),
}
_UNSET = {"baseline": "", "standard": "none", "each": "all_data"}  # what no choice is called
_OF_COLUMNS = re.compile(r"COL\b(?!=)")


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    label: str
    hint: str = ""
    choices: Choices = ()
    values: Sequence[str] = ()
    is_required: bool = False

    @property
    def value(self) -> str:
        return self.values[0] if self.values else ""


def field(name: str, kind: Kind, words: Words, value: Any = None, choices: Choices = ()) -> Field:
    hint = words(f"hint.{name}") if words.has(f"hint.{name}") else ""
    values = value if isinstance(value, list | tuple) else [] if value is None else [value]
    texts = [str(each).lower() if isinstance(each, bool) else str(each) for each in values]
    # A value that the form does not list must survive it.
    known = {each for each, _ in choices}
    choices = [*choices, *((each, each) for each in texts if choices and each not in known)]
    return Field(name, kind, words(f"option.{name}"), hint, choices, texts)


def named(name: str, words: Words, values: Sequence[str] = (), blank: str = "automatic") -> Choices:
    listed = [(each, words(f"named.{name}_{each}")) for each in values or _NAMED[name]]
    return [("", words(f"app.{blank}")), *listed] if blank else listed


def offered(options: Mapping[str, Option]) -> dict[str, Option]:
    def is_offered(name: str, option: Option) -> bool:
        return not option.about.startswith("For --hubverse") and (
            name not in _NOT_OFFERED or option.kind is float
        )

    return {name: option for name, option in options.items() if is_offered(name, option)}


def is_file(name: str, option: Option) -> bool:
    return "FILE" in option.value or name == "model"


def field_of(
    name: str, option: Option, words: Words, value: Any, columns: Sequence[str] = ()
) -> Field:
    kind: Kind = "text"
    choices: Choices = ()
    if name in _NAMED:
        kind, choices = "select", named(name, words, blank=_UNSET.get(name, "automatic"))
    elif name == "calendar":
        kind, choices = "select", calendars(words)
    elif is_file(name, option):
        kind = "file"
    elif _OF_COLUMNS.match(option.value) and columns and option.kind is list:
        kind, choices = "boxes", [(each, words.term(each)) for each in columns]
    elif _OF_COLUMNS.match(option.value) and columns:
        none = named(name, words, ["none"], "") if name in ("count", "report_date") else []
        kind, choices = "select", [("", words("app.automatic")), *((c, c) for c in columns), *none]
    elif option.kind in (bool, int, float):
        kind = "flag" if option.kind is bool else "number"
    elif option.value == "DATE" or (option.value == "A:B" and option.kind is list):
        kind = "date" if option.value == "DATE" else "span"
    return replace(field(name, kind, words, value, choices), is_required=option.is_required)


@cache
def calendars(words: Words) -> Choices:
    """Brazil's states follow the countries."""
    names, countries = (
        Locale.parse(LOCALES[words.language]).territories,
        holidays.list_supported_countries(False),
    )
    own = sorted(((c, names[c]) for c in countries if c in names), key=lambda p: unaccented(p[1]))
    states = [(f"BR-{s}", f"{names['BR']}: {s}") for s in countries["BR"] if len(s) == 2]
    return [("", words("app.none")), *own, *states]


def values_of(visit: Visit, options: Mapping[str, Option]) -> dict[str, Any]:
    """As the functions take them. A file's is the path of its upload."""
    values: dict[str, Any] = {}
    for name, option in options.items():
        texts = [each.strip() for each in visit.given.getlist(name) if each.strip()]
        if any(ends := [visit.text(f"{name}.{end}") for end in ("from", "to")]):
            texts.append(":".join(ends))
        if name == "where":
            texts = [term.strip() for each in texts for term in each.splitlines() if term.strip()]
        if is_file(name, option):
            texts = [str(visit.upload(each).path) for each in texts]
        elif option.value.startswith("COL"):
            _refuse_personal(texts)
        if texts:
            texts = list(dict.fromkeys(texts))
            values[name] = texts if option.kind is list else _typed(texts[-1], name, option, visit)
    return values


def _refuse_personal(terms: list[str]) -> None:
    """A result or an error would then list people."""
    for column in (re.split("!?=", term)[0].strip() for term in terms):
        if is_personal(column) or FREE_TEXT.search(vocabulary.words(column)):
            raise InputError("web.personal", name=column)


def _typed(text: str, name: str, option: Option, visit: Visit) -> Any:
    if option.kind not in (int, float):
        return text == "true" if option.kind is bool else text
    try:
        return option.kind(text.replace(",", "."))
    except ValueError:
        label = visit.words(f"option.{name}")
        raise InputError("web.not_a_number", label=label, text=text) from None


def arguments_of(values: Mapping[str, Any], options: Mapping[str, Option]) -> list[str]:
    """As they would be typed."""
    arguments = []
    for name, value in values.items():
        flags = re.split("[/ ]", options[name].flag or flag_of(name))
        if isinstance(value, bool):
            arguments += flags[:1] if value else flags[1:]
            continue
        for each in map(str, value if isinstance(value, list | tuple) else [value]):
            arguments += [f"{flags[-1]}={each}"] if each.startswith("-") else [flags[-1], each]
    return arguments


def command_line(arguments: Sequence[str]) -> str:
    """For this computer's shell."""
    if sys.platform != "win32":
        return shlex.join(arguments)
    # PowerShell and cmd.exe both take more characters than spaces for their own.
    plain = re.compile(r"[\w.:/\\=-]+")
    return " ".join(
        each if plain.fullmatch(each) else subprocess.list2cmdline([f"{each} "])[:-2] + '"'
        for each in arguments
    )
