"""The errors that users are meant to see."""

from pathlib import Path
from typing import Any

from atalaia.core.language import Spoken
from atalaia.core.notes import Message, as_message, template_of


class InputError(Spoken, ValueError):
    """The input or an option is wrong. Its sentence names the cause and the remedy."""

    def __init__(self, *args: object, **fields: Any) -> None:
        """Takes a Message, or a code and its fields. Anything else is the sentence itself."""
        given = args[0] if len(args) == 1 else None
        if isinstance(given, Message) or (isinstance(given, str) and template_of(given, "en")):
            self.message = as_message(given, **fields)
            args = (str(self.message),)
        else:
            self.message = Message("core.text", text=str(ValueError(*args)))
        super().__init__(*args)

    def __str__(self) -> str:
        return self.message.sentence(self.language)


class StorageError(InputError):
    """A register is damaged, or a file cannot be written. No input file is to blame."""


class FileInUse(StorageError):
    """A file cannot be replaced, as on Windows while Excel has it open."""


class Clash(InputError):
    """A file can be read, but does not go with the register or with another file."""


class JointFault(InputError):
    """Several files show a fault that none of them shows alone."""


class Incomplete(InputError):
    """The bulletin at `page` was made, but the run did not do all that was asked."""

    page: Path | None = None


class NotSent(Incomplete):
    """A bulletin was made, but its mail did not go."""


class FilesUnread(Incomplete):
    """A bulletin was made without some files, which it names."""
