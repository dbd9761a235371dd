"""Standard output and error, wherever the program was started."""

import io
import os
import sys
from pathlib import Path


def make_streams_safe() -> None:
    """Under pythonw there are none; and a pipe's code page, on Windows, lacks most letters."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8", newline=""))  # noqa: SIM115
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(errors="backslashreplace")
