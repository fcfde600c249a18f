"""The page, its files, uploads and jobs. These routes are internal."""

import asyncio
import contextlib
from collections.abc import Mapping
from functools import partial
from importlib.resources import files
from pathlib import PurePath

from pydantic import ValidationError
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Mount, Route, Router
from starlette.types import Receive, Scope, Send

from freshlink.errors import InputError
from freshlink.explorer.lane import JobEvents, Lane
from freshlink.explorer.requests import MAX_REQUEST_BYTES, REQUESTS
from freshlink.explorer.uploads import MAX_FILE_BYTES, TooLargeError, Uploads
from freshlink.views.common.html import stylesheet
from freshlink.views.explorer.page import explorer_page

# A job cancels only those of its own lane, so that the knobs stay live during a search.
LANE_OF_JOB = {
    "answer": "live",
    "report": "live",
    "search": "search",
    "reading": "files",
    "calibration": "files",
}
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


class _EventStream(StreamingResponse):
    """A job's events, a line each. Hanging up cancels the job, even while no event is due."""

    def __init__(self, events: JobEvents) -> None:
        super().__init__(events, media_type="application/x-ndjson")
        self._events = events

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        hang_up = asyncio.create_task(self.listen_for_disconnect(receive))
        hang_up.add_done_callback(lambda _task: self._events.cancel())
        try:
            with contextlib.suppress(OSError):
                await self.stream_response(send)
        finally:
            hang_up.cancel()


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

    routes = [
        Route("/", page),
        Route("/files", upload, methods=["POST"]),
        Route("/jobs/{job}", partial(_start_job, lanes=lanes), methods=["POST"]),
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
    return _EventStream(lanes[LANE_OF_JOB[job]].submit(job, checked.model_dump()))


def _pages() -> dict[str, bytes]:
    """Read them all now, so that no request's path ever meets the file system."""
    static = {
        each.name: each.read_bytes()
        for each in (files("freshlink.explorer") / "static").iterdir()
        if PurePath(each.name).suffix in _MEDIA_TYPES
    }
    made = {"index.html": explorer_page(MAX_FILE_BYTES), "shared.css": stylesheet()}
    return static | {name: text.encode() for name, text in made.items()}
