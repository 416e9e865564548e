"""Watches the disk of the data folder, so that a run is refused before it could be lost."""

import asyncio
import math
import os
import shutil
import time
from pathlib import Path

from shedctl.controller.records.writer import STALLED_S, Writer

RESERVE_BYTES = 500_000_000
"""The free space needed to start a run: about twice the record of a three-day test."""

_LOOK_EVERY_S = 2.0


class Disk:
    def __init__(self, data: Path, writer: Writer) -> None:
        self.free_bytes: int | None = None
        self.size_bytes: int | None = None
        self._data, self._writer = data, writer
        self._found: str | None = None
        self._looking_since_s = math.inf

    @property
    def problem(self) -> str | None:
        if time.monotonic() - self._looking_since_s > STALLED_S:
            return f"the disk has not answered for {STALLED_S:g} s; check it"
        return self._writer.failure or self._found

    async def keep_watching(self) -> None:
        while True:
            self._looking_since_s = time.monotonic()
            self._found = await asyncio.to_thread(self._look)
            self._looking_since_s = math.inf
            await asyncio.sleep(_LOOK_EVERY_S)

    def _look(self) -> str | None:
        try:
            self.size_bytes, _, free_bytes = shutil.disk_usage(self._data)
            self.free_bytes = free_bytes
            # Free space says nothing of a disk that has failed or been remounted read-only.
            probe = os.open(self._data / "disk.probe", os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                os.write(probe, b"\n")
            finally:
                os.close(probe)
        except OSError as error:
            return f"the data folder cannot be written: {error.strerror}; check its disk"
        if free_bytes < RESERVE_BYTES:
            return f"the disk has less than {RESERVE_BYTES / 1e6:.0f} MB free; make room on it"
        return None
