"""One server for each device of a map."""

from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Protocol

from plc_maps.cellmap import CellMap
from sim.cell import Cell

LOOPBACK = "127.0.0.1"


class DeviceServer(Protocol):
    cell: Cell

    @property
    def url(self) -> str: ...
    async def start(self) -> None: ...
    async def stop(self) -> None: ...


@asynccontextmanager
async def serve_map(
    cell: Cell, cell_map: CellMap, listen: Mapping[str, tuple[str, int]] | None = None
) -> AsyncIterator[dict[str, DeviceServer]]:
    """Serve every device, and yield the servers by device name.

    `listen` gives a host and port by protocol; further devices of one protocol take the ports that
    follow. Without it, each takes any free port on loopback.
    """
    addresses = dict(listen or {})
    servers: dict[str, DeviceServer] = {}
    async with AsyncExitStack() as stack:
        for device in cell_map.devices:
            protocol = cell_map.protocol(device)
            host, port = addresses.get(protocol, (LOOPBACK, 0))
            addresses[protocol] = (host, port and port + 1)
            server: DeviceServer
            if protocol == "modbus":
                from sim.servers.modbus import ModbusServer

                server = ModbusServer(cell, cell_map.on(device), host, port)
            else:
                from sim.servers.opcua import OpcUaServer

                server = OpcUaServer(cell, cell_map.on(device), host, port)
            await server.start()
            stack.push_async_callback(server.stop)
            servers[device] = server
        yield servers
