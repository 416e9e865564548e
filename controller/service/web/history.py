"""What the web side reads from the store. It never writes there."""

import asyncio
import itertools
import json
import math
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.records.store import Store
from shedctl.controller.results.calibration_status import CalibrationStatus, calibration_status
from shedctl.controller.results.judging import recorded_setup
from shedctl.controller.service import attention
from shedctl.controller.service.status import Part, Snapshot
from shedctl.controller.steps.recording import Recording
from shedctl.plc_maps.files.problems import BadInput


class LogEntry(Part):
    utc: str
    kind: str
    """`command`, `trip`, `reset`, `repair`, `service` or `vehicle_left`."""
    detail: dict[str, Any]


class ResultSoFar(Part):
    name: str
    value: float
    limit: float
    unit: str


class History:
    def __init__(self, data: Path, snapshot: Callable[[], Snapshot]) -> None:
        self._data, self._snapshot = data, snapshot
        self.last_calibration: CalibrationStatus | None = None
        """The calibration status, or None if it could not be read.

        It is cached for the metrics, which must not wait for a disk.
        """
        self.endings: list[dict[str, Any]] = []
        """The station's recent ended runs, newest first. Also cached for the metrics."""
        self.waiting_for_acknowledgement = 0
        self._so_far: tuple[float, ResultSoFar | None] = -math.inf, None

    def calibration(self) -> CalibrationStatus:
        with self._store() as store:
            snapshot, now = self._snapshot(), datetime.now(UTC)
            status = snapshot.status
            return calibration_status(
                store, status.station, now, simulated=status.simulated, enclosure=snapshot.enclosure
            )

    async def keep_reading(self) -> None:
        """Refresh the caches a second after each run, and every half minute for others' changes."""
        seen = None
        for second in itertools.count():
            if second % 30 == 0 or seen != self._snapshot().status.runs_ended:
                seen = self._snapshot().status.runs_ended
                await asyncio.sleep(1 if second else 0)
                try:
                    await asyncio.to_thread(self.unacknowledged)
                    self.last_calibration = await asyncio.to_thread(self.calibration)
                except HTTPException:
                    self.last_calibration = None
            await asyncio.sleep(1)

    def runs(self, limit: int, offset: int, search: dict[str, Any]) -> list[dict[str, Any]]:
        with self._store() as store:
            return store.runs(limit, offset, **search)

    def unacknowledged(self) -> list[dict[str, Any]]:
        with self._store() as store:
            station = self._snapshot().status.station
            self.endings = attention.recent_endings(store, station)
            waiting = attention.unacknowledged(store, station, self.endings)
        self.waiting_for_acknowledgement = len(waiting)
        return waiting

    def vehicles(self) -> list[dict[str, Any]]:
        with self._store() as store:
            return attention.known_vehicles(store, self._snapshot().status.station)

    def result_so_far(self) -> ResultSoFar | None:
        """The running step's result so far, worked out at most once a second.

        It comes from the record, so that it survives a restart.
        """
        if time.monotonic() - self._so_far[0] > 1:
            self._so_far = time.monotonic(), self._so_far[1]
            self._so_far = time.monotonic(), self._work_out_so_far()
        return self._so_far[1]

    def _work_out_so_far(self) -> ResultSoFar | None:
        run = self._snapshot().status.run
        procedure = run and run.step is not None and shipped_procedures().get(run.steps[run.step])
        if not (run and run.step is not None and procedure and procedure.so_far):
            return None
        # The record may be a moment behind the scan, and lack the step or its latest samples.
        with self._store() as store, suppress(ArithmeticError, BadInput, LookupError):
            record = store.record(run.run_id)
            found = procedure.so_far(
                Recording(record, run.step, recorded_setup(record, run.step, procedure))
            )
            return ResultSoFar(**found._asdict()) if math.isfinite(found.value) else None
        return None

    def summary(self, run_id: str) -> dict[str, Any]:
        with self._store() as store:
            try:
                return store.record(run_id).summary()
            except BadInput:
                raise HTTPException(404, f"there is no run `{run_id}`") from None

    def log(self, limit: int, offset: int) -> list[LogEntry]:
        with self._store() as store:
            # The plus keeps SQLite off the index by kind, with which it would sort the whole log.
            rows = store.connection.execute(
                "SELECT utc, kind, detail FROM station_log WHERE +station = ?"
                " ORDER BY id DESC LIMIT ? OFFSET ?",
                (self._snapshot().status.station, limit, offset),
            )
            return [LogEntry(utc=u, kind=kind, detail=json.loads(text)) for u, kind, text in rows]

    @contextmanager
    def _store(self) -> Iterator[Store]:
        try:
            with Store(self._data, create=False) as store:
                yield store
        except (BadInput, sqlite3.Error) as error:
            raise HTTPException(503, f"the records cannot be read: {error}") from None
