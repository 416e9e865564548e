"""`sim`."""

from pathlib import Path
from typing import Annotated

import typer

from shedctl.cli.shared import PlantChanges, host_and_port, key_values


def sim(
    map_file: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="Serve this map, not the reference."),
    ] = None,
    modbus: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="127.0.0.1:5020 if absent.")
    ] = None,
    opcua: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="127.0.0.1:4840 if absent.")
    ] = None,
    changes: PlantChanges = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the noise.")] = 0,
) -> None:
    """Serve the simulated cell in real time, until Ctrl-C.

    Without --map, it serves the reference map of each protocol that is given an address.
    """
    import asyncio
    from contextlib import AsyncExitStack

    from controller.eventloop import new_runner
    from controller.interrupts import on_interrupt
    from plc_maps.cellmap import load_map, shipped_map
    from sim.cell import Cell
    from sim.realtime import keep_pace
    from sim.servers.group import serve_map
    from sim.settings import plant_settings

    listen = {
        "modbus": host_and_port("--modbus", modbus or "5020"),
        "opcua": host_and_port("--opcua", opcua or "4840"),
    }
    asked = [name for name, address in (("modbus", modbus), ("opcua", opcua)) if address]
    if map_file:
        maps = [load_map(map_file)]
    else:
        maps = [shipped_map(f"reference-{protocol}") for protocol in asked or ["modbus"]]
    cell = Cell(plant_settings(key_values("--set", changes)), maps[0], seed)

    async def serve() -> None:
        stop = asyncio.Event()
        with on_interrupt(lambda _: stop.set()):
            async with AsyncExitStack() as stack:
                for cell_map in maps:
                    servers = await stack.enter_async_context(serve_map(cell, cell_map, listen))
                    for device, server in servers.items():
                        print(
                            f"Simulated `{device}` of {cell_map.source} at {server.url}", flush=True
                        )
                await keep_pace(cell, stop)

    with new_runner() as runner:
        runner.run(serve())
