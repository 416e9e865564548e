"""The routes under /api/v1 that read stored runs."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse, Response

from shedctl.controller.results.calibration_status import CalibrationStatus
from shedctl.controller.results.search import run_search
from shedctl.controller.service.web.api import ERRORS
from shedctl.controller.service.web.history import History, LogEntry, ResultSoFar
from shedctl.controller.service.web.run_files import RunFiles

Limit = Annotated[int, Query(ge=1, le=500)]
Offset = Annotated[int, Query(ge=0, le=10**9)]
Search = Annotated[str | None, Query(max_length=200)]


def history_routes(history: History, files: RunFiles) -> APIRouter:
    router = APIRouter(tags=["history"], responses=ERRORS)

    async def made(run_id: str, kind: str) -> bytes:
        return await files.made((await asyncio.to_thread(history.summary, run_id))["run_id"], kind)

    @router.get("/runs")
    def runs(
        limit: Limit = 50,
        offset: Offset = 0,
        vehicle: Search = None,
        verdict: Search = None,
        since: Search = None,
    ) -> list[dict[str, Any]]:
        """Newest first, as `shedctl runs --json` gives them."""
        return history.runs(limit, offset, run_search(vehicle, verdict, since))

    @router.get("/runs/{run_id}")
    def run(run_id: str) -> dict[str, Any]:
        """What `shedctl run --json` prints. `latest` names the newest run."""
        return history.summary(run_id)

    @router.get("/runs/{run_id}/report", response_class=HTMLResponse)
    async def report(run_id: str) -> HTMLResponse:
        """The run's report, which takes some seconds to make."""
        return HTMLResponse(await made(run_id, "report"))

    @router.get("/runs/{run_id}/traces", response_class=Response)
    async def traces(run_id: str) -> Response:
        """Its chief signals, thinned for drawing, and the check that voided it."""
        return Response(await made(run_id, "traces"), media_type="application/json")

    @router.get("/runs/{run_id}/export", response_class=Response)
    async def export(
        run_id: str, kind: Annotated[Literal["csv", "xlsx", "json"], Query(alias="format")] = "csv"
    ) -> Response:
        """A zip file of what `shedctl export` writes."""
        return Response(await made(run_id, kind), media_type="application/zip")

    @router.get("/result")
    def result() -> ResultSoFar | None:
        """The result so far of the running step, if it has one yet. Nothing is judged by it."""
        return history.result_so_far()

    @router.get("/unacknowledged")
    def unacknowledged() -> list[dict[str, Any]]:
        """Failed and void runs that nobody has acknowledged, newest first."""
        return history.unacknowledged()

    @router.get("/vehicles")
    def vehicles() -> list[dict[str, Any]]:
        """The `[vehicle]` table of each vehicle that the station has run recently."""
        return history.vehicles()

    @router.get("/calibration")
    def calibration() -> CalibrationStatus:
        """When the enclosure's calibrations are due, and the trend of its propane recovery."""
        return history.calibration()

    @router.get("/log")
    def log(limit: Limit = 50, offset: Offset = 0) -> list[LogEntry]:
        """Commands with their operators, trips, resets, starts and stops, newest first."""
        return history.log(limit, offset)

    return router
