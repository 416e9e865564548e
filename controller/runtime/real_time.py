"""A station on real equipment: its locks, so that a cell has one controller, and its record."""

import hashlib
import os
import secrets
import sqlite3
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import AbstractContextManager, ExitStack, asynccontextmanager, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from shedctl.controller.drivers.connect import make_drivers
from shedctl.controller.records.files import give_to_folders_owner
from shedctl.controller.records.store import Store
from shedctl.controller.records.writer import BackgroundWriter, describe_failure
from shedctl.controller.runtime.links import Links, PacedLinks
from shedctl.controller.runtime.recovery import recover
from shedctl.controller.runtime.scanner import Scanner
from shedctl.controller.settings.station import Station
from shedctl.controller.supervision.supervisor import Refused
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.signals import HEARTBEAT


@contextmanager
def exclusively(path: Path, refusal: str) -> Iterator[None]:
    """Holds a lock file. The system frees the lock of a process that dies."""
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path, timeout=0))
        except Timeout:
            raise Refused(refusal) from None
        except OSError as error:
            raise BadInput(f"{path}: cannot be made: {error.strerror}; check its folder") from None
        give_to_folders_owner(path)
        yield


def cell_lock(station: Station) -> AbstractContextManager[None]:
    """Refuses a second controller on this host."""
    url = station.settings.device[station.map.points[HEARTBEAT].device].url
    user = os.getuid() if hasattr(os, "getuid") else ""
    path = Path(tempfile.gettempdir()) / f"shedctl-{user}-{_tag(url)}.lock"
    return exclusively(path, f"another controller on this host has the cell at {url}")


def recording_lock(station: Station, data: Path) -> AbstractContextManager[None]:
    """Lock the station's records, so that no other user's live run is closed as interrupted.

    `cell_lock` is not enough, because it only covers one user.
    """
    name = station.settings.name
    refusal = f"another controller on this host is recording `{name}` in {data}"
    return exclusively(data / f"station-{_tag(name)}.lock", refusal)


@asynccontextmanager
async def open_station(
    station: Station, data: Path, *, resume: bool = False
) -> AsyncIterator[Scanner]:
    with cell_lock(station):
        links = PacedLinks(station, make_drivers(station))
        async with open_scanner(station, links, data, resume=resume) as scanner:
            yield scanner


@asynccontextmanager
async def open_scanner(
    station: Station, links: Links, data: Path, *, resume: bool
) -> AsyncIterator[Scanner]:
    """Whatever ends the block, the safe values go out and the record is flushed."""
    with Store(data) as store, recording_lock(station, data):
        writer = BackgroundWriter(data)
        # A random start tells apart two controllers that begin in the same instant.
        scanner = Scanner(station, links, writer, first_heartbeat=1 + secrets.randbelow(65_535))
        try:
            try:
                recover(scanner, store, time.monotonic(), resume=resume)
            except sqlite3.Error as error:
                raise Refused(describe_failure(error)) from None
            yield scanner
        finally:
            try:
                await scanner.close()
            finally:
                writer.close()


def _tag(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
