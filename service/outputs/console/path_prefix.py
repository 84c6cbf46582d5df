"""Working under a path prefix, behind a proxy.

Pages, redirects and cookies name no absolute path, so a proxy that takes its prefix off needs no setting.
For one that passes the prefix on, it is taken off here.
"""

from urllib.parse import unquote, urlsplit

from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_OWN_FOLDERS = ("api", "console", "networks", "static")


def way_to_root(request: Request) -> str:
    """From the requested page to the console's root, as a relative address that ends in a slash."""
    depth: int = request.scope["raw_path"].partition(b"?")[0].count(b"/") - 1
    return "../" * depth or "./"


class PathPrefix:
    def __init__(self, app: ASGIApp, public_url: str | None) -> None:
        self._app = app
        prefix = urlsplit(public_url or "").path.rstrip("/")
        # Under a prefix such as /console, a path that still has it looks like one that no longer does.
        self._prefix = "" if prefix.lstrip("/") in _OWN_FOLDERS else prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        prefix = unquote(self._prefix)
        if prefix and scope["type"] == "http":
            if scope["path"] == prefix:
                await RedirectResponse(f"{self._prefix}/")(scope, receive, send)
                return
            if scope["path"].startswith(f"{prefix}/"):
                raw_path = b"/" + scope["raw_path"].split(b"/", prefix.count("/") + 1)[-1]
                scope = {**scope, "path": scope["path"].removeprefix(prefix), "raw_path": raw_path}
        await self._app(scope, receive, send)
