"""Letting in only the user who started the app, and only from its own pages."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from atalaia.web.pages import browser_language, words_in

LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; frame-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, pages: ASGIApp, key: str, port: int) -> None:
        self._pages, self._key = pages, key
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}
        self._cookie = f"atalaia-{port}"  # cookies know no ports, and two apps may be running

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await (self._answer(Request(scope)) or self._pages)(scope, receive, send_with_headers)

    def _answer(self, request: Request) -> Response | None:
        """None lets it through."""
        if self._is_from_here(request):
            if request.method == "GET" and self._is_key(request.query_params.get("key")):
                # On to an address without the key, which is the one that the history keeps.
                response = RedirectResponse("/", 303)
                response.set_cookie(self._cookie, self._key, httponly=True, samesite="strict")
                return response
            if self._is_key(request.cookies.get(self._cookie)):
                return None
        return PlainTextResponse(words_in(browser_language(request))("app.forbidden"), 403)

    def _is_key(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self._key.encode())

    def _is_from_here(self, request: Request) -> bool:
        """Another name is how a site gets a browser to take this computer for its own."""
        headers = request.headers
        own = f"http://{headers.get('host')}"
        return (
            headers.get("host") in self._hosts
            and headers.get("origin", own) == own
            and f"{headers.get('referer', own)}/".startswith(f"{own}/")
            and headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        )
