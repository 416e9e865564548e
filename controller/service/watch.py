"""`shedctl watch`: the console, the API and the metrics of a cell that another system drives."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from shedctl.controller.commissioning.watch import Watcher, open_watcher
from shedctl.controller.runtime.event_loop import new_runner
from shedctl.controller.runtime.scan_loop import ScanTiming, scan_until
from shedctl.controller.service.disk import Disk
from shedctl.controller.service.hosting import hosting
from shedctl.controller.service.listening import Listening
from shedctl.controller.service.observer import Observer
from shedctl.controller.service.status import WATCHING, QueueStatus
from shedctl.controller.service.web_setup import WebSetup
from shedctl.controller.settings.station import Station
from shedctl.plc_maps.signals import Values

_ONLY_WATCHING = "shedctl is only watching this cell, and can move nothing in it"


def watch(
    station: Station,
    data: Path,
    listening: Listening,
    operator: str,
    announce: Callable[[WebSetup, str], None],
) -> None:
    """Watch until SIGINT or SIGTERM. `announce` is also given the id of the record."""
    with hosting(station, data, None, listening) as host, new_runner() as runner:

        async def run() -> None:
            async with open_watcher(station, data, operator) as watcher:
                announce(host.setup, watcher.run_id)
                disk = Disk(data, watcher.writer)
                observer = _WatchingObserver(watcher, station, disk)
                async with host.serving(observer, _refuse, [disk.keep_watching]) as publish:

                    def after_scan(timing: ScanTiming) -> None:
                        watcher.is_recording = not disk.problem  # It must not fill the disk.
                        publish(timing)

                    await scan_until(watcher, lambda: bool(host.interrupts), after_scan)

        runner.run(run())


async def _refuse(command: str, operator: str, arguments: dict[str, Any]) -> dict[str, Any]:
    return {"refused": f"{_ONLY_WATCHING}; use the system that drives it"}


class _WatchingObserver(Observer):
    def __init__(self, watcher: Watcher, station: Station, disk: Disk) -> None:
        super().__init__(watcher, station.map, disk)
        self._watcher = watcher

    @property
    def _hc_limit_ppmc(self) -> float | None:
        return None if self._watcher.fid_on_bottle else self._watcher.station.settings.limits.hc

    @property
    def _commands(self) -> Values:
        return self._watcher.links.inputs

    def _work(self) -> dict[str, Any]:
        return {
            "simulated": self._watcher.station.is_simulated(),
            "speed": None,
            "state": WATCHING,
            "run": None,
            "alarms": [],
            "queue": QueueStatus(held=None, waits_because=_ONLY_WATCHING, entries=[]),
        }
