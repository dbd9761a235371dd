"""Starting the app on this computer, and stopping it cleanly."""

import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException

from atalaia.core.errors import InputError
from atalaia.web.fields import calendars
from atalaia.web.guard import LOOPBACK, Guard
from atalaia.web.pages import words_in
from atalaia.web.state import App
from atalaia.web.views import analyses, errors, files, home, jobs, projects, settings

_USUAL_PORT = 8765


def serve(
    folder: Path,
    port: int | None,
    opens_browser: bool,
    language: str | None,
    announce: Callable[[str], None],
) -> None:
    """Until it is interrupted. With no `port`, the usual one or else any."""
    with closing(_listening(port)) as listener, closing(App.open(folder, language)) as app:
        routes = [
            r for each in (home, files, projects, settings, analyses, jobs) for r in each.ROUTES
        ]
        handlers = {InputError: errors.refused, HTTPException: errors.refused, 500: errors.refused}
        pages = Starlette(routes=routes, exception_handlers=handlers)
        pages.state.app = app
        key, port = secrets.token_urlsafe(32), listener.getsockname()[1]
        # Nothing is logged: an address holds the key, and a traceback may hold a file's cells.
        config = uvicorn.Config(
            Guard(pages, key, port),
            log_config=None,
            log_level="critical",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        # Uvicorn raises a signal again once it has stopped, and the uploads must still be deleted.
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), lambda *_: sys.exit(0))
        link = f"http://{LOOPBACK}:{port}/?key={key}"
        announce(link)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
        # Listing them loads every country's holidays, which the first form would wait for.
        threading.Thread(target=calendars, args=(words_in(language or "en"),), daemon=True).start()
        uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, _USUAL_PORT if port is None else port))
        # Its connections inherit this. Without it, each page waits 40 ms after its headers.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener
    except (OSError, OverflowError):
        if port is None:
            return _listening(0)
        raise InputError("web.port_taken", port=port) from None
