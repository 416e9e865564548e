"""Running the cell against the wall clock."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from shedctl.sim.cell.cell import Cell

STEP_S = 0.02

_TELLING_LAG_S = 0.3


async def keep_pace(
    cell: Cell, stop: asyncio.Event, each_step: Callable[[], None] = lambda: None
) -> None:
    """Advance in fixed steps until `stop` is set, catching up after any delay."""
    origin_s = time.monotonic() - cell.plant.time_s
    while not stop.is_set():
        cell.worst_lag_s = max(cell.worst_lag_s, time.monotonic() - origin_s - cell.plant.time_s)
        each_step()
        cell.advance(STEP_S)
        await asyncio.sleep(max(origin_s + cell.plant.time_s - time.monotonic(), 0.0))


def overload(cell: Cell) -> str | None:
    """A note to add to a failure if this computer fell behind, and so may be its cause."""
    if cell.worst_lag_s < _TELLING_LAG_S:
        return None
    return (
        f"this computer let the plant fall {cell.worst_lag_s:.1f} s behind the clock, which may be "
        "the cause; try again with less else running"
    )


@asynccontextmanager
async def running(cell: Cell, each_step: Callable[[], None] = lambda: None) -> AsyncIterator[None]:
    """Keeps pace for as long as the block lasts."""
    stop = asyncio.Event()
    pacing = asyncio.create_task(keep_pace(cell, stop, each_step))
    try:
        yield
    finally:
        stop.set()
        await pacing
