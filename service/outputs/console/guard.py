"""What every HTTP request must pass, and the headers on every answer.

A console on loopback may have no token or account, yet any site open in the operator's browser can send
it requests. The Host check stops a site that points its own name at 127.0.0.1 from reading the answers, and
the origin check stops any other site from writing.
"""

import time
from collections.abc import Callable, Iterable
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.outputs.console.access import Access, Visitor, is_loopback

MAX_BODY_BYTES = 16_384

_OPEN_TO_ALL = ("/healthz", "/sign-in", "/sign-out")
_VIEWERS_MAY_WRITE = ("/password",)
_POLICY = "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
_HEADERS = {
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


class Guard:
    """Leaves the request's `Visitor` in its state. `image_origins` names the servers of the maps' tiles."""

    def __init__(
        self,
        app: ASGIApp,
        access: Access,
        sign_in_page: Callable[[Request], Response],
        image_origins: Callable[[], Iterable[str]],
    ) -> None:
        self._app = app
        self._access = access
        self._sign_in_page = sign_in_page
        self._image_origins = image_origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        refusal, headers = await run_in_threadpool(self._check, Request(scope))

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        await (refusal or self._app)(scope, receive, send_with_headers)

    def _check(self, request: Request) -> tuple[Response | None, dict[str, str]]:
        is_file = request.scope["path"].startswith("/static/")
        images = " ".join(["'self'", "data:", *sorted(self._image_origins())])
        headers = {
            **_HEADERS,
            "content-security-policy": f"{_POLICY}; img-src {images}",
            # Files are checked again on each use, so that an upgrade never mixes old modules with new.
            "cache-control": "no-cache" if is_file else "no-store",
        }
        if not self._access.asks_who():
            request.state.visitor = Visitor("nothing")
            return _wrong_host(request) or _unsafe_write(request), headers
        if is_file or request.scope["path"] in _OPEN_TO_ALL:
            return _unsafe_write(request), headers
        return _unsafe_write(request) or self._not_allowed(request), headers

    def _not_allowed(self, request: Request) -> Response | None:
        access = self._access
        scheme, _, offered = request.headers.get("authorization", "").partition(" ")
        visitor = access.by_token(offered.strip()) if scheme.lower() == "bearer" else None
        visitor = visitor or access.by_session(request.cookies.get(access.cookie_name, ""), time.time())
        if visitor is None:
            refusal = (
                self._sign_in_page(request)
                if "text/html" in request.headers.get("accept", "")
                else _refusal(401, 'send your token, or the console\'s, as "Authorization: Bearer TOKEN"')
            )
            refusal.headers["www-authenticate"] = "Bearer"
            return refusal
        request.state.visitor = visitor
        if visitor.may_write or _only_reads(request) or request.scope["path"] in _VIEWERS_MAY_WRITE:
            return None
        return _refusal(403, "a viewer's account may read, and not write")


def _only_reads(request: Request) -> bool:
    return request.method in ("GET", "HEAD")


def _wrong_host(request: Request) -> Response | None:
    if is_loopback(_host_name(request)):
        return None
    return _refusal(
        403,
        "without a token the console answers only as localhost or a loopback address; "
        "set SAGWATCH_HTTP_TOKEN or add an account to reach it under another name",
    )


def _host_name(request: Request) -> str:
    try:
        return urlsplit("//" + request.headers.get("host", "")).hostname or ""
    except ValueError:
        return ""


def _unsafe_write(request: Request) -> Response | None:
    if _only_reads(request):
        return None
    if _from_another_origin(request):
        return _refusal(403, "a page of another site may not write to the console")
    if "transfer-encoding" in request.headers:
        return _refusal(411, "send the body with a Content-Length")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        return _refusal(413, f"a request's body is at most {MAX_BODY_BYTES} bytes")
    return None


def _from_another_origin(request: Request) -> bool:
    """Browsers send Sec-Fetch-Site only to loopback and over TLS, and Origin with every write."""
    if (site := request.headers.get("sec-fetch-site")) is not None:
        return site != "same-origin"
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _refusal(status: int, reason: str) -> Response:
    return JSONResponse({"detail": reason}, status_code=status)
