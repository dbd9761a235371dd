"""What a bulletin says of the files that were not read."""

from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel

from atalaia.display.words import Words

Cause = Literal["unusable", "clash", "inaccessible", "fault", "unfinished"]
MOST_NAMED = 5  # on the first screen


class Unread(BaseModel):
    file: str  # its path in the project
    cause: Cause
    detail: str = ""  # in English
    translations: dict[str, str] = {}  # of `detail`: all, since it may be remade in any
    sha256: str | None = None

    def sentence(self, words: Words) -> str:
        detail = self.translations.get(words.language, self.detail)
        cause = words(f"unread.{self.cause}") + (f" ({detail})" if detail else "")
        return words("unread.file", file=self.file, cause=cause)


def unread_cautions(unread: Sequence[Unread], words: Words) -> list[str]:
    texts = [each.sentence(words) for each in unread[:MOST_NAMED]]
    if len(unread) > MOST_NAMED:
        texts.append(words("unread.more", count=words.number(len(unread) - MOST_NAMED)))
    return texts + [words("unread.remedy")] * bool(unread)
