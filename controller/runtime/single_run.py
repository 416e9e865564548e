"""One job on real equipment, from connecting to disconnecting: a run, or a reset."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from shedctl.controller.planning.plan import Plan
from shedctl.controller.records.store import Store
from shedctl.controller.results.calibration_status import admit
from shedctl.controller.runtime.interrupts import on_interrupt
from shedctl.controller.runtime.real_time import open_station
from shedctl.controller.runtime.scan_loop import scan_until
from shedctl.controller.runtime.scanner import Scanner
from shedctl.controller.settings.station import Station
from shedctl.controller.supervision.supervisor import Refused

_LOOK_S = 2.5
"""How long to scan before a reset, to learn who owns the cell and which causes still stand."""


async def run_once(
    plan: Plan, data: Path, operator: str, watch: Callable[[Scanner], None] = lambda _: None
) -> str:
    """Returns the run's id. `watch` is called after every scan, and must not block."""
    with Store(data) as store:
        plan = admit(plan, store, datetime.now(UTC))
    interrupts: list[str] = []
    with on_interrupt(interrupts.append):
        async with open_station(plan.station, data) as scanner:
            supervisor = scanner.supervisor
            run = scanner.prepare(plan, operator)
            scanner.start(run)

            def after_scan(_: object) -> None:
                if interrupts and supervisor.is_busy:
                    supervisor.abort(f"stopped by {interrupts.pop()}", operator)
                watch(scanner)

            await scan_until(scanner, lambda: not supervisor.is_busy, after_scan)
        if scanner.writer.failure:
            raise Refused(f"run {run.run_id} is aborted, and {scanner.writer.failure}")
    return run.run_id


async def reset_once(station: Station, data: Path, operator: str) -> dict[str, str]:
    """Returns the trips that were cleared. Raises `Refused` if a cause is still present."""
    async with open_station(station, data) as scanner:
        supervisor, looked_s = scanner.supervisor, time.monotonic() + _LOOK_S
        await scan_until(
            scanner, lambda: not supervisor.is_connecting and time.monotonic() > looked_s
        )
        if cause := supervisor.latch.active.get("second_controller"):
            raise Refused(cause)
        latch = supervisor.latch  # A new process has to see for itself that the gas stays low.
        await scan_until(scanner, lambda: latch.gas_is_high or not latch.gas_clears_in_s)
        if trips := dict(supervisor.latch.causes):
            supervisor.reset(operator)
            await scan_until(scanner, lambda: not supervisor.latch.reset_by)
        if supervisor.latch.causes:
            raise Refused(f"the reset did not hold: {'; '.join(supervisor.latch.active.values())}")
        return trips
