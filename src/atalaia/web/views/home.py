"""The first page, the demo, the choice of language, and the app's own files."""

import datetime as dt
from contextlib import suppress
from functools import cache
from itertools import islice

from starlette.responses import Response

from atalaia.bulletin.summary import Summary
from atalaia.core.errors import InputError
from atalaia.core.language import LANGUAGES
from atalaia.core.modules import folder_named
from atalaia.display.pages import chart_script
from atalaia.project.deliveries import inboxes_of, outdated
from atalaia.project.folder import BULLETINS
from atalaia.project.publish import past_summaries
from atalaia.project.settings import load_settings
from atalaia.web.jobs import Order
from atalaia.web.pages import LANGUAGE_COOKIE, Visit, found, get, go_to, post
from atalaia.web.workspace import Project

_DEMO = "demo"
_RECENT = 8  # bulletins
_YEAR = 365 * 86_400  # seconds


def _latest(project: Project) -> Summary | None:
    """Of those that still stand."""
    folder = project.folder
    recent, gone = list(islice(past_summaries(folder / BULLETINS), _RECENT)), set[dt.date]()
    with suppress(InputError):  # the project's own page tells it
        inboxes = inboxes_of(folder, load_settings(folder))
        gone = outdated(folder, inboxes, [each.as_of for each in recent])
    return next((each for each in recent if each.as_of not in gone), None)


def home(visit: Visit) -> Response:
    projects = [(each, _latest(each)) for each in visit.app.workspace.projects().values()]
    active = visit.app.jobs.find(lambda job: job.is_active and bool(job.order.queue))
    return visit.page("home", projects=projects, active=active, root=visit.app.workspace.root)


def demo(visit: Visit) -> Response:
    workspace, jobs = visit.app.workspace, visit.app.jobs
    if job := jobs.find(lambda job: job.is_active and job.order.task == "projects:demo"):
        return go_to(job.address)
    made = (
        p for p in workspace.projects().values() if p.key.startswith(_DEMO) and p.page.simulated
    )
    folder = str(next((each.folder for each in made), None) or workspace.free_folder(_DEMO))
    order = Order("projects:demo", {"folder": folder}, visit.language, "/", folder)
    return go_to(jobs.start(order).address)


def choose_language(visit: Visit) -> Response:
    back = visit.text("back")
    is_here = back.startswith("/") and not back.startswith(("//", "/\\")) and back.isprintable()
    response = go_to(back if is_here else "/")
    if (language := visit.text("language")) in LANGUAGES:
        response.set_cookie(LANGUAGE_COOKIE, language, _YEAR, httponly=True, samesite="strict")
    return response


@cache
def _static_files() -> dict[str, str]:
    own = {
        p.name: p.read_text(encoding="utf-8") for p in (folder_named("web") / "static").iterdir()
    }
    shared = (folder_named("display") / "templates" / "style.css").read_text(encoding="utf-8")
    return own | {"app.css": shared + own["app.css"]}


def static(visit: Visit) -> Response:
    name = visit.path["name"]
    text = chart_script() if name == "charts.js" else found(_static_files().get(name))
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(text, media_type=kind, headers={"Cache-Control": "private, max-age=600"})


ROUTES = [
    get("/", home),
    post("/demo", demo),
    post("/language", choose_language),
    get("/static/{name}", static),
]
