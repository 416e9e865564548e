"""A station on real equipment: one controller to a cell, scanning against the monotonic clock."""

import asyncio
import hashlib
import math
import os
import secrets
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from controller.config import Station
from controller.drivers.connect import make_drivers
from controller.links import PacedLinks
from controller.records.store import Store
from controller.records.writer import BackgroundWriter
from controller.recovery import recover
from controller.scan import Scanner
from controller.supervisor import Refused
from plc_maps.signals import HEARTBEAT


@dataclass(frozen=True)
class ScanTiming:
    late_s: float
    took_s: float
    missed: int
    """Whole periods that went by without a scan, just before this one."""


@contextmanager
def cell_lock(station: Station) -> Iterator[None]:
    """Refuses a second controller on this host. The system frees the lock of one that dies."""
    url = station.settings.device[station.map.points[HEARTBEAT].device].url
    user = os.getuid() if hasattr(os, "getuid") else ""
    name = f"shedctl-{user}-{hashlib.sha256(url.encode()).hexdigest()[:16]}.lock"
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(Path(tempfile.gettempdir()) / name, timeout=0))
        except Timeout:
            raise Refused(f"another controller on this host has the cell at {url}") from None
        yield


@asynccontextmanager
async def open_station(
    station: Station, data: Path, *, resume: bool = False
) -> AsyncIterator[Scanner]:
    """Whatever ends the block, the safe values go out and the record is flushed."""
    with cell_lock(station), Store(data) as store:
        writer = BackgroundWriter(data)
        links = PacedLinks(station, make_drivers(station))
        # A random start tells apart two controllers that begin in the same instant.
        scanner = Scanner(station, links, writer, first_heartbeat=1 + secrets.randbelow(65_535))
        try:
            recover(scanner, store, time.monotonic(), resume=resume)
            yield scanner
        finally:
            try:
                await scanner.close()
            finally:
                writer.close()


async def scan_until(
    scanner: Scanner,
    done: Callable[[], bool],
    after_scan: Callable[[ScanTiming], None] = lambda _: None,
) -> None:
    """Scan on a fixed grid, at least once. A late scan does not shift those that follow."""
    period_s = scanner.station.settings.scan
    due_s = time.monotonic()
    while True:
        now_s = time.monotonic()
        late_s = max(now_s - due_s, 0.0)
        missed = math.floor(late_s / period_s)
        await scanner.scan(now_s)
        after_scan(ScanTiming(late_s, time.monotonic() - now_s, missed))
        if done():
            return
        due_s += (missed + 1) * period_s
        await asyncio.sleep(max(due_s - time.monotonic(), 0.0))
