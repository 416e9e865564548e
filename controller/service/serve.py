"""`shedctl serve`: scan for months, with the queue and the web process alongside."""

import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from shedctl.controller.planning.sequence import load_own_procedures
from shedctl.controller.planning.vehicle_change import VEHICLE_LEFT
from shedctl.controller.records.chain import LogRow, to_json, utc_text
from shedctl.controller.runtime.event_loop import new_runner
from shedctl.controller.runtime.scan_loop import ScanTiming
from shedctl.controller.runtime.scanner import Scanner
from shedctl.controller.service.attention import SERVICE
from shedctl.controller.service.catalogue import Catalogue
from shedctl.controller.service.commands import Commands
from shedctl.controller.service.dispatcher import Dispatcher
from shedctl.controller.service.driving_observer import DrivingObserver
from shedctl.controller.service.equipment import Equipment
from shedctl.controller.service.hosting import Host, hosting
from shedctl.controller.service.listening import Listening
from shedctl.controller.service.messages import load_receivers
from shedctl.controller.service.queue import Queue, load_queue
from shedctl.controller.service.web_setup import WebSetup
from shedctl.plc_maps.signals import VEHICLE_PRESENT


def serve(
    equipment: Equipment,
    data: Path,
    sequences: Path | None,
    listening: Listening,
    announce: Callable[[WebSetup], None],
) -> None:
    """Serve until SIGINT or SIGTERM. Bad input is refused before any output moves."""
    receivers = load_receivers(equipment.station)
    with (
        hosting(equipment.station, data, sequences, listening, receivers) as host,
        new_runner() as runner,
    ):
        name, simulated = equipment.station.settings.name, equipment.speed is not None
        queue = load_queue(data, name, simulated=simulated)
        if sequences:
            load_own_procedures(sequences)

        async def run() -> None:
            async with equipment.open(data) as scanner:
                announce(host.setup)
                await _drive(equipment, scanner, host, queue)

        runner.run(run())


async def _drive(equipment: Equipment, scanner: Scanner, host: Host, queue: Queue) -> None:
    setup, supervisor = host.setup, scanner.supervisor
    dispatcher = Dispatcher(scanner, equipment, Catalogue(setup.sequences), setup.data, queue)
    observer = DrivingObserver(scanner, dispatcher, equipment.speed)
    commands = Commands(scanner, dispatcher, host.journal)
    scanner.listeners.append(host.journal.hear)
    chores = dispatcher.disk.keep_watching, dispatcher.keep_dispatching
    was_present = True

    def log(kind: str, **detail: object) -> None:
        name = scanner.station.settings.name
        scanner.writer.add(LogRow(name, utc_text(time.time()), kind, to_json(detail)))

    def stop(by: str) -> None:
        """SIGTERM is what an upgrade or a reboot sends, so a soak is left to the PLC."""
        if not dispatcher.stopping:
            dispatcher.stopping = True
            host.journal.write(f"stopping on {by}")
        if supervisor.is_busy and not supervisor.is_handed_over:
            can_resume = equipment.speed is None and set(host.interrupts) == {"SIGTERM"}
            if not (can_resume and supervisor.hand_over(by)):
                supervisor.abort(f"stopped by {by}")

    def after_scan(timing: ScanTiming) -> None:
        nonlocal was_present
        if host.interrupts:
            stop(host.interrupts[0])
        if (
            not supervisor.is_busy
            and (present := scanner.links.inputs.get(VEHICLE_PRESENT)) is not None
        ):
            if was_present and not present:
                log(VEHICLE_LEFT)
            was_present = bool(present)
        was_present |= supervisor.is_busy
        publish(timing)

    def is_over() -> bool:
        is_left = supervisor.is_handed_over or not supervisor.is_busy
        return dispatcher.stopping and dispatcher.is_stored and is_left

    log(SERVICE, event="started", version=version("shedctl"))
    async with host.serving(observer, commands.carry_out, chores) as publish:
        await equipment.scan_until(scanner, is_over, after_scan)
        log(SERVICE, event="stopped", by=host.interrupts[0], handed_over=supervisor.is_handed_over)
