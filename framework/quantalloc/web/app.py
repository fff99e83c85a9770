"""The addresses that the page uses. Each hands its work to an action or a view, under the workspace's lock."""

import json
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from importlib.resources import files
from typing import TypeVar
from urllib.parse import quote

import attrs
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from quantalloc.errors import InputError, PluginError
from quantalloc.reports.pages import printable
from quantalloc.web import actions, downloads, views
from quantalloc.web.forms import Form
from quantalloc.web.searching import failure_text
from quantalloc.web.uploads import MAX_FORM_BYTES, MAX_UPLOAD_BYTES
from quantalloc.web.workspace import BusyError, Workspace

T = TypeVar("T")

Handler = Callable[[Workspace, Request], Awaitable[Response]]

# Not left to the system, where Windows may call a script plain text.
_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_QUICK_SEARCH_SECONDS = 0.5
"""A search that ends so soon shows its result at once, with no flash of a progress screen."""


def make_app(workspace: Workspace) -> Starlette:
    handlers: list[tuple[str, str, Handler]] = [
        ("GET", "/", partial(_view, views.page)),
        ("GET", "/screen", partial(_view, views.screen)),
        ("GET", "/pair", partial(_view, views.pair_dialog)),
        ("GET", "/static/{name}", _static),
        ("GET", "/download/{name}", _download),
        ("POST", "/upload", _upload),
        ("POST", "/do/{name}", _act),
    ]
    return Starlette(
        routes=[Route(path, _reporting(handler, workspace), methods=[method]) for method, path, handler in handlers]
    )


def _reporting(handler: Handler, workspace: Workspace) -> Callable[[Request], Awaitable[Response]]:
    """An endpoint that answers every error with a sentence for the user."""

    async def endpoint(request: Request) -> Response:
        try:
            return await handler(workspace, request)
        except HTTPException as error:
            status, message = error.status_code, error.detail
        except Exception as error:
            status, message = _status(error), failure_text(error)
        return JSONResponse({"error": views.plain_message(workspace, message)}, status)

    return endpoint


def _status(error: Exception) -> int:
    if isinstance(error, BusyError):
        return 409
    return 400 if isinstance(error, InputError | PluginError) else 500


async def _locked(workspace: Workspace, work: Callable[[], T]) -> T:
    def locked() -> T:
        with workspace.lock:
            return work()

    return await run_in_threadpool(locked)


async def _view(view: Callable[[Workspace, Form], str], workspace: Workspace, request: Request) -> Response:
    return HTMLResponse(await _locked(workspace, lambda: view(workspace, Form(request.query_params))))


async def _static(_: Workspace, request: Request) -> Response:
    known = {file.name: file for file in (files("quantalloc.web") / "static").iterdir()}
    known["look.css"] = files("quantalloc.reports") / "templates" / "look.css"
    if (file := known.get(request.path_params["name"])) is None:
        raise HTTPException(404)
    return Response(file.read_bytes(), media_type=_MEDIA_TYPES.get(file.name.rpartition(".")[2]))


async def _download(workspace: Workspace, request: Request) -> Response:
    name, content = await _locked(workspace, lambda: downloads.file(workspace, request.path_params["name"]))
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, errors='replace')}"}
    return Response(content, media_type="application/octet-stream", headers=headers)


async def _chunks(request: Request, limit: int) -> AsyncIterator[bytes]:
    """The body. One that is too long is refused by its stated length, or else as soon as it passes the limit."""
    too_large = HTTPException(413, f"this is over the page's limit of {limit // 1_000_000} MB; use the command line")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    received = 0
    async for chunk in request.stream():
        received += len(chunk)
        if received > limit:
            raise too_large
        yield chunk


async def _upload(workspace: Workspace, request: Request) -> Response:
    form = Form(request.query_params)
    role = form.choice("role", actions.data.upload_roles(workspace))
    workspace.check_idle()
    path = workspace.uploads.new_path(form.text("name"))
    try:
        with path.open("xb") as stream:
            async for chunk in _chunks(request, MAX_UPLOAD_BYTES):
                stream.write(chunk)
        reply = await _locked(workspace, lambda: actions.data.use_upload(workspace, role, path))
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return JSONResponse(attrs.asdict(reply))


async def _act(workspace: Workspace, request: Request) -> Response:
    if (name := request.path_params["name"]) not in actions.ACTIONS:
        raise HTTPException(404)
    body = b"".join([chunk async for chunk in _chunks(request, MAX_FORM_BYTES)])
    try:
        fields = json.loads(body or "{}")
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError("expected a JSON object")
    reply = await _locked(workspace, lambda: actions.perform(workspace, name, Form(fields)))
    if job := workspace.job:
        await run_in_threadpool(job.join, _QUICK_SEARCH_SECONDS)
    return JSONResponse({"say": printable(reply.say), "step": reply.step})
