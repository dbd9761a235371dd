"""Watching a job, stopping it, and its results."""

import time

from starlette.responses import FileResponse, JSONResponse, Response

from atalaia.bulletin.assemble import PAGE
from atalaia.web.jobs import Job
from atalaia.web.pages import Visit, found, get, go_to, post
from atalaia.web.views.projects import PAGE_POLICY

_REPORT = "report.html"


def _job(visit: Visit) -> Job:
    job = found(visit.app.jobs.get(visit.path["job"]))
    # Its pages are in the language of its notes, and among those of its project.
    visit.language = job.order.language
    visit.any_project = next(
        (
            each
            for each in visit.app.workspace.projects().values()
            if str(each.folder) == job.result.get("project")
            or f"{job.order.back}/".startswith(f"{each.address}/")
        ),
        None,
    )
    return job


def show(visit: Visit) -> Response:
    job = _job(visit)
    result, project = job.result, visit.any_project
    shown = {"job": job, "uploads": job.order.uploads}
    if job.status == "done" and "files" in result:
        command = job.order.arguments["name"].replace(" ", "_")
        return visit.page("result", tab="analyses", command=command, **shown)
    page = project and "day" in result and f"{project.address}/bulletins/{result['day']}/{PAGE}"
    if job.status == "done" and page and not result.get("outcomes"):
        return go_to(page)
    return visit.page("job", bulletin=page, **shown)


def state(visit: Visit) -> Response:
    job = _job(visit)
    return JSONResponse(
        {
            "active": job.is_active,
            "step": visit.words(f"step.{'stopping' if job.is_cancelled else job.step}"),
            "share": job.share,
            "seconds": round(time.monotonic() - job.began),
            "notes": job.notes,
        }
    )


def cancel(visit: Visit) -> Response:
    job = _job(visit)
    if job.is_active:
        visit.app.jobs.cancel(job)
    return go_to(job.address)


def download(visit: Visit) -> Response:
    job, name = _job(visit), visit.path["name"]
    made = [*job.result.get("files", ()), *[_REPORT] * job.result.get("has_report", False)]
    path = job.folder / found(name if name in made else None)
    if name == _REPORT and not visit.text("download"):
        return FileResponse(path, headers=PAGE_POLICY)
    return FileResponse(path, filename=job.order.arguments["name"].replace(" ", "-") + path.suffix)


ROUTES = [
    get("/jobs/{job}", show),
    get("/jobs/{job}/state", state),
    post("/jobs/{job}/cancel", cancel),
    get("/jobs/{job}/files/{name}", download),
]
