"""Notes on standard error, and on a terminal a line that shows how a long wait is going."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import typer

from atalaia.core.language import current_language
from atalaia.core.notes import Message
from atalaia.core.progress import watched_by

_QUIET_SECONDS, _TICK_SECONDS = 1.5, 0.25
_BAR = 20  # characters


class _StatusLine:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._width = 0

    def show(self, text: str) -> None:
        with self.lock, suppress(OSError, ValueError):
            sys.stderr.write(f"\r{text:{self._width}}\r")
            sys.stderr.flush()
            self._width = len(text)

    def clear(self) -> None:
        if self._width:
            self.show("")

    @contextmanager
    def cleared(self) -> Iterator[None]:
        """For whatever else is written to the terminal."""
        with self.lock:
            self.clear()
            yield


_LINE = _StatusLine()
uninterrupted = _LINE.cleared


class Notes(logging.StreamHandler):  # type: ignore[type-arg]
    def emit(self, record: logging.LogRecord) -> None:
        with uninterrupted():
            super().emit(record)


@contextmanager
def showing_progress() -> Iterator[None]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    ended, began, language = threading.Event(), time.monotonic(), current_language()

    bar = ""

    def follow(share: float, part: str) -> None:
        nonlocal bar
        bar = f" [{'#' * round(_BAR * share):{_BAR}}] {part}" if share < 1 else ""

    def keep_showing() -> None:
        while not ended.wait(_TICK_SECONDS):
            if (seconds := time.monotonic() - began) > _QUIET_SECONDS:
                _LINE.show(Message("cli.working", seconds=seconds).sentence(language) + bar)

    (clock := threading.Thread(target=keep_showing, daemon=True)).start()
    try:
        with watched_by(follow):
            yield
    finally:
        ended.set()
        clock.join()
        _LINE.clear()


def show(value: object) -> None:
    """On standard output."""
    with uninterrupted():
        typer.echo(value)
