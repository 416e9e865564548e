"""The routes under /api/v1. The console uses these and nothing else."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Path, Request
from fastapi.security import HTTPBearer
from pydantic import ConfigDict, Field, StrictInt

from shedctl.controller.results.voiding import MAX_REASON_CHARACTERS
from shedctl.controller.service.catalogue import Catalogue
from shedctl.controller.service.queue import Entry, Order, Text
from shedctl.controller.service.status import Part, QueueStatus, Status
from shedctl.controller.service.web.channel import Channel
from shedctl.controller.service.web.trends import Span, Trend


class Problems(Part):
    problems: list[str]
    """Each gives the cause and the fix."""


class Identity(Part):
    name: str
    read_only: bool


class Confirmation(Part):
    model_config = ConfigDict(extra="forbid")

    request: Text
    """The prompt's name from the status, so that a late click cannot answer the next prompt."""


class Place(Part):
    model_config = ConfigDict(extra="forbid")

    place: Annotated[StrictInt, Field(ge=1)]
    """The new place in the queue. 1 is the next to start."""


class Reason(Part):
    model_config = ConfigDict(extra="forbid")

    reason: Annotated[str, Field(min_length=1, max_length=MAX_REASON_CHARACTERS)]


async def _signed_in(
    request: Request, _: Annotated[object, Depends(HTTPBearer(auto_error=False))]
) -> Identity:
    if not (operator := request.state.operator):
        raise HTTPException(401, "that token is not known", {"WWW-Authenticate": "Bearer"})
    return Identity(name=operator.name, read_only=operator.read_only)


Who = Annotated[Identity, Depends(_signed_in)]
RunId = Annotated[str, Path(pattern=r"^\d[\w-]{0,60}$")]
"""Never `latest`, which may have become another run by the time that it is acted on."""

ERRORS: dict[int | str, dict[str, Any]] = {"4XX": {"model": Problems}, "5XX": {"model": Problems}}


def live_routes(channel: Channel, catalogue: Catalogue) -> APIRouter:
    router = APIRouter(tags=["now"], responses=ERRORS)

    @router.get("/status")
    async def status() -> Status:
        """The cell, the run, the alarms and the queue, at most a few tenths of a second old."""
        return channel.status()

    @router.get("/trends")
    async def trends(span_s: Span = Span.TEN_MINUTES) -> Trend:
        """Concentration, tank pressure and temperature, with the tolerances that applied."""
        return channel.trends.over(span_s)

    @router.get("/queue")
    async def queue() -> QueueStatus:
        """The entries that wait, and why."""
        return channel.status().queue

    @router.get("/sequences")
    def sequences() -> list[str]:
        """The names that can be queued."""
        return catalogue.names()

    @router.get("/operator")
    async def operator(who: Who) -> Identity:
        """Whose token this is."""
        return who

    return router


def command_routes(channel: Channel) -> APIRouter:
    router = APIRouter(tags=["commands"], responses=ERRORS)

    @router.post("/runs", status_code=202)
    async def queue_runs(order: Order, who: Who) -> Entry:
        """Check a sequence and queue it. On an idle station it starts at once."""
        arguments = order.model_dump(mode="json", exclude_unset=True)
        return Entry(**await channel.command("queue", who.name, **arguments))

    @router.post("/abort", status_code=204)
    async def abort(who: Who) -> None:
        """Stop the run with the safe values, and hold whatever is queued."""
        await channel.command("abort", who.name)

    @router.post("/confirm", status_code=204)
    async def confirm(confirmation: Confirmation, who: Who) -> None:
        """Say that the operator has done the job that a step asked for."""
        await channel.command("confirm", who.name, request=confirmation.request)

    @router.post("/reset", status_code=204)
    async def reset(who: Who) -> None:
        """Clear the trips, here and in the PLC. A queue that is not held then goes on."""
        await channel.command("reset", who.name)

    @router.post("/queue/hold", status_code=204)
    async def hold(who: Who) -> None:
        """Start nothing more. The run in progress goes on."""
        await channel.command("hold", who.name)

    @router.post("/queue/resume", status_code=204)
    async def resume(who: Who) -> None:
        """Lift the hold."""
        await channel.command("resume", who.name)

    @router.delete("/queue/{entry_id}", status_code=204)
    async def remove(entry_id: int, who: Who) -> None:
        """Remove an entry, with its repeats that have not started."""
        await channel.command("remove", who.name, entry=entry_id)

    @router.put("/queue/{entry_id}")
    async def edit(entry_id: int, order: Order, who: Who) -> Entry:
        """Put another order in an entry's place."""
        arguments = order.model_dump(mode="json", exclude_unset=True)
        return Entry(**await channel.command("edit", who.name, entry=entry_id, **arguments))

    @router.post("/queue/{entry_id}/move", status_code=204)
    async def move(entry_id: int, to: Place, who: Who) -> None:
        """Give an entry another place in the queue."""
        await channel.command("move", who.name, entry=entry_id, place=to.place)

    @router.post("/runs/{run_id}/acknowledge", status_code=204)
    async def acknowledge(run_id: RunId, who: Who) -> None:
        """Say that a failed or void run has been seen."""
        await channel.command("acknowledge", who.name, run_id=run_id)

    @router.post("/runs/{run_id}/void", status_code=204)
    async def void(run_id: RunId, why: Reason, who: Who) -> None:
        """Declare an ended run void. It cannot be taken back."""
        await channel.command("void", who.name, run_id=run_id, reason=why.reason)

    @router.post("/runs/{run_id}/approve", status_code=204)
    async def approve(run_id: RunId, who: Who) -> None:
        """Sign a run off, as a second person."""
        await channel.command("approve", who.name, run_id=run_id)

    return router
