"""What every view needs: the app, the user's language, a form's values, and a page to give."""

from collections.abc import Awaitable, Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import parse_qsl

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from atalaia.core.language import LANGUAGES, speaking
from atalaia.core.periods import Period
from atalaia.core.version import __version__
from atalaia.display.pages import fragment
from atalaia.display.words import Words
from atalaia.web.uploads import Upload
from atalaia.web.workspace import Project

if TYPE_CHECKING:
    from atalaia.web.state import App

LANGUAGE_COOKIE = "atalaia-language"
LANGUAGE_NAMES = dict(zip(LANGUAGES, ("English", "Português", "Português (Brasil)"), strict=True))
_LONGEST_FORM = 200_000  # bytes
T = TypeVar("T")


@cache
def words_in(language: str) -> Words:
    return Words(Period.DAY, language)


def browser_language(request: Request) -> str:
    """Browsers list them from the most wanted. Plain Portuguese is Portugal's."""
    for entry in request.headers.get("accept-language", "").lower().split(","):
        tag = entry.partition(";")[0].strip()
        if (language := tag.partition("-")[0]) in LANGUAGES:
            return "pt-BR" if tag == "pt-br" else language
    return "en"


def found(value: T | None, why: str = "not_found") -> T:
    if value is None:
        raise HTTPException(404, why)
    return value


class Visit:
    """One request. `given` is its form, or its query."""

    def __init__(self, request: Request, given: QueryParams) -> None:
        self.request, self.given, self.path = request, given, request.path_params
        self.app: App = request.app.state.app

    @cached_property
    def any_project(self) -> Project | None:
        return self.app.workspace.projects().get(self.path.get("project", ""))

    @property
    def project(self) -> Project:
        return found(self.any_project)

    def upload(self, identifier: str | None = None) -> Upload:
        return found(self.app.uploads.get(identifier or self.path["upload"]), "upload_gone")

    @cached_property
    def language(self) -> str:
        """The user's choice in the app, or on the command line; the project's; the browser's."""
        if (chosen := self.request.cookies.get(LANGUAGE_COOKIE)) in LANGUAGES:
            return str(chosen)
        page = self.any_project and self.any_project.page
        own = page.language if page and "language" in page.model_fields_set else None
        return self.app.language or own or browser_language(self.request)

    @property
    def words(self) -> Words:
        return words_in(self.language)

    def text(self, name: str) -> str:
        return self.given.get(name, "").strip()

    def render(self, template: str, **context: object) -> str:
        url = self.request.url
        here = f"{url.path}?{url.query}" if self.request.method == "GET" else "/"
        shared: dict[str, object] = {"project": self.any_project, "here": here, "tab": ""}
        shared |= {"uploads": (), "languages": LANGUAGE_NAMES, "version": __version__}
        return fragment(f"web/{template}.html", self.words, **shared | context)

    def page(self, template: str, status: int = 200, /, **context: object) -> Response:
        return HTMLResponse(self.render(template, **context), status)


def go_to(address: str) -> Response:
    return RedirectResponse(address, 303)


View = Callable[[Visit], Response]


def get(path: str, view: View) -> Route:
    return Route(path, _endpoint(view), methods=["GET"])


def post(path: str, view: View) -> Route:
    return Route(path, _endpoint(view), methods=["POST"])


def _endpoint(view: View) -> Callable[[Request], Awaitable[Response]]:
    def answer(visit: Visit) -> Response:
        with speaking(visit.language):
            return view(visit)

    async def endpoint(request: Request) -> Response:
        given, body = request.query_params, b""
        if request.method == "POST":
            async for chunk in request.stream():
                if len(body := body + chunk) > _LONGEST_FORM:
                    raise HTTPException(413)
            given = QueryParams(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
        return await run_in_threadpool(answer, Visit(request, given))  # views read files

    return endpoint
