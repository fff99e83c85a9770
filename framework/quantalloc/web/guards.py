"""Who may use the server: its own page, in a browser that was given the token."""

import secrets
from collections.abc import Mapping

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_NO_TOKEN = "Open the address that quantalloc serve printed. It ends in ?token=…, and changes at each start."


class Guard:
    """Refuses a request for another host, from another site or without the token, before its body is read."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token
        # Browsers leave out port 80.
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}
        # A host's cookies are shared by all its ports, so two servers need two names.
        self._cookie = f"quantalloc-{port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        has_token = self._is_token(request.query_params.get("token"))
        refusal = self._refusal(request, has_token)
        cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if has_token and not refusal:
                    headers.append("Set-Cookie", cookie)
            await send(message)

        app = PlainTextResponse(refusal, 403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection, has_token: bool) -> str | None:
        headers = request.headers
        if headers.get("host") not in self._hosts:
            return f"This server answers only as {HOST} or localhost."
        if headers.get("origin", _own_origin(headers)) != _own_origin(headers):
            return "This server answers only its own page."
        if has_token:
            return None
        if not self._is_token(request.cookies.get(self._cookie)):
            return _NO_TOKEN
        # A page on another port of this host is the same site, so the browser sends the cookie for it too.
        is_foreign = headers.get("sec-fetch-site") in ("same-site", "cross-site")
        if is_foreign or (request.scope["method"] not in ("GET", "HEAD") and "origin" not in headers):
            return "This server answers only its own page."
        return None

    def _is_token(self, given: str | None) -> bool:
        return given is not None and secrets.compare_digest(given.encode(errors="replace"), self._token.encode())


def _own_origin(headers: Mapping[str, str]) -> str:
    return f"http://{headers['host']}"
