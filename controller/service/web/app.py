"""The web application: its routes put together, and every error in one shape."""

import mimetypes
from importlib.metadata import version
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from starlette.exceptions import HTTPException

from shedctl.controller.service.catalogue import Catalogue
from shedctl.controller.service.web import api
from shedctl.controller.service.web.channel import Channel, NoAnswer
from shedctl.controller.service.web.history import History
from shedctl.controller.service.web.history_routes import history_routes
from shedctl.controller.service.web.metrics import StationCollector
from shedctl.controller.service.web.run_files import RunFiles
from shedctl.controller.service.web.vehicle_routes import vehicle_routes
from shedctl.controller.supervision.supervisor import Refused
from shedctl.plc_maps.files.problems import BadInput

_CONSOLE = Path(__file__).parent / "console"


def make_app(channel: Channel, history: History, files: RunFiles, catalogue: Catalogue) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="shedctl station",
        version=version("shedctl"),
        openapi_url="/api/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    for router in (
        api.live_routes(channel, catalogue),
        api.command_routes(channel),
        history_routes(history, files),
        vehicle_routes(channel, files),
    ):
        app.include_router(router, prefix="/api/v1")
    app.include_router(_monitoring_routes(channel, history))
    for ending, subtype in ((".js", "javascript"), (".css", "css"), (".html", "html")):
        mimetypes.add_type(f"text/{subtype}", ending)  # Windows takes them from the registry.
    app.mount("/console", StaticFiles(directory=_CONSOLE))

    @app.get("/", include_in_schema=False)
    async def console() -> FileResponse:
        return FileResponse(_CONSOLE / "index.html")

    for kind in (BadInput, Refused, NoAnswer, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _problems)
    return app


def make_metrics_app(channel: Channel, history: History) -> FastAPI:
    """An app with only the metrics and the health check, for a port of their own."""
    app = FastAPI(openapi_url=None)
    app.include_router(_monitoring_routes(channel, history))
    return app


def _monitoring_routes(channel: Channel, history: History) -> APIRouter:
    router, registry = APIRouter(tags=["monitoring"]), CollectorRegistry()
    registry.register(StationCollector(channel, history))

    @router.get("/metrics", response_class=Response)
    async def metrics() -> Response:
        """For Prometheus."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    @router.get("/healthz")
    async def health() -> JSONResponse:
        """200 while the scan runs, tripped or not, and otherwise 503."""
        scanning = not channel.status().stale
        return JSONResponse({"scanning": scanning}, 200 if scanning else 503)

    return router


async def _problems(_: Request, error: Exception) -> JSONResponse:
    headers = None
    if isinstance(error, RequestValidationError):
        status, problems = 422, [_describe(e["loc"], e["msg"]) for e in error.errors()]
    elif isinstance(error, BadInput):
        status, problems = 422, list(error.problems)
    elif isinstance(error, HTTPException):
        status, problems, headers = error.status_code, [error.detail], error.headers
    else:
        status, problems = 409 if isinstance(error, Refused) else 503, [str(error)]
    return JSONResponse({"problems": [_encodable(text) for text in problems]}, status, headers)


def _describe(place: tuple[object, ...], message: str) -> str:
    if keys := [key for key in place[1:] if isinstance(key, str)]:
        return f"{'.'.join(keys)}: {message}"
    return f"body: {message}; send a JSON object, with `Content-Type: application/json`"


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()
