"""The console as one ASGI application: pages, their files, and the API."""

import mimetypes
import sqlite3
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Body, Depends, FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, JSONResponse, RedirectResponse, Response
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel

from analytics.errors import InputError
from service.core.store.reading import Store
from service.outputs.console.access import SESSION_S, Access
from service.outputs.console.api import alert_routes, incident_routes, list_routes
from service.outputs.console.guard import STATIC_DIR, Guard
from service.outputs.console.networks import WatchedNetworks
from service.outputs.console.views import view_routes
from service.site.schema import Site

_DESCRIPTION = """Times are ISO 8601, in UTC. A list is `{"items": [...], "next_offset": ...}`, and its last
page has a null `next_offset`. A mistake gets a 4xx status and `{"detail": "what is wrong"}`."""

_FILE_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".svg": "image/svg+xml"}
"""Python asks Windows's registry, where `.js` is often plain text. A browser will not run such a module."""


class Mistake(BaseModel):
    detail: str


def create_app(
    store: Store,
    sites: Sequence[Site],
    data_dir: Path,
    access: Access,
    health: Callable[[], Sequence[str]],
) -> FastAPI:
    """`health` says in words what is wrong with the service now."""
    for suffix, media_type in _FILE_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app = FastAPI(
        title="Sagwatch",
        version=version("sagwatch"),
        description=_DESCRIPTION,
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    networks = WatchedNetworks(sites, data_dir)
    # The guard checks the token; this only tells the API's page about it.
    security = [Depends(HTTPBearer(auto_error=False))] if access.token else []
    api = APIRouter(prefix="/api", dependencies=security, responses={"4XX": {"model": Mistake}})
    for routes in (list_routes, incident_routes, alert_routes):
        api.include_router(routes(store, networks))
    app.include_router(api)
    app.include_router(view_routes(store, networks, health), prefix="/console", include_in_schema=False)
    app.include_router(_page_routes(access), include_in_schema=False)
    app.mount("/static/swagger", StaticFiles(packages=[("fastapi_offline", "static")]))
    app.mount("/static", StaticFiles(directory=STATIC_DIR))
    for error in (InputError, RequestValidationError, sqlite3.OperationalError):
        app.add_exception_handler(error, _explain)
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(Guard, access=access)
    return app


def _page_routes(access: Access) -> APIRouter:
    router = APIRouter()

    @router.api_route("/", methods=["GET", "HEAD"])
    @router.api_route("/networks/{page:path}", methods=["GET", "HEAD"])
    def console() -> Response:
        return FileResponse(STATIC_DIR / "index.html")

    @router.get("/api/docs")
    def api_page() -> Response:
        return FileResponse(STATIC_DIR / "api-docs.html")

    @router.get("/api")
    @router.get("/docs")
    def to_api_page() -> Response:
        return RedirectResponse("/api/docs")

    @router.post("/sign-in")
    def sign_in(request: Request, token: Annotated[str, Body(embed=True)]) -> Response:
        if not access.is_token(token):
            raise HTTPException(401, "that is not this console's token")
        response = Response(status_code=204)
        # The origin shows TLS also where a proxy ends it. Lax lets a link in an alert open signed in.
        secure = request.headers.get("origin", "").startswith("https:")
        session = access.new_session(time.time())
        response.set_cookie(
            access.cookie_name, session, SESSION_S, secure=secure, httponly=True, samesite="lax"
        )
        return response

    return router


def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, sqlite3.OperationalError):
        return JSONResponse({"detail": f"the store is not available: {error}"}, status_code=503)
    if isinstance(error, RequestValidationError):
        detail = "; ".join(f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
    else:
        detail = str(error)
    return JSONResponse({"detail": detail.encode(errors="backslashreplace").decode()}, status_code=422)
