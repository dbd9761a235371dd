"""What is said of an error that we did not foresee."""

import traceback
from pathlib import Path

from atalaia.core.modules import PACKAGE
from atalaia.core.notes import Message


def fault_of(error: BaseException) -> Message:
    """Its kind and its place in our code. Its own text may hold a file's cells."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [each for each in frames if Path(each.filename).is_relative_to(PACKAGE)]
    place = [f"{Path(each.filename).name}:{each.lineno}" for each in ours[-1:]]
    return Message("web.fault", kind=", ".join([type(error).__name__, *place]))
