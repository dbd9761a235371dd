"""The page for a request that cannot be met."""

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from atalaia.core.errors import InputError
from atalaia.web.faults import fault_of
from atalaia.web.pages import Visit


def refused(request: Request, error: Exception) -> Response:
    visit = Visit(request, request.query_params)
    if isinstance(error, HTTPException):
        key = "upload_gone" if error.detail == "upload_gone" else "not_found"
        status, text = error.status_code, visit.words(f"app.{key}")
    elif isinstance(error, InputError):
        status, text = 400, error.message.sentence(visit.language)
    else:
        status, text = 500, fault_of(error).sentence(visit.language)
    if request.method == "PUT":
        return JSONResponse({"error": text}, status)
    return visit.page("error", status, text=text)
