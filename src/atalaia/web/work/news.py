"""What a worker tells the app, in sentences that are fit to show."""

import json
import logging
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.display.words import Words
from atalaia.web.scratch import without_folders

# A cell of a row that was set aside could be anything, such as a name in the wrong column.
_CELL = "events.value"
_FLAG = re.compile(r"`[^`]*`|(?<![\w-])--([a-z][a-z-]*[a-z])")  # but not within a command
_REMEDY = re.compile(
    r"(?s)(?<=\.) [A-Z](?:(?!\. [A-Z]).)*--.*"
)  # from the first that has an option
_OF_THE_TERMINAL = ("project.started",)


class News(logging.Handler):
    def __init__(self, channel: BinaryIO, folder: Path, language: str) -> None:
        super().__init__()
        self._channel, self.folder, self.language = channel, folder, language
        self._has_whole = False
        self.project: Path | None = None
        self.said: list[logging.LogRecord] = []

    def send(self, **news: Any) -> None:
        with suppress(OSError):  # if the app has gone, the work is still worth finishing
            self._channel.write(json.dumps(news, default=str).encode() + b"\n")

    def step(self, name: str) -> None:
        self._has_whole = False
        self.send(step=name, share=None)

    def reached(self, share: float, part: str) -> None:
        """Once the whole has a share, those of its parts would make the bar go back."""
        self._has_whole |= not part
        if not (part and self._has_whole):
            self.send(share=share)

    def emit(self, record: logging.LogRecord) -> None:
        if isinstance(record.msg, Message) and record.msg.code not in _OF_THE_TERMINAL:
            self.said.append(record)
            self.send(note=self.sentence(record.msg))

    def sentence(self, message: Message, has_choices: bool = False) -> str:
        """An option goes by the name of its field. Where there are choices, they are the remedy."""
        text = self.without_scratch(_without_cells(message).sentence(self.language))
        text = text.replace(f"{self.project}{os.sep}", "") if self.project else text
        if has_choices:
            text = _REMEDY.sub("", text)
        words = Words(Period.DAY, self.language)

        def label(found: re.Match[str]) -> str:
            key = f"option.{(found[1] or '').replace('-', '_')}"
            return f"“{words(key)}”" if words.has(key) else found[0]

        return _FLAG.sub(label, text)

    def without_scratch(self, text: str) -> str:
        return without_folders(text, self.folder.parent)


def _without_cells(value: Any) -> Any:
    value = getattr(value, "message", value)  # as an error has
    if isinstance(value, Message):
        return Message(value.code, **{k: _without_cells(v) for k, v in value.fields.items()})
    if isinstance(value, list | tuple) and any(isinstance(each, Message) for each in value):
        return [_without_cells(each) for each in value if getattr(each, "code", "") != _CELL]
    return value
