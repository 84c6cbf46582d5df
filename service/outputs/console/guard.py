"""What every HTTP request must pass, and the headers on every answer.

A console on loopback has no token, yet any site open in the operator's browser can send it requests.
The Host check stops a site that points its own name at 127.0.0.1 from reading the answers, and the
origin check stops any other site from writing.
"""

import time
from pathlib import Path
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.outputs.console.access import Access, is_loopback

STATIC_DIR = Path(__file__).with_name("static")
MAX_BODY_BYTES = 16_384

_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'none'"
    ),
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        # Files are checked again on each use, so that an upgrade never mixes old modules with new.
        caching = "no-cache" if scope["path"].startswith("/static/") else "no-store"

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update({**_HEADERS, "cache-control": caching})
            await send(message)

        request = Request(scope)
        refusal = self._wrong_host(request) or _unsafe_write(request) or self._not_signed_in(request)
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _wrong_host(self, request: Request) -> Response | None:
        if self._access.token is not None or is_loopback(_host_name(request)):
            return None
        return _refusal(
            403,
            "without a token the console answers only as localhost or a loopback address; "
            "set SAGWATCH_HTTP_TOKEN to reach it under another name",
        )

    def _not_signed_in(self, request: Request) -> Response | None:
        access, path = self._access, request.scope["path"]
        if access.token is None or path in ("/healthz", "/sign-in") or path.startswith("/static/"):
            return None
        scheme, _, offered = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and access.is_token(offered.strip()):
            return None
        if access.is_session(request.cookies.get(access.cookie_name, ""), time.time()):
            return None
        refusal = (
            FileResponse(STATIC_DIR / "sign-in.html", status_code=401)
            if "text/html" in request.headers.get("accept", "")
            else _refusal(401, 'send the console\'s token as "Authorization: Bearer TOKEN"')
        )
        refusal.headers["www-authenticate"] = "Bearer"
        return refusal


def _host_name(request: Request) -> str:
    try:
        return urlsplit("//" + request.headers.get("host", "")).hostname or ""
    except ValueError:
        return ""


def _unsafe_write(request: Request) -> Response | None:
    if request.method in ("GET", "HEAD"):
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
