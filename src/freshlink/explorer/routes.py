"""The page, its files, uploads and jobs. These routes are internal."""

import asyncio
import contextlib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import PurePath

from pydantic import ValidationError
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route, Router
from starlette.types import Receive, Scope, Send

from freshlink.errors import InputError
from freshlink.explorer.lane import Lane, Ticket
from freshlink.explorer.requests import MAX_REQUEST_BYTES, REQUESTS
from freshlink.explorer.uploads import MAX_FILE_BYTES, TooLargeError, Uploads
from freshlink.views.common.html import stylesheet
from freshlink.views.explorer.page import explorer_page

# A job cancels only those of its own lane, so that the knobs stay live during a search.
LANE_OF_JOB = {"answer": "live", "report": "live", "search": "search", "reading": "files"}
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


class _Events(Response):
    """A job's events, a line each. Hanging up cancels the job."""

    def __init__(self, ticket: Ticket) -> None:
        self._ticket = ticket

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        listener = asyncio.create_task(self._cancel_on_hang_up(receive))
        try:
            with contextlib.suppress(OSError):
                headers = [(b"content-type", b"application/x-ndjson")]
                await send({"type": "http.response.start", "status": 200, "headers": headers})
                async for line in self._ticket:
                    await send({"type": "http.response.body", "body": line, "more_body": True})
                await send({"type": "http.response.body"})
        finally:
            listener.cancel()
            self._ticket.cancel()

    async def _cancel_on_hang_up(self, receive: Receive) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        self._ticket.cancel()


def router(token: str, lanes: Mapping[str, Lane], uploads: Uploads) -> Router:
    pages = _pages()

    async def page(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in pages:
            return PlainTextResponse("No such file.", 404)
        return Response(pages[name], media_type=_MEDIA_TYPES[PurePath(name).suffix])

    async def upload(request: Request) -> Response:
        try:
            name = await uploads.store(request.query_params.get("name", ""), request.stream())
        except InputError as error:
            return PlainTextResponse(str(error), 413 if isinstance(error, TooLargeError) else 507)
        except ClientDisconnect:
            return PlainTextResponse("The upload broke off.", 400)
        return JSONResponse({"name": name})

    async def job(request: Request) -> Response:
        return await _start_job(request, lanes)

    routes = [
        Route("/", page),
        Route("/files", upload, methods=["POST"]),
        Route("/jobs/{job}", job, methods=["POST"]),
        Route("/{name}", page),
    ]
    return Router([Mount(f"/{token}", routes=routes)])


async def _start_job(request: Request, lanes: Mapping[str, Lane]) -> Response:
    job, body = request.path_params["job"], b""
    if job not in REQUESTS:
        return PlainTextResponse("No such job.", 404)
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_REQUEST_BYTES:
                return PlainTextResponse("The request is too large.", 413)
        checked = REQUESTS[job].model_validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        return PlainTextResponse(f"{'.'.join(map(str, first['loc']))[:200]}: {first['msg']}", 400)
    except ClientDisconnect:
        return PlainTextResponse("The request broke off.", 400)
    return _Events(lanes[LANE_OF_JOB[job]].submit(job, checked.model_dump()))


def _pages() -> dict[str, bytes]:
    """Read them all now, so that no request's path ever meets the file system."""
    static = {
        each.name: each.read_bytes()
        for each in (files("freshlink.explorer") / "static").iterdir()
        if PurePath(each.name).suffix in _MEDIA_TYPES
    }
    made = {"index.html": explorer_page(MAX_FILE_BYTES), "shared.css": stylesheet()}
    return static | {name: text.encode() for name, text in made.items()}
