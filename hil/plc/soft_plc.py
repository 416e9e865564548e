"""The simulator's own PLC as a process of its own, with a Modbus socket on either side.

It stands in for a real one, so that `shedctl hil plc` can be tried with nothing else installed.
"""

import asyncio
import subprocess
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager, suppress
from typing import cast

from shedctl.controller.drivers.driver import Driver, LinkError
from shedctl.controller.runtime.event_loop import new_runner
from shedctl.controller.settings.device import DeviceSettings
from shedctl.controller.settings.station import Station, StationSettings
from shedctl.controller.supervision.supervisor import Refused
from shedctl.hil.bench.child_signals import OWN_GROUP
from shedctl.hil.bench.field_bus import field_driver, serve_terminals
from shedctl.hil.bench.rig import Rig
from shedctl.hil.bench.transport import station_table
from shedctl.hil.plc.check import follow_rules, plc_rules
from shedctl.hil.plc.probe import Ruling
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.toml_settings import validate
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.maps.field_map import BUS_CHECK, shipped_field_map
from shedctl.plc_maps.maps.shipped import shipped_map
from shedctl.plc_maps.signals import Values
from shedctl.plc_maps.wire.endpoint import Endpoint, Socket, parse_url
from shedctl.sim.cell.cell import Cell
from shedctl.sim.cell.plc import Plc
from shedctl.sim.cell.real_time import STEP_S, running
from shedctl.sim.cell.remote_io import FieldCell
from shedctl.sim.plant.settings import plant_settings
from shedctl.sim.servers.group import LOOPBACK, serve_map

_MAP = "reference-modbus"


class SoftPlc:
    """The PLC, with the `commands` and `inputs` of a cell, so that a server can serve it."""

    def __init__(self, station_map: CellMap, field: CellMap) -> None:
        self.logic = Plc(station_map.signals.values())
        self.logic.tripped = True  # It has no retentive memory, so it starts tripped.
        self.commands = self.logic.commands
        self.inputs: Values = dict.fromkeys([*station_map.inputs, *field.inputs])
        self.inputs |= {s.HEARTBEAT_ECHO: 0, s.PLC_TRIPPED: True}
        self._numbers = [name for name in field.inputs if not field.points[name].signal.is_switch]

    async def cycle(self, terminals: Driver, dt_s: float) -> None:
        logic = self.logic
        try:
            self.inputs |= await terminals.read()
            logic.field_bus_works = True
        except LinkError:
            logic.field_bus_works = False
        logic.scan(self.inputs, dt_s)
        self.inputs |= {} if logic.field_ok else dict.fromkeys(self._numbers)
        self.inputs |= {s.HEARTBEAT_ECHO: logic.echo, s.PLC_TRIPPED: logic.tripped}
        self.inputs[s.FIELD_OK] = logic.field_ok
        if logic.field_bus_works:
            with suppress(LinkError):
                await terminals.write({BUS_CHECK.name: 0, **logic.outputs})

    async def run(self, terminals: Driver, is_wanted: Callable[[], bool]) -> None:
        last_s = time.monotonic()
        while is_wanted():
            dt_s, last_s = time.monotonic() - last_s, time.monotonic()
            await self.cycle(terminals, dt_s)
            await asyncio.sleep(STEP_S)


async def check_own_plc(
    quick: bool, tell: Callable[[Ruling], None], interrupts: Collection[str] = ()
) -> None:
    station_map = shipped_map(_MAP)
    field = shipped_field_map(station_map)
    cell = FieldCell(plant_settings({}), station_map, field)
    async with (
        serve_terminals(cell, field, Endpoint("modbus", Socket(LOOPBACK, 0))) as bus,
        running(cell),
        _own_process(bus.url) as url,
    ):
        rig = Rig(_station(url), field, parse_url(bus.url))
        await follow_rules(rig, cell, bus, plc_rules(quick), tell, interrupts)


@asynccontextmanager
async def _own_process(field_url: str) -> AsyncIterator[str]:
    """Start the PLC's process, and yield its URL.

    It has a session of its own, so that Ctrl-C does not reach it and this process can end it.
    """
    process = subprocess.Popen(
        [sys.executable, "-m", __name__, field_url],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=OWN_GROUP,
    )
    assert process.stdout
    try:
        if not (url := (await asyncio.to_thread(process.stdout.readline)).decode().strip()):
            raise Refused("the simulator's own PLC did not start")
        yield url
    finally:
        await asyncio.to_thread(process.communicate)  # It ends when its input does.


def _station(url: str) -> Station:
    table = station_table(plant_settings({}), {"plc": url}, {}, timeout="0.5 s")
    return Station(validate(StationSettings, table, "station"), shipped_map(_MAP))


async def _serve_until_input_ends(field_url: str) -> None:
    station = _station(field_url)
    field = shipped_field_map(station.map)
    link = DeviceSettings.model_validate({"url": field_url, "timeout": "0.2 s"})
    plc, terminals = SoftPlc(station.map, field), field_driver(station, field, link)
    parent = threading.Thread(target=sys.stdin.read, daemon=True)
    parent.start()
    async with serve_map(cast(Cell, plc), station.map) as servers:
        print(servers["plc"].url, flush=True)
        await plc.run(terminals, parent.is_alive)
    await terminals.close()


if __name__ == "__main__":
    with new_runner() as runner:
        runner.run(_serve_until_input_ends(sys.argv[1]))
