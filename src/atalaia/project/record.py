"""What made a bulletin, so that it can be made again."""

import datetime as dt
import hashlib
import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from atalaia.bulletin.summary import Summary
from atalaia.bulletin.unread import Unread
from atalaia.core.errors import InputError

FILE = "record.json"
VERSION = 1


class Record(BaseModel):
    format: Literal["atalaia-bulletin"] = "atalaia-bulletin"
    version: Literal[1] = 1
    atalaia: str
    as_of: dt.date
    batches: dict[int, str]  # the SHA-256 of each
    disease_batches: dict[str, dict[int, str]] = {}
    files: dict[str, str]  # history and populations, by their path in the project
    settings: dict[str, Any]
    previous: Summary | None = None  # the bulletin that it was compared with
    unread: list[Unread] = []
    wrote: list[str] = []

    def encode(self) -> bytes:
        return (self.model_dump_json(indent=1) + "\n").encode()


def read_record(path: Path) -> Record:
    path = path / FILE if path.is_dir() else path
    try:
        data = json.loads(path.read_bytes())
        if data["version"] <= VERSION:
            return Record.model_validate(data)
    except OSError as error:
        raise InputError(
            "project.cannot_read_record", path=path, cause=error.strerror, file=FILE
        ) from None
    except (ValueError, KeyError, TypeError):
        raise InputError("project.not_a_record", path=path, file=FILE) from None
    raise InputError("project.later_record", path=path)


def file_digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
