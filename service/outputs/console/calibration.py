"""The route for what has been learned."""

from fastapi import APIRouter

from service.outputs.calibration import calibration_document
from service.outputs.console.documents import Document
from service.outputs.console.networks import Language, WatchedNetworks


def calibration_routes(networks: WatchedNetworks) -> APIRouter:
    router = APIRouter(prefix="/networks/{network}", tags=["Details"])

    @router.get("/calibration", summary="What the faults have taught about the clocks and the model")
    def read_calibration(network: str, language: Language = None) -> Document:
        watched = networks.named(network)
        return calibration_document(watched.calibration(), watched.wording(language))

    return router
