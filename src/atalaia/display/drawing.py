"""Drawing charts in a second process, while this one goes on with the analyses.

A thread would not serve: vl-convert holds the interpreter while it works.
"""

import hashlib
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from markupsafe import Markup

from atalaia.display import vega

_COMMAND = [sys.executable, "-P", vega.__file__]
_WARM_UP = '{"data": {"values": [{}]}, "mark": "point"}'  # the first chart is ten times slower
_PLACE = re.compile(r"<!--still ([0-9]+)-->")  # users' text is escaped, so it has none


class _Helper:
    """It ends with its input, so it cannot outlive this process."""

    def __init__(self) -> None:
        self.stills: list[tuple[str, Future[str | None]]] = []
        self._process = subprocess.Popen(
            _COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._queue = ThreadPoolExecutor(1)
        self.library = self.order(vega.LIBRARY) if _Here.library is None else None
        self.order(_WARM_UP)

    def order(self, order: str) -> Future[str | None]:
        """None if the helper has failed. The work is then done here, where its error is seen."""
        return self._queue.submit(self._ask, order)

    def _ask(self, order: str) -> str | None:
        orders, answers = self._process.stdin, self._process.stdout
        with suppress(OSError, ValueError):
            if orders and answers and not orders.closed:
                orders.write(json.dumps(order).encode() + b"\n")
                orders.flush()
                if isinstance(answer := json.loads(answers.readline()), str):
                    return answer
        self._end()  # or a later answer could be taken for another chart's
        return None

    def close(self) -> None:
        self._process.kill()
        self._queue.shutdown(cancel_futures=True)
        self._end()

    def _end(self) -> None:
        with suppress(OSError), self._process:  # closes its pipes, and waits for it
            self._process.kill()


class _Here:
    """What this process has paid for already."""

    library: str | None = None
    has_drawn = False


_helper: ContextVar[_Helper | None] = ContextVar("helper", default=None)


@contextmanager
def drawing_aside() -> Iterator[None]:
    """Within it, `still` only keeps a place for its picture, which `with_stills` fills."""
    helper = None
    # Where Python is embedded, `sys.executable` may be the program around it.
    if not _Here.has_drawn and Path(sys.executable or "").name.lower().startswith("python"):
        with suppress(OSError):
            helper = _Helper()
    token = _helper.set(helper)
    try:
        yield
    finally:
        _helper.reset(token)
        if helper:
            helper.close()


def still(spec: str) -> Markup:
    if (helper := _helper.get()) is None:
        return _picture(spec)
    helper.stills.append((spec, helper.order(spec)))
    return Markup("<!--still {}-->").format(len(helper.stills) - 1)


def with_stills(html: Markup) -> Markup:
    if (helper := _helper.get()) is None:
        return html

    def filled(place: re.Match[str]) -> str:
        spec, answer = helper.stills[int(place[1])]
        return str(_picture(spec, answer.result()))

    return Markup(_PLACE.sub(filled, str(html)))


def vega_library() -> str:
    if _Here.library is None:
        helper = _helper.get()
        ordered = helper.library.result() if helper and helper.library else None
        _Here.library = ordered or vega.made(vega.LIBRARY)
    return _Here.library


def _picture(spec: str, svg: str | None = None) -> Markup:
    if svg is None:
        svg, _Here.has_drawn = vega.made(spec), True
    # Names of its own, or the redrawn chart would take its gradients from a hidden one.
    mark = hashlib.sha256(svg.encode()).hexdigest()[:8]
    return Markup(re.sub(r'(id="|url\(#)(?=gradient_|clip)', rf"\1s{mark}-", svg))
