"""A worker. It reads one order from standard input, and writes its news as lines of JSON."""

import json
import logging
import os
import signal
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` turns it off
    if sys.platform != "win32":
        os.nice(5)  # pages come first
    # Only the news may go to the app: a library, or a process that it starts, might print.
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "wb", buffering=0)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    for name in ("analysis", "projects", "reading"):
        import_module(f"atalaia.web.work.{name}")
    from atalaia.core.bad_files import FAILURES
    from atalaia.core.errors import InputError
    from atalaia.core.language import speaking
    from atalaia.core.notes import LOG
    from atalaia.core.progress import watched_by
    from atalaia.web.faults import fault_of
    from atalaia.web.work.news import News

    if not (line := sys.stdin.buffer.readline()):
        return
    order = json.loads(line)
    news = News(channel, Path(order["folder"]), order["language"])
    (temporary := news.folder / "temporary").mkdir()
    tempfile.tempdir = str(temporary)  # which the app deletes, however this ends
    LOG.addHandler(news)
    LOG.setLevel(logging.INFO)
    with speaking(news.language), watched_by(lambda share: news.send(share=share)):
        try:
            result: dict[str, Any] = resolve_name(f"atalaia.web.work.{order['task']}")(
                news, **order["arguments"]
            )
        except InputError as error:
            news.send(result={}, error=news.sentence(error.message))
        except FAILURES as error:
            news.send(result={}, error=news.sentence(fault_of(error)))
        else:
            news.send(result=result)


if __name__ == "__main__":
    main()
