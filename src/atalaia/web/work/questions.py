"""The reader's refusals as choices: whichever options a refusal names are its remedies."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from atalaia.core.notes import Message, template_of
from atalaia.read.vocabulary import is_personal

_FLAG = re.compile(r"--([a-z][a-z-]+)")
_NAMED = {
    "date_order": ("dmy", "mdy"),
    "weeks": ("epi", "iso"),
    "decimal": ("point", "comma"),
    "repeats": ("add", "first", "last"),
    "cumulative": ("true", "false"),
    "encoding": ("utf-8", "cp1252", "cp850"),
}
_OF_COLUMNS = ("date", "report_date", "count", "by", "sheet")
_LISTS = ("candidates", "amounts", "groups", "families", "sheets", "files", "found")
_NUMBERS = ("year", "season_start")
_MOST_COLUMNS = 30


@dataclass(frozen=True)
class Choice:
    option: str
    value: str | None  # None asks for a number
    label: str  # the key of its sentence, which may use `name`
    name: str = ""


def choices_for(refusal: Message, columns: Sequence[str]) -> list[Choice]:
    found = [each for message in _within(refusal) for each in _choices(message, columns)]
    return list(dict.fromkeys(found))


def _within(value: Any) -> Iterator[Message]:
    value = getattr(value, "message", value)
    if isinstance(value, Message):
        yield value
        value = list(value.fields.values())
    if isinstance(value, list | tuple):
        for each in value:
            yield from _within(each)


def _choices(message: Message, columns: Sequence[str]) -> Iterator[Choice]:
    fields, template = message.fields, template_of(message.code, "en") or ""
    text = " ".join([template, str(fields.get("option", "")), *map(str, fields.get("options", ()))])
    listed = next((fields[name] for name in _LISTS if name in fields), None)
    for option in dict.fromkeys(flag.replace("-", "_") for flag in _FLAG.findall(text)):
        if option in _NAMED:
            also = ("ymd",) * (option == "date_order" and "ymd" in text)
            for value in (*_NAMED[option], *also):
                yield Choice(option, value, f"{option}_{value.replace('-', '')}")
        elif option in _NUMBERS:
            yield Choice(option, None, option)
        elif option == "max_bad_share":
            yield Choice(option, "1", option)
        elif "title" in fields:
            yield from _of_rows(option, fields)
        elif option in _OF_COLUMNS and (listed or option != "by"):
            is_doubted = "none" in template and "column" in fields
            names = listed or ([fields["column"]] if is_doubted else columns[:_MOST_COLUMNS])
            if option != "by" or message.code != "layout.several_counts":
                yield from (Choice(option, n, option, n) for n in names if not is_personal(n))
            if option in ("count", "report_date"):
                yield Choice(option, "none", f"{option}_none")


def _of_rows(option: str, fields: dict[str, Any]) -> Iterator[Choice]:
    """Where some of a column's labels may contain others."""
    column = str(fields["title"])
    if option == "where":
        label = str(fields.get("label", fields.get("last")))
        yield Choice(option, f"{column}={label}", "where_only", f"{column}: {label}")
        yield Choice(option, f"{column}!={label}", "where_not", f"{column}: {label}")
    elif option in ("add_up", "by"):
        yield Choice(option, column, option, column)
