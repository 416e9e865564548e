"""The field bus of a rig: the PLC polls the plant, or the plant reads and writes the PLC."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import fields, replace
from itertools import cycle
from typing import TYPE_CHECKING, cast

from shedctl.controller.drivers.connect import make_drivers
from shedctl.controller.drivers.driver import Driver
from shedctl.controller.settings.device import DeviceSettings
from shedctl.controller.settings.station import Station
from shedctl.hil.bench.rig import Rig
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.maps.field_map import BUS_CHECK
from shedctl.plc_maps.signals import Values
from shedctl.plc_maps.wire.endpoint import Endpoint
from shedctl.plc_maps.wire.point import Point
from shedctl.sim.cell.real_time import STEP_S
from shedctl.sim.cell.remote_io import FieldCell
from shedctl.sim.servers.group import serve_map

if TYPE_CHECKING:
    from shedctl.sim.servers.modbus import ModbusServer
    from shedctl.sim.servers.opcua import OpcUaServer
    from shedctl.sim.servers.opcua_security import Security


class FieldBus:
    def __init__(self, url: str) -> None:
        self.url = url
        self.failure: str | None = None
        """Why the plant's last exchange with the PLC failed, if the plant is the client."""
        self.on_change: Callable[[str | None], None] = lambda _: None

    def note(self, failure: str | None) -> None:
        if bool(failure) != bool(self.failure):
            self.on_change(failure)
        self.failure = failure


@asynccontextmanager
async def open_field_bus(rig: Rig, cell: FieldCell) -> AsyncIterator[FieldBus]:
    if not rig.plant_connects:
        async with serve_terminals(cell, rig.field, rig.endpoint) as bus:
            yield bus
        return
    bus = FieldBus(rig.endpoint.url)
    driver = field_driver(rig.station, _from_the_plants_side(rig.field), _link_to_memory(rig))
    exchanging = asyncio.create_task(_exchange(driver, cell, rig.field, bus))
    try:
        yield bus
    finally:
        exchanging.cancel()
        with suppress(asyncio.CancelledError):
            await exchanging
        await driver.close()


@asynccontextmanager
async def serve_terminals(
    cell: FieldCell, field: CellMap, endpoint: Endpoint, security: "Security | None" = None
) -> AsyncIterator[FieldBus]:
    async with serve_map(cell, field, {endpoint.protocol: endpoint}, security) as servers:
        [server] = servers.values()
        cast("ModbusServer | OpcUaServer", server).is_reachable = lambda: cell.plc.field_bus_works
        yield FieldBus(server.url)


def field_driver(station: Station, field: CellMap, link: DeviceSettings) -> Driver:
    [device] = field.devices
    settings = station.settings.model_copy(update={"device": {device: link}})
    return make_drivers(Station(settings, field, station.folder))[device]


def _link_to_memory(rig: Rig) -> DeviceSettings:
    """The settings of the plant's own connection to the PLC's memory.

    Over OPC UA the plant presents the same certificate as the controller, if there is one.
    """
    if rig.link.protocol == rig.endpoint.protocol:
        return rig.link.model_copy(update={"url": rig.endpoint.url})
    security = "none" if rig.endpoint.protocol == "opcua" else None
    return DeviceSettings.model_validate({"url": rig.endpoint.url, "security": security})


class _Transmitter(Point):
    """A sensor's terminal. A value that a command would refuse is clipped or marked as failed."""

    def to_raw(self, value: float) -> float:
        return self.as_transmitted(value)


def _from_the_plants_side(field: CellMap) -> CellMap:
    """The field map with inputs and outputs swapped, since the plant writes what the PLC reads.

    The plant also writes `bus_check`, as a counter.
    """
    points: dict[str, Point] = {}
    for name, point in field.points.items():
        is_written = name == BUS_CHECK.name or not point.signal.is_output
        parts = {part.name: getattr(point, part.name) for part in fields(point)}
        parts |= {"signal": replace(point.signal, is_output=is_written), "readback": None}
        points[name] = (_Transmitter if is_written else Point)(**parts)
    return replace(field, points=points)


async def _exchange(driver: Driver, cell: FieldCell, field: CellMap, bus: FieldBus) -> None:
    for count in cycle(range(1, 30_000)):
        await asyncio.sleep(STEP_S)
        if not cell.plc.field_bus_works:
            continue
        sensed: Values = {BUS_CHECK.name: count}
        for name in field.inputs:
            sensed[name] = math.nan if (value := cell.inputs[name]) is None else value
        try:
            await driver.write(sensed)
            outputs = await driver.read()
        except Exception as error:
            bus.note(f"the plant cannot reach the PLC: {error}")
        else:
            bus.note(None)
            cell.commands.update({n: level for n, level in outputs.items() if level is not None})
