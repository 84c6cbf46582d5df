"""The console as one ASGI application: pages, their files, and the API."""

import mimetypes
import sqlite3
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse, Response
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel

from analytics.errors import InputError
from analytics.notes import Words
from service.core.store.reading import Store
from service.outputs.console.access import Access
from service.outputs.console.api import detail_routes, list_routes
from service.outputs.console.calibration import calibration_routes
from service.outputs.console.guard import Guard
from service.outputs.console.networks import WatchedNetworks
from service.outputs.console.pages import Pages
from service.outputs.console.path_prefix import PathPrefix
from service.outputs.console.records import record_routes
from service.outputs.console.refusals import FilterError, Refusal
from service.outputs.console.sign_in import sign_in_routes
from service.outputs.console.views import view_routes
from service.outputs.wording.sentences import LANGUAGES, Wording
from service.site.schema import Site
from service.site.tiles import tile_origin

STATIC_DIR = Path(__file__).with_name("static")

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
    health: Callable[[], Sequence[Words]],
    public_url: str | None = None,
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
    networks = WatchedNetworks(sites, store, data_dir)
    pages = Pages(networks, access)
    # The guard checks the token; this only tells the API's page about it.
    security = [Depends(HTTPBearer(auto_error=False))]
    api = APIRouter(prefix="/api", dependencies=security, responses={"4XX": {"model": Mistake}})
    api.include_router(list_routes(store, networks, access.accounts))
    api.include_router(detail_routes(store, networks))
    api.include_router(calibration_routes(networks))
    api.include_router(record_routes(store, networks, access.accounts))
    app.include_router(api)
    app.include_router(view_routes(store, networks, health), prefix="/console", include_in_schema=False)
    app.include_router(pages.routes(), include_in_schema=False)
    app.include_router(sign_in_routes(access), include_in_schema=False)
    app.mount("/static/swagger", StaticFiles(packages=[("fastapi_offline", "static")]))
    app.mount("/static", StaticFiles(directory=STATIC_DIR))
    for error in (Refusal, InputError, RequestValidationError, sqlite3.OperationalError):
        app.add_exception_handler(error, _explain)

    def tile_origins() -> set[str]:
        return {origin for site in sites if (origin := tile_origin(site.network.tiles or ""))}

    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(Guard, access=access, sign_in_page=pages.sign_in, image_origins=tile_origins)
    app.add_middleware(PathPrefix, public_url=public_url)
    return app


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, sqlite3.OperationalError):
        return JSONResponse({"detail": f"the store is not available: {error}"}, status_code=503)
    status, headers = 422, {}
    if isinstance(error, Refusal):
        status, headers = error.status, error.headers
    if isinstance(error, Refusal | FilterError):
        asked = request.query_params.get("language", "")
        detail = Wording(asked if asked in LANGUAGES else "en").say(error.reason)
    elif isinstance(error, RequestValidationError):
        detail = "; ".join(f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
    else:
        detail = str(error)
    return JSONResponse({"detail": detail.encode(errors="backslashreplace").decode()}, status, headers)
