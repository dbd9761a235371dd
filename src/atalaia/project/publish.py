"""Putting a bulletin's files in its folder."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from atalaia.core.errors import InputError
from atalaia.core.files import replacing
from atalaia.project.record import FILE, Record

_TABLE = re.compile(r"(nowcast|excess|episodes|deliveries|track_record)(_by_\w+)?\.csv")


def publish(target: Path, files: dict[str, bytes], record: Record) -> None:
    """Replaces each file whole, in order. The record of a superseded bulletin is kept."""
    files = files | {FILE: record.encode()}
    try:
        target.mkdir(parents=True, exist_ok=True)
        with FileLock(target.parent / ".lock"):
            former = _content(target / FILE)
            if former is not None and former != files[FILE]:
                name = f"superseded-{hashlib.sha256(former).hexdigest()[:8]}.json"
                files = {name: former} | files
            for name, content in files.items():
                if _content(target / name) != content:
                    with replacing(target / name) as draft:
                        draft.write_bytes(content)
            for path in target.iterdir():
                if _TABLE.fullmatch(path.name) and path.name not in files:
                    path.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write the bulletin in {target}: {error.strerror}. Check that you may write "
            "there, and that no other program has its files open."
        ) from error


def _content(path: Path) -> bytes | None:
    with suppress(FileNotFoundError):
        return path.read_bytes()
    return None
