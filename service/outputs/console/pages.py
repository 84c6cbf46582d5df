"""The three HTML documents. Scripts draw everything in them."""

from pathlib import Path
from string import Template

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response

from service.outputs.console.access import Access
from service.outputs.console.networks import WatchedNetworks
from service.outputs.console.path_prefix import way_to_root

_TEMPLATES = Path(__file__).with_name("html")


class Pages:
    def __init__(self, networks: WatchedNetworks, access: Access) -> None:
        self._networks = networks
        self._access = access

    def routes(self) -> APIRouter:
        router = APIRouter()

        @router.api_route("/", methods=["GET", "HEAD"])
        @router.api_route("/networks/{page:path}", methods=["GET", "HEAD"])
        def console(request: Request) -> Response:
            return self._page("index.html", request)

        @router.get("/api/docs")
        def api_page(request: Request) -> Response:
            return self._page("api-docs.html", request)

        @router.get("/api")
        @router.get("/docs")
        def to_api_page() -> Response:
            return RedirectResponse("api/docs")

        return router

    def sign_in(self, request: Request) -> Response:
        """It is the answer at any address, so that a link opens its own page after the sign-in."""
        return self._page("sign-in.html", request, 401)

    def _page(self, name: str, request: Request, status: int = 200) -> Response:
        """Its language is that of the network in the address, or else of the first."""
        path, every = f"{request.scope['path']}/", self._networks.all
        network = next((one for one in every if path.startswith(f"/networks/{one.id}/")), every[0])
        text = Template((_TEMPLATES / name).read_text("utf-8")).substitute(
            root=way_to_root(request),
            language=network.site.network.language,
            asks_for="name" if self._access.accounts.in_use() else "token",
        )
        return HTMLResponse(text, status)
