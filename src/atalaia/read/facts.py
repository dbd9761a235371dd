"""The facts of a file, as a person reads them. They are kept under their English labels."""

from atalaia.core.notes import Phrase, recognised, spoken


def number(value: float) -> Phrase:
    return Phrase("read.number", value=value)


def label_of(key: str) -> str:
    return spoken(key if isinstance(key, Phrase) else recognised(key, "read.label_"))
