"""What `sim` serves: the whole cell, or only its terminals. It is imported as the command runs."""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from shedctl.controller.runtime.event_loop import new_runner
from shedctl.controller.runtime.interrupts import on_interrupt
from shedctl.hil.bench.field_bus import open_field_bus, serve_terminals
from shedctl.hil.bench.rig import Rig, load_rig
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.maps.cell_map import CellMap, load_map
from shedctl.plc_maps.maps.field_map import load_field_map, shipped_field_map
from shedctl.plc_maps.maps.shipped import shipped_map
from shedctl.plc_maps.wire.endpoint import Endpoint, Socket, is_loopback, parse_url
from shedctl.plc_maps.wire.simulator_mark import marked_as_simulated
from shedctl.sim.cell.cell import Cell
from shedctl.sim.cell.real_time import keep_pace
from shedctl.sim.cell.remote_io import FieldCell
from shedctl.sim.plant.settings import PlantSettings
from shedctl.sim.servers.group import LOOPBACK, serve_map

if TYPE_CHECKING:
    from shedctl.sim.servers.opcua_security import Security


class Options(NamedTuple):
    plant: PlantSettings
    seed: int
    fault_port: int | None


def cell_maps(map_file: Path | None, protocols: Sequence[str]) -> list[CellMap]:
    if map_file:
        return [load_map(map_file)]
    # The map with an analyser on AK has its PLC on Modbus.
    names = [name for name in protocols if not (name == "modbus" and "ak" in protocols)]
    return [shipped_map(f"reference-{name}") for name in names or ["modbus"]]


def field_maps(map_file: Path | None, protocols: Sequence[str]) -> list[CellMap]:
    field = (
        load_field_map(map_file) if map_file else shipped_field_map(shipped_map("reference-modbus"))
    )
    spoken = field.protocol(field.devices[0])
    if unused := [protocol for protocol in protocols if protocol != spoken]:
        raise BadInput(f"--{unused[0]}: {field.source} is on {spoken}; give --map, or --{spoken}")
    return [field]


def serve_cell(
    maps: Sequence[CellMap],
    listen: Mapping[str, Endpoint],
    security: "Security | None",
    options: Options,
) -> None:
    cell = Cell(options.plant, maps[0], options.seed)

    async def wire(stack: AsyncExitStack) -> None:
        for cell_map in maps:
            serving = serve_map(cell, cell_map, listen, security)
            for device, server in (await stack.enter_async_context(serving)).items():
                stack.enter_context(marked_as_simulated(parse_url(server.url)))
                print(f"Simulated `{device}` of {cell_map.source} at {server.url}", flush=True)

    _run(cell, wire, options.fault_port)


def serve_field(
    maps: Sequence[CellMap],
    listen: Mapping[str, Endpoint],
    security: "Security | None",
    options: Options,
) -> None:
    [field] = maps
    cell = FieldCell(options.plant, field, field, options.seed)

    async def wire(stack: AsyncExitStack) -> None:
        endpoint = listen[field.protocol(field.devices[0])]
        bus = await stack.enter_async_context(serve_terminals(cell, field, endpoint, security))
        print(f"Simulated terminals of {field.source} at {bus.url}", flush=True)
        note = "Give the station `simulated = true`, or use --rig, so that its runs are marked."
        print(note, file=sys.stderr)

    _run(cell, wire, options.fault_port)


def serve_rig(path: Path, options: Options) -> None:
    rig = load_rig(path)
    others = _other_devices(rig, path)
    cell = FieldCell(options.plant, rig.station.map, rig.field, options.seed)

    async def wire(stack: AsyncExitStack) -> None:
        bus = await stack.enter_async_context(open_field_bus(rig, cell))
        bus.on_change = lambda cause: print(
            cause or "the plant reaches the PLC again", file=sys.stderr
        )
        stack.enter_context(marked_as_simulated(rig.link.endpoint))
        print(f"Simulated terminals of {rig.field.source} at {bus.url}", flush=True)
        for device, endpoint in others.items():
            points = {point.name: point for point in rig.station.map.on(device)}
            part = replace(rig.station.map, points=points)
            await stack.enter_async_context(serve_map(cell, part, {endpoint.protocol: endpoint}))
            print(f"Simulated `{device}` of {part.source} at {endpoint.url}", flush=True)

    _run(cell, wire, options.fault_port)


def _other_devices(rig: Rig, path: Path) -> dict[str, Endpoint]:
    """The addresses of the devices besides the PLC, which must all be on loopback.

    A real dispenser must never be commanded from the readings of simulated sensors.
    """
    others = {n: d.endpoint for n, d in rig.station.settings.device.items() if n != rig.plc}
    for name, endpoint in others.items():
        if not (isinstance(endpoint.wire, Socket) and is_loopback(endpoint.wire.host)):
            raise BadInput(
                f"{path}: station: device.{name}.url: may be a real device; give it a port on "
                f"{LOOPBACK}, where the simulator will stand in for it"
            )
    return others


def _run(
    cell: Cell, wire: Callable[[AsyncExitStack], Awaitable[None]], fault_port: int | None
) -> None:
    async def serve() -> None:
        stop = asyncio.Event()
        with on_interrupt(lambda _: stop.set()):
            async with AsyncExitStack() as stack:
                await wire(stack)
                if fault_port is None:
                    await keep_pace(cell, stop)
                    return
                from shedctl.hil.bench.fault_channel import FaultsByHand, serve_faults

                faults = FaultsByHand(cell)
                port = await stack.enter_async_context(serve_faults(faults, fault_port))
                print(f"Taking faults at {LOOPBACK}:{port}", flush=True)
                await keep_pace(cell, stop, faults.tick)

    with new_runner() as runner:
        runner.run(serve())
