"""Changing some keys of `atalaia.toml`, and nothing else in it."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from atalaia.core.files import write_text
from atalaia.project.settings import FILE, decoded, load_settings, settings_from

Changes = Mapping[tuple[str, str], Any]  # by table and key. None unsets


def change_settings(folder: Path, changes: Changes) -> None:
    """Nothing is written unless the result is sound."""
    load_settings(folder)
    text = decoded((folder / FILE).read_bytes())
    newline = "\r\n" if "\r\n" in text else "\n"
    text = text.replace("\r\n", "\n")
    for (table, key), value in changes.items():
        text = _unset(text, table, key) if value is None else _set(text, table, key, value)
    settings_from(tomllib.loads(text), FILE)
    write_text(folder / FILE, text.replace("\n", newline))


def _set(text: str, table: str, key: str, value: Any) -> str:
    document = tomlkit.parse(text)
    is_new = key not in document.get(table, {})
    document.setdefault(table, tomlkit.table())[key] = value
    # The end of a table may lie below a commented-out one, which a user could later switch on.
    found = _table_lines(text, table)
    if is_new and found:
        example = re.search(rf"(?m)^# {re.escape(key)} = .*\n", found[0])
        at = found.start() + (example.end() if example else found[0].index("\n") + 1)
        return _if_alike(text[:at] + tomlkit.dumps({key: value}) + text[at:], document)
    return tomlkit.dumps(document)


def _unset(text: str, table: str, key: str) -> str:
    """Its line becomes a comment, so that a remark beside it stays."""
    document = tomlkit.parse(text)
    if document.get(table, {}).pop(key, None) is None:
        return text
    if found := _table_lines(text, table):
        lines = re.sub(rf"(?m)^(?=[ \t]*{re.escape(key)}[ \t]*=)", "# ", found[0], count=1)
        return _if_alike(text[: found.start()] + lines + text[found.end() :], document)
    return tomlkit.dumps(document)


def _table_lines(text: str, table: str) -> re.Match[str] | None:
    return re.search(rf"(?ms)^[ \t]*\[{table}\][^\n]*\n.*?(?=^[ \t#]*\[\[?\w+\]|\Z)", text)


def _if_alike(text: str, document: tomlkit.TOMLDocument) -> str:
    """The text, if it says what the document does."""
    with suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(text) == document.unwrap():
            return text
    return tomlkit.dumps(document)
