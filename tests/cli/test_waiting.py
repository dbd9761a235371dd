"""A long wait shows on a terminal, and leaves nothing behind."""

import io
import logging
import sys
import time

import pytest

from atalaia.cli import waiting
from atalaia.core.parallel import tracked


@pytest.fixture(autouse=True)
def _at_once(monkeypatch):
    monkeypatch.setattr(waiting, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(waiting, "_TICK_SECONDS", 0.01)


def on_screen(text):
    """What a terminal is left with, as each return goes back over its line."""
    lines = []
    for written in text.split("\n"):
        line = ""
        for piece in written.split("\r"):
            line = piece + line[len(piece) :]
        lines.append(line.rstrip())
    return lines


def test_a_wait_shows_its_part_and_a_note_gets_a_clean_line(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    with waiting.showing_progress():
        for item in tracked(range(2), "Reading", 2):
            deadline = time.monotonic() + 60
            while item and "] Reading" not in terminal.getvalue():
                assert time.monotonic() < deadline
                time.sleep(0.01)
        waiting.Notes(terminal).emit(logging.makeLogRecord({"msg": "Note"}))
    assert "[##########          ] Reading" in terminal.getvalue()
    assert on_screen(terminal.getvalue()) == ["Note", ""]


def test_a_log_file_gets_no_progress(capsys):
    with waiting.showing_progress():
        time.sleep(0.05)
    assert capsys.readouterr().err == ""
